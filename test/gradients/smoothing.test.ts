import * as tf from '@tensorflow/tfjs';
import { describe, expect, test } from 'vitest';
import { ball, gradients, project, solve, solveAndKeep, solveAsync } from '../../src/arrays.js';
import * as tensors from '../../src/index.js';
import { expectClose } from '../solver/close.js';
import { plantedBatch, stacked } from '../support/planted-cones.js';
import { seeded, times } from '../support/random.js';
import { numbersByLabel } from '../support/structured.js';
import { expectCentralDifferences, solvedWith } from './differences.js';
import { expectBarrierMinima, RECIPES } from './smoothed.js';

const WASM = { engine: 'wasm', threads: 1 } as const;
const SMOOTH = { ...WASM, smoothing: 0.1 };

/** b x - 0.1 log x is least at 0.1 / b. */
const halfLine = (b) => ({ objective: { b }, bounds: { lower: 0 } });

describe("the answer is the barrier problem's minimum", () => {
  test.each(Object.entries(RECIPES))('with %s', async (_, recipe) => {
    for (const smoothing of [100, 0.1, 1e-4]) await expectBarrierMinima(recipe, { ...WASM, smoothing }, 1e-8);
  });

  test('in float32', async () => {
    for (const recipe of Object.values(RECIPES))
      await expectBarrierMinima(recipe, { ...SMOOTH, precision: 'float32' }, 1e-4);
  });

  test('with the multipliers and objectives that go with it', () => {
    // x = 0 by symmetry, where the slacks are 2 and 2, 1/2, and 3.
    const { status, x, objective, dualObjective, multipliers } = solve(
      {
        objective: { b: [0], c: 7 },
        inequality: { a: [[1]], lower: [-2], b: [2] },
        quadratic: ball([0], 1),
        cone: { a: [[[1]]], d: [3] },
      },
      SMOOTH,
    ).at(0);
    expect(status).toBe('solved');
    const { inequality, quadratic, cone } = multipliers;
    expectClose([...x, ...inequality, ...quadratic, ...cone!], [0, 0, 0.1 / 0.5, 0.2 / 3, 0], 1e-10);
    expectClose([objective, dualObjective], [7, 7 - 0.1 * (2 + 1 + 2)], 1e-10);
  });

  test('whatever the units of the variables, the rows and the cost', () => {
    for (const [unit, row, cost] of [
      [1e6, 1e-5, 1e8],
      [1e-6, 1e7, 1e-9],
    ]) {
      const inequality = { a: [[-row / unit]], b: [0] };
      const result = solve({ objective: { b: [(2 * cost) / unit] }, inequality }, { ...WASM, smoothing: 0.1 * cost });
      expect(result.at(0).status).toBe('solved');
      expectClose([result.x.data[0] / unit], [0.05], 1e-10);
    }
  });

  test('and a row that is soft or switched off has no barrier', () => {
    const inequality = { a: [[1]], b: [[0], [0], [0], [Infinity]], price: [[Infinity], [3], [0.5], [Infinity]] };
    const result = solve({ objective: { a: [[1]], b: [-1] }, inequality }, SMOOTH);
    expect(result.counts.solved).toBe(4);
    expectClose(result.x.data, [(1 - Math.sqrt(1.4)) / 2, 0, 0.5, 1], 1e-9);
    expectClose(result.violations!.inequality.data, [0, 0, 0.5, 0], 1e-9);
  });

  test('through project and solveAsync, and from a start in fewer iterations', async () => {
    expectClose(project([1], { bounds: { upper: 0 } }, SMOOTH).x.data, [(1 - Math.sqrt(1.4)) / 2], 1e-10);
    const { problem } = plantedBatch(RECIPES['every kind of row'], 1, 5);
    const cold = await solveAsync(problem, SMOOTH);
    expect(cold.method).toBe('interior');
    const warm = solvedWith(problem, { ...SMOOTH, start: cold });
    expectClose(warm.x.data, cold.x.data, 1e-9);
    expect(Math.max(...warm.iterations.data)).toBe(1);
    expectClose(solvedWith(problem, { ...SMOOTH, start: solve(problem, WASM) }).x.data, cold.x.data, 1e-9);
  });

  test('and with 0 it is the exact one', () => {
    const result = solve(halfLine([2]), { ...WASM, smoothing: 0, method: 'dual' });
    expect(result.at(0).x).toEqual([0]);
  });
});

