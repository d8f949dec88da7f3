import { describe, expect, test } from 'vitest';
import { ball, gradients, solve } from '../../src/arrays.js';
import { mapFields } from '../../src/problem/map-fields.js';
import { seeded, times } from '../support/random.js';
import { plantRows } from './planted-rows.js';
import {
  errorOf,
  EVERY_KIND,
  EVERY_SOFT_KIND,
  expectDifferences,
  expectSharedAsCopied,
  fieldsOf,
  outputsOf,
  plantedBatch,
  randomWeights,
  shaped,
  sharedBatch,
} from './support.js';

const WASM = { engine: 'wasm' } as const;
const diagonal = (entries) => entries.map((entry, i) => entries.map((_, j) => (i === j ? entry : 0)));
const nearest = (center) => ({ a: diagonal((center[0].length ? center[0] : center).map(() => 1)), center });
const differentiate = (problem, outputs, options = {}) =>
  fieldsOf(gradients(problem, solve(problem, WASM), outputs, { ...WASM, ...options }));
const expectClose = (actual, expected, tolerance = 1e-9, label?) =>
  expect(errorOf(actual.data, expected), label).toBeLessThan(tolerance);

describe('agreement with differences, for every output and field', () => {
  const shapes = {
    'two-sided rows': { variables: 4, inequalities: 7, twoSided: true },
    'soft quadratics': { variables: 3, quadratics: 5, soft: true },
    'soft inequalities': { variables: 4, inequalities: 7, soft: true },
    'soft equalities': { variables: 5, equalities: 4, soft: true },
    'far more broken rows than variables': { variables: 2, inequalities: 24, twoSided: true, soft: true },
    'every kind': EVERY_SOFT_KIND,
  };
  describe.each(Object.entries(shapes))('%s', (_, shape) => {
    test('alone', () => expectDifferences(shaped(plantRows(seeded(3), shape).problem)));
    test('batched', () => expectDifferences(plantedBatch(4, shape, 2)));
    test('shared', () => expectDifferences(sharedBatch(5, shape, 3)));
  });

  const a = [
    [1, 2, 0.5],
    [-1, 0.5, 1],
    [0.3, -1, 2],
  ];
  const points = [
    [2, 2, 0.3],
    [-1, -3, 0.1],
    [0.1, 0.2, 0.1],
  ];
  const cases = {
    'lists of parts, one number for all rows, and limits that are left out': {
      objective: nearest(points),
      quadratic: [ball([0, 0, 0], 3), { ...ball([0, 0.1, 0], 1), price: 0.2 }],
      inequality: [
        { a: a.slice(0, 2), lower: [-1, -0.4], price: 0.3 },
        { a: [a[2]], b: [[0.4], [0.5], [0.6]] },
        { a: [[1, 1, 1]], lower: [-0.5], b: [1], stiffness: [[1], [2], [3]] },
      ],
      equality: [
        { a: [[0, 0, 1]], b: [0.7], stiffness: 2 },
        { a: [[1, -1, 0]], b: [0.2], price: 0.4, stiffness: 0.5 },
      ],
    },
    'rows with only a lower side': { objective: nearest(points), inequality: { a, lower: [-1, 0, 0.5] } },
    'rows that cost nothing': {
      objective: nearest(points),
      quadratic: { ...ball([0, 0, 0], 1), price: 0 },
      inequality: { a, lower: [-1, -1, -1], b: [1, 1, 1], price: 0, stiffness: 0 },
      equality: { a: [[1, 1, 1]], b: [1], stiffness: 0 },
    },
    'a lasso': { objective: nearest(points), equality: { a: diagonal([1, 1, 1]), b: [0, 0, 0], price: 0.5 } },
    'a linear cost that only stiff rows make definite': {
      objective: { b: points },
      equality: { a: [...a, [1, 1, 1]], b: [1, 0, -1, 2], stiffness: [1, 30, 4, 2] },
    },
    'a linear cost with priced rows, at a vertex': {
      objective: { b: [0.1, 0.2, -0.1] },
      equality: { a: [...a, [1, 1, 1], [2, -1, 0.4]], b: [1, 0, -1, 2, 0.3], price: [1, 1.3, 0.8, 0.7, 0.45] },
    },
    'stiff rows that the hard ones imply': {
      objective: nearest(points),
      inequality: { a: [[2, 4, 1]], b: [1], price: 1, stiffness: 50 },
      equality: { a: [a[0]], b: [1] },
      bounds: { lower: -0.5, upper: 0.5 },
    },
    ...Object.fromEntries(
      [{ price: 1 }, { stiffness: 2 }, { price: 1, stiffness: 2 }].map((penalty) => [
        `limits that cross, with ${JSON.stringify(penalty)}`,
        {
          objective: nearest([-6, -2.9, -1.1, -0.2, 0.3, 0.9, 2.7, 3.2, 7].map((value) => [value])),
          inequality: { a: [[1]], lower: [0.5], b: [-0.5], ...penalty },
        },
      ]),
    ),
  };
  test.each(Object.entries(cases))('%s', (_, problem) => expectDifferences(shaped(problem)));

  test('a singular cost that only stiff rows make definite', () => {
    const objective = { a: diagonal([1, 1, 0]), b: [0.1, 0.2, -1] };
    const inequality = { a: [...a, [1, 1, -1]], b: [-1, -1, -1, -1], price: 0.1, stiffness: 3 };
    expectDifferences(shaped({ objective, inequality }), { singular: ['objective.a'] });
  });
});

