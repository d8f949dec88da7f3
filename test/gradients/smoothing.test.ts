import * as tf from '@tensorflow/tfjs';
import { describe, expect, test } from 'vitest';
import { ball, gradients, jacobian, project, solve, solveAndKeep, solveAsync } from '../../src/arrays.js';
import * as tensors from '../../src/index.js';
import { expectClose } from '../solver/close.js';
import { plantedBatch, stacked } from '../support/planted-cones.js';
import { dot, seeded, times } from '../support/random.js';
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
    ['a row that meets a bound', { objective, inequality: { a: [[1, 0]], b: [1] }, bounds: { lower: [1, 0] } }],
    ['a simplex of size 0', { objective, equality: { a: [[1, 1]], b: [0] }, bounds: { lower: 0 } }],
    ['a ball of radius 0', { objective, quadratic: ball([1, 1], 0) }],
    ['balls that touch', { objective, quadratic: [ball([1, 0], 1), ball([-1, 0], 1)] }],
  ])('%s is left unfinished', (_, problem) => {
    for (const smoothing of [1e3, 1, 1e-3, 1e-6, 1e-12])
      expect(statusOf(problem, smoothing), `${smoothing}`).toMatch(/inaccurate|iteration-limit/);
  });
});

describe.each([
  ['float64', 1e-12, 1e9, 1e-8],
  ['float32', 1e-8, 1e5, 1e-3],
] as const)('a far wall counts, in %s', (precision, slight, wide, within) => {
  const options = { ...SMOOTH, precision };
  const cheap = -0.1 / slight ** 2;

  // x[0] is alone on its half line. The last entry is x[1]'s slope in its own cost.
  test.each([
    ['a bound', halfLine([1, slight]), cheap],
    [
      'a row',
      { ...halfLine([1, slight]), bounds: { lower: [0, -Infinity] }, inequality: { a: [[0, -1]], b: [0] } },
      cheap,
    ],
    ['a wide box', { objective: { b: [1, 0] }, bounds: { lower: 0, upper: [Infinity, wide] } }, -(wide ** 2) / 0.8],
    [
      'a wide cone',
      { objective: { b: [1, 0] }, bounds: { lower: [0, -Infinity] }, cone: { a: [[[0, 1]]], d: [wide] } },
      -(wide ** 2) / 0.2,
    ],
    ['a wide simplex', { ...halfLine([1, 0, 0]), equality: { a: [[0, 1, 1]], b: [wide] } }, -(wide ** 2) / 0.8],
    ['bounds that an equality ties', { ...halfLine([1, slight, 0]), equality: { a: [[0, 1, -1]], b: [0] } }, 2 * cheap],
  ])('as %s', (_, problem, slope) => {
    const result = solvedWith(problem, options);
    const n = result.x.data.length;
    const summed = gradients(problem, result, { x: times(n, (j) => Number(j < 2)) }, WASM).objective.b.data;
    const whole = jacobian(problem, result, 'objective.b', WASM).data;
    expectClose([summed[0] / -0.1, summed[1] / slope, whole[0] / -0.1, whole[n + 1] / slope], [1, 1, 1, 1], within);
  });

  test('and changes no gradient if x is held far from it', () => {
    const random = seeded(1);
    const a = times(4, () => random.vector(10));
    // The last two variables cost only what the equalities pass on.
    const costs = times(20, () => {
      const y = random.vector(4);
      return random.vector(10).map(
        (own, j) =>
          (j < 8 ? Math.abs(own) + 0.1 : 0) +
          dot(
            y,
            a.map((row) => row[j]),
          ),
      );
    });
    const loss = { x: random.vector(10) };
    const slopesWithin = (limit, options) => {
      const problem = {
        objective: { b: costs },
        equality: { a, b: a.map((row) => row.reduce((sum, entry) => sum + entry)) },
        bounds: { lower: times(10, (j) => (j < 8 ? 0 : -limit)), upper: limit },
      };
      return gradients(problem, solvedWith(problem, options), loss, WASM).objective.b.data;
    };
    const wanted = slopesWithin(Infinity, SMOOTH);
    expectClose(slopesWithin(wide / 10, options), wanted, 10 * within * Math.hypot(...wanted));
  });
});