describe.each(['float64', 'float32'] as const)('without a minimum, in %s', (precision) => {
  const statusOf = (problem, smoothing = 0.1) => solve(problem, { ...WASM, precision, smoothing }).at(0).status;
  const objective = { diagonal: [1, 1], b: [1, 2] };

  test('the usual verdicts stand, and change no neighbour', () => {
    const problem = {
      objective: { diagonal: [[0], [0], [0], [0], [-1]], b: [[2], [2], [-1], [NaN], [0]] },
      bounds: { lower: 0, upper: [[Infinity], [-1], [Infinity], [1], [1]] },
    };
    const result = solve(problem, { ...SMOOTH, precision });
    expect([...result.status.data]).toEqual([0, 1, 2, 4, 3]);
    const alone = solve(
      { objective: { diagonal: [[0]], b: [[2]] }, bounds: { lower: 0, upper: [[Infinity]] } },
      { ...SMOOTH, precision },
    );
    expect(result.at(0)).toEqual(alone.at(0));
  });

  test.each([
    ['a variable that costs nothing', halfLine([1, 0])],
    ['a ray that costs nothing', { ...halfLine([1, -1]), inequality: { a: [[-1, 1]], b: [0] } }],
    ['a cone that costs nothing', { objective: { b: [-1, 1] }, cone: { a: [[[1, 0]]], c: [[0, 1]] } }],
    ['bounds that meet', { objective, bounds: { lower: [1, 0], upper: [1, 2] } }],
    ['limits that meet', { objective, inequality: { a: [[0.3, 0.7]], lower: [0.1], b: [0.1] } }],
    ['a simplex of size 0', { objective, equality: { a: [[1, 1]], b: [0] }, bounds: { lower: 0 } }],
    ['a ball of radius 0', { objective, quadratic: ball([1, 1], 0) }],
    ['balls that touch', { objective, quadratic: [ball([1, 0], 1), ball([-1, 0], 1)] }],
  ])('%s is left unfinished', (_, problem) => {
    for (const smoothing of [1e3, 1, 1e-3, 1e-6, 1e-12])
      expect(statusOf(problem, smoothing), `${smoothing}`).toMatch(/inaccurate|iteration-limit/);
  });
});

describe('smoothed gradients agree with central differences', () => {
  test.each(Object.entries({ ...RECIPES, 'sparse fields': { ...RECIPES['soft rows'], width: 6 } }))(
    'with %s',
    (_, recipe) => expectCentralDifferences(plantedBatch(recipe, 1, 3).problem, SMOOTH, 1e-6),
  );

  test('with shared fields and a slight smoothing', () => {
    const { instances } = plantedBatch(RECIPES['a linear program'], 1, 1);
    const problem = stacked([instances[0].problem, instances[0].problem], (key) => key !== 'objective.b');
    expectCentralDifferences(problem, { ...WASM, smoothing: 1e-3 }, 1e-6);
  });
});

test('a smoothing that is too slight for float32 costs the gradient its digits, but does not blow it up', () => {
  // The cheapest path across a 4 x 4 grid. Its 16 equalities have rank 15.
  const edges = times(16, (node) => [node % 4 < 3 ? [[node, node + 1]] : [], node < 12 ? [[node, node + 4]] : []]).flat(
    2,
  );
  const random = seeded(1);
  const problem = {
    objective: { b: times(60, () => random.vector(24).map((cost) => 3 * cost)) },
    equality: {
      a: times(16, (node) => edges.map(([from, to]) => Number(from === node) - Number(to === node))),
      b: times(16, (node) => Number(node === 0) - Number(node === 15)),
    },
    bounds: { lower: 0 },
  };
  const loss = { x: random.vector(24) };
  for (const [smoothing, within] of [
    [0.1, 1e-4],
    [5e-4, 1],
  ]) {
    const [fine, coarse] = (['float64', 'float32'] as const).map(
      (precision) =>
        gradients(problem, solvedWith(problem, { ...WASM, smoothing, precision }), loss, WASM).objective.b.data,
    );
    expectClose(coarse, fine, within * Math.hypot(...fine));
  }
});

