// What every engine that runs synchronously promises of its workspaces.

import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { pool } from '../../src/engines/pool.js';
import type { Runner } from '../../src/engines/runner.js';
import { interpret } from '../../src/kernel/interpreter.js';
import { UNIFORM_PORT, type Job } from '../../src/kernel/job.js';
import * as k from '../../src/kernel/language.js';
import { floatArray } from '../../src/problem/solution.js';
import type { FloatArray, Precision } from '../../src/problem/types.js';
import { outputsOf, randomJob } from '../kernel/random-program.js';
import { times } from '../support/random.js';

const stream = (data: FloatArray, size: number, stride = size) => ({ data, size, stride });

/**
 * Instance i answers i + shared², entry by entry. The specialised program takes the squares from the uniform region,
 * and the general one works them out. `regions` gets each region that is asked for.
 */
export function uniformJob(count: number, shared = [1, 2, 3], cost = 1, precision: Precision = 'float64') {
  const n = shared.length;
  const regions: Float64Array[] = [];
  const sizes = { n, [k.strideName('own')]: 1, [k.strideName('sum')]: n, [k.strideName('squares')]: n };
  for (const port of ['shared', UNIFORM_PORT]) sizes[k.strideName(port)] = 0;
  const squares = () => new k.Vector(k.index(1), k.size('n'));
  const square = () => {
    k.read('shared', squares());
    k.assign(squares(), (i) => squares().get(i).mul(squares().get(i)));
  };
  const add = () => {
    const own = new k.Vector(k.index(0), 1);
    k.read('own', own);
    k.assign(squares(), (i) => squares().get(i).add(own.get(0)));
    k.write('sum', squares());
  };
  const common = { shapeKey: `${n}`, precision, sizes, settings: {}, workSize: n + 1 } as const;
  const inputs = { shared: stream(Float64Array.from(shared), n, 0) };
  const job: Job = {
    ...common,
    kernel: 'addSquares',
    count,
    cost,
    inputs: { ...inputs, own: stream(Float64Array.from(times(count, (i) => i)), 1) },
    outputs: { sum: stream(floatArray(precision, count * n), n) },
    build: ({ specialised, unroll }) =>
      k.buildProgram({ precision, unroll, sizes: specialised ? sizes : undefined }, () => {
        if (specialised) k.assign(squares(), (i) => new k.UniformVector(k.index(0), k.size('n')).get(i));
        else square();
        add();
      }),
    uniform: {
      size: n,
      workSize: n + 1,
      job: (region) => ({
        ...common,
        kernel: 'squares',
        count: 1,
        cost: 1e12,
        inputs,
        outputs: { squares: stream((regions.push(region as Float64Array), region as Float64Array), n) },
        build({ specialised, unroll }) {
          expect(specialised).toBe(false);
          return k.buildProgram({ precision, unroll }, () => (square(), k.write('squares', squares())));
        },
      }),
    },
  };
  const expected = times(count, (i) => shared.map((value) => i + value * value)).flat();
  return { job, regions, expected, check: () => expect([...job.outputs.sum!.data]).toEqual(expected) };
}

/** A random job whose shared input, which the kernel reads only into fresh work arrays, is its own. */
function jobSharing(value: number, count: number) {
  const [job, reference] = times(2, () => randomJob(4, { count, cost: 1e5, steps: 12 }));
  for (const { inputs } of [job, reference]) inputs.shared!.data.fill(value);
  interpret(reference);
  return { job, check: () => expect(outputsOf(job)).toEqual(outputsOf(reference)) };
}

async function collectGarbage() {
  setFlagsFromString('--expose-gc');
  await setImmediate();
  runInNewContext('gc')();
}