describe('limits that meet are an equality', () => {
  const objective = { b: [1, 1.2, 0] };
  const simplex = (a, b) => ({ objective, equality: { a: [[1, 1, 1], a], b: [1, b] } });

  test.each([
    ['float64', 1e-9],
    ['float32', 1e-4],
  ] as const)('in the instances where they do, in %s', (precision, within) => {
    const shared = { objective, equality: { a: [[1, 1, 1]], b: [1] } };
    const [open, masked] = [Infinity, 0].map((last) => [Infinity, Infinity, last]);
    const row = [0.3, 0.7, 0.1];
    for (const [problem, ...alone] of [
      [
        { ...shared, bounds: { lower: 0, upper: [masked, open] } },
        { ...simplex([0, 0, 1], 0), bounds: { lower: [0, 0, -Infinity] } },
        { ...shared, bounds: { lower: 0 } },
      ],
      [
        { ...shared, inequality: { a: [row], lower: [[0.4], [0.2]], b: [0.4] }, bounds: { lower: 0 } },
        { ...simplex(row, 0.4), bounds: { lower: 0 } },
        { ...shared, inequality: { a: [row], lower: [0.2], b: [0.4] }, bounds: { lower: 0 } },
      ],
    ]) {
      const loss = { x: [1, 0, 2], objective: 1 };
      const results = [SMOOTH, { ...WASM, gradientSmoothing: 0.1 }].map((one) =>
        solvedWith(problem, { ...one, precision }),
      );
      const wanted = alone.map((one) => solvedWith(one, SMOOTH));
      for (const output of ['x', 'dualObjective'])
        expectClose(
          results[0][output].data,
          wanted.flatMap((one) => [...one[output].data]),
          within,
        );
      const slope = alone.map((one, i) => gradients(one, wanted[i], loss, WASM).objective.b.data);
      for (const result of results)
        expectClose(
          gradients(problem, result, loss, WASM).objective.b.data,
          slope[0].map((first, j) => first + slope[1][j]),
          within,
        );
    }
  });

  // At 0 the bounds have no multiplier, and at 10 the row's has changed sides.
  test.each([-1, 0, 10])('whose gradients agree with central differences, at a cost of %d', (cost) => {
    const problems = {
      bounds: (at, b) => ({ objective: { b }, bounds: { lower: [0, at], upper: [Infinity, at] } }),
      inequality: (at, b) => ({
        objective: { b },
        inequality: { a: [[1, 2]], lower: [at], b: [at] },
        bounds: { lower: 0 },
      }),
    };
    for (const [part, problemAt] of Object.entries(problems)) {
      const lossAt = (at, own) => {
        const { x, objective } = solvedWith(problemAt(at, [2, own]), SMOOTH).at(0);
        return x[0] + 3 * x[1] + objective;
      };
      const problem = problemAt(0.5, [2, cost]);
      const found = gradients(problem, solve(problem, SMOOTH), { x: [1, 3], objective: 1 }, WASM);
      const { lower, upper, b } = found[part];
      const sides = [lower, upper ?? b].map(({ data }) => data.at(-1));
      expect(sides).toContain(0);
      const differences = [
        lossAt(0.5 + 1e-6, cost) - lossAt(0.5 - 1e-6, cost),
        lossAt(0.5, cost + 1e-6) - lossAt(0.5, cost - 1e-6),
      ];
      expectClose(
        [sides[0] + sides[1], found.objective.b.data[1]],
        differences.map((one) => one / 2e-6),
        1e-6,
      );
    }
  });
});

test("the objective's gradient in the cost is x, and what the cost gains by moving x", () => {
  // b x is 0.1 whatever b is.
  const problem = halfLine([2]);
  for (const options of [SMOOTH, { ...WASM, gradientSmoothing: 0.1 }])
    expectClose(gradients(problem, solve(problem, options), { objective: 1 }, WASM).objective.b.data, [0], 1e-10);
});

test("float64 gives a float32 answer its gradient where two rows' slacks are far apart", () => {
  const inequality = {
    a: [
      [1, 1],
      [1, -1],
    ],
    lower: [0, 0],
  };
  for (const [tilt, precision] of [
    [1e-2, 'float32'],
    [1e-4, 'float64'],
  ] as const) {
    const problem = { objective: { b: [1 + tilt, 1 - tilt] }, inequality };
    const result = solvedWith(problem, { ...SMOOTH, precision: 'float32' });
    expectClose(
      gradients(problem, result, { x: [1, 1] }, { ...WASM, precision }).objective.b.data,
      [-0.05, -0.05],
      1e-4,
    );
  }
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
      inequality: { a: [[1]], b: [[Infinity], [0], [-1]] },
      bounds: { lower: 0 },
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