test('gradients remembers the smoothing of a result, of an answer and of a kept solve, and can be told it', () => {
  const problem = halfLine([2]);
  const result = solve(problem, SMOOTH);
  const kept = solveAndKeep(problem, SMOOTH);
  for (const { objective } of [
    gradients(problem, result, { x: [1] }, WASM),
    gradients(problem, result.at(0), { x: [1] }, WASM),
    gradients(problem, structuredClone(result.at(0)), { x: [1] }, SMOOTH),
    kept.gradients({ x: [1] }),
  ])
    expectClose(objective.b.data, [-0.1 / 4], 1e-10);
  kept.dispose();
});

describe('gradientSmoothing', () => {
  const EXACT = { ...WASM, gradientSmoothing: 0.1 };

  test.each(['every kind of row', 'soft rows', 'a linear program'])(
    "keeps the exact answer, and gives the smoothed problem's gradient, with %s",
    (name) => {
      const { problem } = plantedBatch(RECIPES[name], 1, 3);
      const [exact, smoothed] = [solvedWith(problem, EXACT), solvedWith(problem, SMOOTH)];
      expect(exact.x).toEqual(solve(problem, WASM).x);
      const loss = { x: exact.x, objective: 1 };
      const [found, wanted] = [exact, smoothed].map((one) => numbersByLabel(gradients(problem, one, loss, WASM)));
      for (const label in wanted) expectClose(found[label].data, wanted[label].data, 1e-8);
    },
  );

  test('gives the exact gradient where the set has no inside, and none where it is empty', () => {
    const problem = {
      objective: { a: [[0]], b: [[2], [2], [2]] },
      bounds: { lower: 0, upper: [[Infinity], [0], [-1]] },
    };
    const { objective, bounds } = gradients(problem, solve(problem, EXACT), { x: [1] }, WASM);
    expectClose(objective.b.data, [-0.1 / 4, 0, 0], 1e-10);
    expectClose(bounds.lower.data, [2], 1e-8);
  });

  test('can be chosen, or switched off, after the solve', () => {
    const problem = halfLine([2]);
    const slope = (solveOptions, options) =>
      gradients(problem, solve(problem, solveOptions), { x: [1] }, options).objective.b.data;
    expectClose(slope(WASM, EXACT), [-0.1 / 4], 1e-10);
    expectClose(slope(EXACT, { ...WASM, gradientSmoothing: 0 }), [0], 0);
  });
});

test.each([
  ['smoothing', 0.05],
  ['gradientSmoothing', 0],
])('%s is on the tape', (option, x) => {
  const options = { ...WASM, [option]: 0.1 };
  tf.tidy(() => {
    const { value, grad } = tf.valueAndGrad((b) => tensors.solve(halfLine(b), options).x.sum())(tf.tensor([2]));
    expectClose([...value.dataSync(), ...grad.dataSync()], [x, -0.1 / 4], 1e-6);
    const slope = tf.grad((point) => tensors.project(point, { bounds: { upper: 0 } }, options).x)(tf.tensor([1]));
    expectClose(slope.dataSync(), [(1 - 1 / Math.sqrt(1.4)) / 2], 1e-6);
  });
});

test.each([
  [{ smoothing: -1 }, /^options.smoothing: expected a finite number, 0 or above, got -1/],
  [{ gradientSmoothing: Infinity }, /^options.gradientSmoothing: expected a finite number/],
  [{ smoothing: 1, method: 'dual' }, /^options.smoothing: .* got the dual method/],
  [{ smoothing: 1, method: 'paper' }, /^options.smoothing: .* got the paper method/],
  [{ gradientSmoothing: 1, method: 'paper' }, /^options.gradientSmoothing: .* got the paper method/],
  [{ smoothing: 1, engine: 'tensor' }, /^options.smoothing: .* got the tensor engine/],
  [{ gradientSmoothing: 1, engine: 'tensor' }, /^options.gradientSmoothing: .* got the tensor engine/],
  [{ smoothing: 1, gradientSmoothing: 1 }, /^options.smoothing: expected this or gradientSmoothing, got both/],
] as const)('%o is refused by name', async (options, message) => {
  expect(() => tensors.solve(halfLine([2]), options)).toThrow(message);
  await expect(solveAsync(halfLine([2]), options)).rejects.toThrow(message);
});