export function itKeepsWorkspaces(engine: () => Runner) {
  describe.each(['run', 'runAsync'] as const)('workspaces under %s', (how) => {
    test('one is borrowed again and again, and nothing of a call reaches the next', async () => {
      const workspace = engine().compile(jobSharing(0, 1).job);
      for (const runner of [engine(), workspace]) {
        const counts: number[] = [];
        for (const [value, count] of [300, 1, 40, 300, 2].entries()) {
          const { job, check } = jobSharing(value, count);
          await runner[how](job, { threads: 1 });
          check();
          counts.push(pool.count);
        }
        expect(counts.at(-1)).toBe(counts[1]);
      }
      workspace.dispose();
    });

    test("none keeps the caller's arrays alive", async () => {
      const runAndForget = async ({ job }: { job: Job }) => {
        await engine()[how](job, { threads: 2 });
        return Object.values({ ...job.inputs, ...job.outputs }).map((port) => new WeakRef(port!.data));
      };
      engine().compile(uniformJob(1).job).dispose();
      const arrays = [...(await runAndForget(jobSharing(1, 300))), ...(await runAndForget(uniformJob(300)))];
      await collectGarbage();
      expect([pool.count > 0, arrays.filter((array) => array.deref())]).toEqual([true, []]);
    });

    test('the specialised program gets a uniform region, filled once for each call', async () => {
      const size = how === 'run' ? 4 : 20;
      const general = uniformJob(
        5,
        times(size, (i) => i),
      );
      await engine()[how](general.job, {});
      general.check();
      expect(general.regions).toEqual([]);

      const workspace = engine().compile(general.job);
      for (const [shift, count] of [1, 700, 3].entries()) {
        for (const runner of [workspace, engine()]) {
          const { job, regions, check } = uniformJob(
            count,
            times(size, (i) => i + shift),
            1e5,
          );
          // The general program's work array is not the specialised one's business.
          await runner[how]({ ...job, workSize: 2 ** 40 }, {});
          check();
          expect(regions.map(({ length }) => length)).toEqual([size]);
        }
      }
      workspace.dispose();
    });
  });

  test.for([3, 40])('a uniform region of %i numbers is in float32 when the job is', (size) => {
    const { job, check } = uniformJob(
      50,
      times(size, (i) => i + 1),
      1,
      'float32',
    );
    const workspace = engine().compile(job);
    workspace.run(job, {});
    workspace.dispose();
    check();
  });

  test('calls in flight, and calls from their onProgress, each have a uniform region of their own', async () => {
    engine().compile(uniformJob(1).job).dispose();
    const jobs = times(6, (i) => uniformJob(700, [i, 1, 2], 1e5));
    const onProgress = () => {
      const { job, check } = uniformJob(9, [7, 8, 9]);
      engine().run(job, {});
      check();
    };
    await Promise.all(jobs.map(({ job }) => engine().runAsync(job, { onProgress })));
    jobs.forEach(({ check }) => check());
  });

  test('a kept workspace takes one job at a time, of its own shape, and survives an abort', async () => {
    const { job, check } = uniformJob(700, [1, 2, 3], 1e5);
    const workspace = await engine().compileAsync(job);
    expect(() => workspace.run(uniformJob(1, [1]).job, {})).toThrow('compiled for another job');
    await expect(workspace.runAsync(job, { signal: AbortSignal.abort('stop') })).rejects.toBe('stop');
    const running = workspace.runAsync(job, {});
    expect(() => workspace.run(job, {})).toThrow('in use');
    workspace.dispose();
    await running;
    check();
    expect(() => workspace.run(job, {})).toThrow('disposed of');
  });

  test('pieces cover a batch in order, with one kernel and one uniform region', () => {
    const [count, n] = [1203, 512];
    const { job, regions, expected } = uniformJob(
      count,
      times(n, (i) => i % 7),
    );
    engine().compile(job).dispose();
    regions.length = 0;
    const found = new Float64Array(count * n);
    let next = 0;
    const take = ({ sum }, first: number, length: number) => {
      expect([first, sum.length]).toEqual([next, length * n]);
      found.set(sum, first * n);
      next += length;
    };
    const outputs = { sum: stream(new Float64Array(0), n) };
    engine().runInPieces({ ...job, outputs }, { scratch: ['sum'], take }, { threads: 2 });
    expect([next, regions.length, found.every((value, i) => value === expected[i])]).toEqual([count, 1, true]);
  });
}
