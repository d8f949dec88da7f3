import { describe, expect, test } from 'vitest';
import { wasm } from '../../src/engines/wasm/runner.js';
import { interpret } from '../../src/kernel/interpreter.js';
import { LANE_OPERATIONS, type LaneOperation } from '../../src/kernel/program.js';
import type { Num } from '../../src/kernel/values.js';
import { outputsOf, randomJob } from './random-program.js';
import { smallJob } from './small-job.js';

const EDGES = [0, 1, 0.5, 2.5, 1 / 3, 5e-324, 1e-40, 1e-300, 3e38, 1e308, Infinity, NaN].flatMap((x) => [x, -x]);

describe.each(['float64', 'float32'] as const)('%s', (precision) => {
  test.each([false, true])('random programs give the same bits as the interpreter (specialised: %s)', (specialised) => {
    for (let seed = 0; seed < 60; seed++) {
      const options = { precision, count: 1 + (seed % 11), cost: specialised ? 1e10 : 1 };
      const [expected, actual] = [randomJob(seed, options), randomJob(seed, options)];
      interpret(expected);
      wasm.run(actual, { threads: 1 });
      expect(outputsOf(actual), `seed ${seed}`).toEqual(outputsOf(expected));
    }
  });

  test.each([24, 53])('and so do those on vectors of %i numbers', (length) => {
    const options = { precision, length, count: 7, steps: 300 };
    const [expected, actual] = [randomJob(length, options), randomJob(length, options)];
    expect(JSON.stringify(expected.build({ specialised: false, unroll: 8 }))).toContain('"combine"');
    interpret(expected);
    wasm.run(actual, { threads: 1 });
    expect(outputsOf(actual)).toEqual(outputsOf(expected));
  });

  const onNumbers = (Object.keys(LANE_OPERATIONS) as LaneOperation[]).filter(
    (name) => LANE_OPERATIONS[name].takes[0] === 'number' && name !== 'exp2' && name !== 'largestLane',
  );

  test.each(onNumbers)('%s agrees with the interpreter on zeros, tiny and huge numbers, and NaN', (name) => {
    const make = () =>
      smallJob({
        kernel: name,
        precision,
        vectors: { x: EDGES.flatMap((a) => EDGES.map((b) => [a, b])) },
        body({ x }) {
          const result = x.get(0)[name as keyof Omit<Num, 'id' | 'largestLane'>](x.get(1), 3);
          x.set(0, 'select' in result ? result.select(1, 0) : result);
        },
      }).job;
    const [expected, actual] = [make(), make()];
    interpret(expected);
    wasm.run(actual, {});
    expect(outputsOf(actual)).toEqual(outputsOf(expected));
  });

  test('exp2 is exact for every normal exponent, and exponent undoes it', () => {
    const most = precision === 'float64' ? 1023 : 127;
    const powers = Array.from({ length: 2 * most }, (_, i) => most - i);
    const { job, answer } = smallJob({
      kernel: 'powers',
      precision,
      vectors: { x: powers.map((power) => [power, 0]) },
      body({ x }) {
        x.set(0, x.get(0).exp2());
        x.set(1, x.get(0).exponent());
      },
    });
    wasm.run(job, {});
    let expected = 2 ** most;
    powers.forEach((power, i) => {
      expect(answer('x', i)).toEqual([expected, power]);
      expected /= 2;
    });
  });
});
