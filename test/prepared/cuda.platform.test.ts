// The engine's host code and its printed kernel, on the test double of the driver. No GPU takes part.

import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { prepare, solve } from '../../src/arrays.js';
import { loadKoffi } from '../../src/engines/compiled/modules.js';
import { CudaEngine } from '../../src/engines/cuda/runner.js';
import { pool } from '../../src/engines/pool.js';
import { RUNNERS } from '../../src/methods/runners.js';
import { buildDoubles, cudaHeaders } from '../engines/cuda/double/build.js';
import { lacks, temporaryFolders } from '../engines/native/tools.js';
import { itBindsJobs } from './bindings.js';
import {
  varyingBytes,
  expectLoopToAgree,
  expectSameAnswers,
  expectWarmUntilReset,
  firstValues,
  ownRows,
} from './loops.js';

const folder = temporaryFolders();
const CUDA = { engine: 'cuda' } as const;

describe.skipIf(lacks('g++') || (!cudaHeaders() && process.env.CI !== 'true'))(
  'a solver prepared on cuda',
  { timeout: 300_000 },
  () => {
    let get: (name: string) => number;
    let set: (name: string, value: number) => void;

    beforeAll(() => {
      const doubles = buildDoubles(folder());
      // Once it is loaded, the engine finds it by its name.
      const driver = loadKoffi('cuda').load(doubles.driver);
      [get, set] = [
        driver.func('double double_get(const char *)'),
        driver.func('void double_set(const char *, double)'),
      ];
      // Without its self-check, which would build the general kernel too.
      RUNNERS.cuda = new CudaEngine(doubles.environment);
    });

    afterEach(() => {
      pool.release();
      expect({ held: get('held'), faults: get('faults') }).toEqual({ held: 0, faults: 0 });
    });

    itBindsJobs((repeated) => RUNNERS.cuda.bind!(repeated));

    test('agrees with solve, in several chunks', () => expectLoopToAgree(ownRows(700), CUDA, 8));

    test('starts from the last answer until a reset', () => expectWarmUntilReset(ownRows(5), CUDA));

    test('sends up only what varies, and allocates nothing', () => {
      const loop = ownRows(500);
      const solver = prepare(loop.problem, { ...CUDA, vary: loop.vary });
      solver.solve();
      solver.solve();
      const [sent, allocations] = [get('uploadBytes'), get('allocations')];
      solver.solve(firstValues(loop));
      // The rest is each launch's table of addresses, which is less than a number an instance.
      expect(get('uploadBytes') - sent - varyingBytes(solver)).toBeGreaterThanOrEqual(0);
      expect(get('uploadBytes') - sent - varyingBytes(solver)).toBeLessThan(500 * 4);
      expect(get('allocations')).toBe(allocations);
      solver.dispose();
    });

    test('recovers from a failure of the driver', () => {
      const { problem, vary } = ownRows(700);
      const solver = prepare(problem, { ...CUDA, vary });
      const result = solver.solve();
      for (const call of [3, 20]) {
        set('failCall', call);
        expect(() => solver.solve()).toThrow("CUDA's");
        expect(result.counts.solved).toBe(0);
        expectSameAnswers(solver.solve(), solve(problem, { engine: 'wasm' }), 1e-6);
      }
      solver.dispose();
    });
  },
);
