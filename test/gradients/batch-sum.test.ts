import { describe, expect, test } from 'vitest';
import { gradients, solve } from '../../src/arrays.js';
import { wasm } from '../../src/engines/wasm/runner.js';
import { portOf, writtenSize } from '../../src/gradients/adjoint-job.js';
import { BatchSum } from '../../src/gradients/batch-sum.js';
import { planSum, sumJob } from '../../src/gradients/sum-job.js';
import { RUN_LENGTH } from '../../src/gradients/sum-kernel.js';
import { interpret } from '../../src/kernel/interpreter.js';
import { readProblem } from '../../src/problem/batch.js';
import type { FieldName } from '../../src/problem/layout.js';
import { seeded, times } from '../support/random.js';
import { errorOf, EVERY_KIND, expectSharedAsCopied, sharedBatch } from './support.js';

const WASM = { engine: 'wasm' } as const;
const SHAPES = [EVERY_KIND, { variables: 1 }, { variables: 2, inequalities: 29 }, { variables: 13, quadratics: 2 }];

/** Random rows, as the adjoint might write them, for each shared field. */
function rowsFor(shape, count: number) {
  const batch = readProblem(sharedBatch(1, shape, count));
  const names = (Object.keys(batch.fields) as FieldName[]).filter((name) => batch.fields[name]!.stride === 0);
  const fields = names.map((name) => ({ name, port: portOf(batch, name), written: writtenSize(batch, name) }));
  const random = seeded(2);
  const numbers = fields.map(({ written }) => Float64Array.from(random.vector(count * written)));
  const rows = (first: number, end: number) =>
    Object.fromEntries(fields.map(({ port, written }, k) => [port, numbers[k].slice(first * written, end * written)]));
  return { batch, names, fields, rows };
}

describe.each(SHAPES)('the shared gradients of %j', (shape) => {
  test.each([RUN_LENGTH - 1, RUN_LENGTH, RUN_LENGTH + 1, 333])("are the sums of %i instances' own", (count) =>
    expectSharedAsCopied(shape, count, WASM),
  );

  test('have the same bits however the batch is cut into pieces', () => {
    const count = 200;
    const { batch, names, rows } = rowsFor(shape, count);
    const [whole, ...others] = [count, 1, 7, RUN_LENGTH, 50, 199].map((length) => {
      const sum = new BatchSum(batch, names, WASM);
      for (let first = 0; first < count; first += length) {
        sum.add(rows(first, first + length), Math.min(length, count - first));
      }
      return sum.finish();
    });
    for (const other of others) expect(other).toEqual(whole);
  });

  // The interpreter throws where a program leaves an array, and fills the work array with garbage first.
  test('have the same bits whatever the lanes, the tuning and the garbage', () => {
    const { batch, fields, rows } = rowsFor(shape, 3 * RUN_LENGTH);
    const plan = planSum(batch.variables, fields);
    const written = rows(0, batch.count);
    // No instance of the first run has a gradient in the objective's matrix.
    written[portOf(batch, 'objective.a')].fill(0, 0, RUN_LENGTH * 2 * batch.variables);
    const sumsBy = (run) => {
      const sums = new Float64Array(3 * plan.kernel.outputSize).fill(NaN);
      run(sumJob(plan, written, 0, 3, sums));
      return sums;
    };
    const expected = sumsBy((job) => wasm.run(job, {}));
    expect(expected.every(Number.isFinite)).toBe(true);
    for (const options of [{}, { lanes: 4, specialised: true }, { lanes: 2, garbage: 1e9 }]) {
      expect(sumsBy((job) => interpret(job, options))).toEqual(expected);
    }
  });
});

test('float32 gradients are summed in float64, and rounded once', () => {
  const random = seeded(3);
  // Large terms that cancel would leave nothing of the small ones in a float32 sum.
  const weights = Float32Array.from(times(3000, (i) => [1e7, random.normal(), -1e7][i % 3]));
  const problem = { objective: { a: [[1]], b: times(3000, () => [-1]), c: 0 } };
  const options = { ...WASM, precision: 'float32' } as const;
  const { objective } = gradients(problem, solve(problem, options), { objective: weights }, options);
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  expect(objective.c.data).toBeInstanceOf(Float32Array);
  expect(errorOf(objective.c.data, [total])).toBeLessThan(1e-7);
  expect(errorOf(objective.a.data, [total / 2])).toBeLessThan(1e-7);
});

test('an instance that is not solved, or whose gradient overflows, adds nothing to shared linear rows', () => {
  const inRows = (bad: number[][]) => {
    const b = [...times(2 * RUN_LENGTH, (i) => [-2 - i / 8, -1]), ...bad].reverse();
    const problem = {
      objective: {
        a: [
          [1, 0],
          [0, 1],
        ],
        b,
      },
      inequality: { a: [[1, 1]], b: [1] },
    };
    const x = b.map(([first]) => [first < -100 ? 1e308 : 1, 0]);
    return gradients(problem, solve(problem, WASM), { x }, WASM).inequality.a.data;
  };
  expect(inRows([]).every(Boolean)).toBe(true);
  expect(
    errorOf(
      inRows([
        [NaN, 0],
        [-1000, -1000],
      ]),
      inRows([]),
    ),
  ).toBeLessThan(1e-12);
});