describe('a row of no width has the gradients of an equality', () => {
  // The last point lies on the row, which then has no multiplier.
  const objective = nearest([
    [3, 2],
    [-3, -2],
    [1, 0.5],
    [0, 0.5],
    [0.25, 0.75],
  ]);
  test.each([{}, { price: 1 }, { stiffness: 2 }, { price: 1, stiffness: 2 }])('with %j', (penalty) => {
    const row = { a: [[1, 1]], b: times(5, () => [1]), ...penalty };
    const outputs = (kind) => ({
      x: [1, 3],
      objective: 0.5,
      multipliers: { [kind]: [2] },
      ...(Object.keys(penalty).length > 0 && { violations: { [kind]: [0.7] } }),
    });
    const expected = differentiate({ objective, equality: row }, outputs('equality'));
    const found = differentiate({ objective, inequality: { ...row, lower: row.b } }, outputs('inequality'));
    found['inequality.lower'].data.forEach((value, k) => (found['inequality.b'].data[k] += value));
    for (const label in expected) {
      expectClose(found[label.replace('equality', 'inequality')], expected[label].data, 1e-12, label);
    }
  });
});

describe('accuracy', () => {
  test.each([
    ['float32', 'float32'],
    ['float32', 'float64'],
  ])('an answer in %s with an adjoint in %s agrees with float64', (answered, precision) => {
    const problem = plantedBatch(6, EVERY_SOFT_KIND, 40);
    const [fine, coarse] = [solve(problem, WASM), solve(problem, { ...WASM, precision: answered })];
    expect(coarse.counts.solved).toBe(40);
    const weights = randomWeights(seeded(1), fine, outputsOf(fine));
    const expected = fieldsOf(gradients(problem, fine, weights, WASM));
    const found = fieldsOf(gradients(problem, coarse, weights, { ...WASM, precision }));
    for (const label in expected) expectClose(found[label], expected[label].data, 1e-3, label);
  });

  // The row (1, 2, 2) and two weak ones. Its exact gradient in b is that of a rank-one update of the weak problem.
  test.each([1e2, 1e6, 1e10, 1e14, 1e18].flatMap((k) => ['float64', 'float32'].map((precision) => [k, precision])))(
    'a stiffness of %d costs no digits in %s',
    (stiffness, precision) => {
      const a = [
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 1],
        [1, 2, 2],
      ];
      const problem = {
        objective: nearest([0, 0, 0]),
        equality: { a, b: [0, 0, 0, 0], stiffness: [99, 49, 19, stiffness] },
      };
      const answer = { status: 'solved', x: [0, 0, 0], multipliers: { equality: [0, 0, 0, 0] } };
      const found = gradients(
        problem,
        answer,
        { x: [1, 0, 0], multipliers: { equality: [0, 0, 0, 1] } },
        { precision },
      );
      const yielded = [1 / 100, 2 / 50, 2 / 20];
      const inB = (yielded[0] - 1) / (1 / stiffness + yielded[0] + 2 * yielded[1] + 2 * yielded[2]);
      const inCenter = yielded.map((value, j) => (j === 0 ? 1 / 100 : 0) - value * inB);
      const tolerance = precision === 'float64' ? 1e-13 : 1e-5;
      expectClose({ data: found.equality.b.data.slice(3) }, [inB], tolerance);
      expectClose(found.objective.center, inCenter, tolerance);
    },
  );

  test('very stiff rows have nearly the gradients of hard ones', () => {
    const hard = plantedBatch(7, { ...EVERY_KIND, twoSided: true }, 20);
    const stiff = { ...hard };
    for (const kind of ['quadratic', 'inequality', 'equality']) stiff[kind] = { ...hard[kind], stiffness: 1e13 };
    const answer = solve(hard, WASM);
    const weights = randomWeights(seeded(1), answer, outputsOf(answer));
    const [expected, found] = [hard, stiff].map((problem) => fieldsOf(gradients(problem, answer, weights, WASM)));
    for (const label in expected) expectClose(found[label], expected[label].data, 1e-8, label);
  });

  test('a trace of a multiplier does not break a row that has room', () => {
    const problem = { objective: nearest([0.5, 0]), inequality: { a: [[1, 0]], b: [1], stiffness: 5 } };
    const traces = { status: 'solved', x: [0.5, 0], multipliers: { inequality: [1e-13] } };
    const found = gradients(problem, traces, { x: [1, 1], violations: { inequality: [1] } });
    expectClose(found.objective.center, [1, 1]);
  });
});

describe('batches', () => {
  test('hard rows, and instances that are not solved, get no gradient in price and stiffness', () => {
    const inequality = { a: diagonal([1, 1]), b: [0, 0], price: [Infinity, 1], stiffness: [1, 1] };
    const prices = [inequality.price, [1, -1], [1, 1]];
    const stiffness = [inequality.stiffness, [1, 1], [1, Infinity]];
    const problem = { objective: nearest([3, 3]), inequality: { ...inequality, price: prices, stiffness } };
    const found = differentiate(problem, { objective: 1, violations: { inequality: [1, 1] } });
    expectClose(found['inequality.price'], [0, 0.5, 0, 0, 0.5, 0]);
    expectClose(differentiate(problem, { objective: 1 })['inequality.stiffness'], [0, 0.5, 0, 0, 0.5, 0]);
  });

  test.each(['price', 'stiffness'])('a %s of 1e20 has the gradients of a hard row', (field) => {
    const [objective, row] = [nearest([-3, 1]), { a: [[1, 2]], lower: [1], b: [2] }];
    const outputs = { x: [1, 3], objective: 1, multipliers: { inequality: [2] } };
    const expected = differentiate({ objective, inequality: row }, outputs);
    const inequality = { ...row, price: 0.1, stiffness: 0.1, [field]: 1e20 };
    const found = differentiate({ objective, inequality }, { ...outputs, violations: { inequality: [1] } });
    for (const label in found) expectClose(found[label], expected[label]?.data ?? [0], 1e-12, label);
  });

  test('a shared field gets the sum of what its copies get', () => {
    expectSharedAsCopied(EVERY_SOFT_KIND, 53, WASM);
  });

  test('each instance gets the same bits alone as in a batch large enough to specialise', () => {
    const pool = plantedBatch(9, EVERY_SOFT_KIND, 7);
    const pick = (instances) =>
      mapFields(pool, ({ data, shape }) => {
        const size = data.length / 7;
        const picked = new Float64Array(instances.length * size);
        instances.forEach((i, at) => picked.set(data.subarray(i * size, (i + 1) * size), at * size));
        return { data: picked, shape: [instances.length, ...shape.slice(1)] };
      });
    const outputs = { x: [1, 2, 3, 4, 5, 6], violations: { quadratic: [1, 2, 3, 4], equality: [1, 2, 3] } };
    const large = differentiate(pick(times(21_000, (k) => k % 7)), outputs);
    for (let i = 0; i < 7; i++) {
      for (const [label, { data }] of Object.entries(differentiate(pick([i]), outputs))) {
        expect(large[label].data.subarray((700 + i) * data.length, (701 + i) * data.length), label).toEqual(data);
      }
    }
  });
});

test.each([
  [{}, { inequality: [1] }, 'outputs.violations: expected nothing'],
  [{ price: 1 }, { inequality: [1, 2] }, 'outputs.violations.inequality: expected shape [1]'],
  [{ price: 1 }, { lower: [1] }, 'got the unknown key "lower"'],
])('a row with %j refuses the violations %j', (penalty, violations, message) => {
  const problem = { objective: nearest([2]), inequality: { a: [[1]], b: [1], ...penalty } };
  expect(() => differentiate(problem, { violations })).toThrow(message);
});
