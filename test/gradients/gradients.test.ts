import { describe, expect, test } from 'vitest';
import { ball, gradients, solve } from '../../src/arrays.js';
import { mapFields } from '../../src/problem/map-fields.js';
import { plant } from '../support/planted.js';
import { seeded, times } from '../support/random.js';
import {
  errorOf,
  EVERY_KIND,
  EVERY_OUTPUT,
  expectDifferences,
  fieldsOf,
  plantedBatch,
  randomWeights,
  shaped,
  sharedBatch,
} from './support.js';

const WASM = { engine: 'wasm' } as const;
const identity = (n) => times(n, (i) => times(n, (j) => Number(i === j)));
const projection = (point, constraints) => ({
  objective: { a: identity(point.length), b: point.map(() => 0), center: point },
  ...constraints,
});
const differentiate = (problem, outputs, options = {}) =>
  fieldsOf(gradients(problem, solve(problem, WASM), outputs, { ...WASM, ...options }));
const expectClose = (actual, expected, tolerance = 1e-9, label?) =>
  expect(errorOf(actual.data, expected), label).toBeLessThan(tolerance);
const expectFinite = (found, most = 1e3) => {
  for (const [label, { data }] of Object.entries(found))
    expect(Math.max(0, ...data.map(Math.abs)), label).toBeLessThan(most);
};

describe('agreement with central differences, for every output and field', () => {
  const shapes = {
    'no constraint': { variables: 3, centers: true },
    quadratics: { variables: 4, quadratics: 4 },
    inequalities: { variables: 4, inequalities: 7 },
    equalities: { variables: 5, equalities: 3 },
    bounds: { variables: 5, bounds: true },
    'every kind': EVERY_KIND,
  };
  describe.each(Object.entries(shapes))('%s', (_, shape) => {
    test('alone', () => expectDifferences(shaped(plant(seeded(3), shape).problem)));
    test('batched', () => expectDifferences(plantedBatch(4, shape, 3)));
    test('shared', () => expectDifferences(sharedBatch(5, shape, 3)));
  });

  test('a list of parts, of which some are shared and some lack fields', () => {
    const points = [
      [2, 2, 0.3],
      [-1, 3, 0.1],
      [0.1, 0.2, 0.1],
    ];
    const slab = { a: [identity(3).map((row) => row.map((entry) => entry / 4))], b: [[0, 1, 0]], c: [-0.7] };
    const quadratic = [ball([0, 0, 0.1], [1, 1.2, 0.9]), { a: { data: [], shape: [0, 3, 3] }, c: [] }, slab];
    const objective = { a: identity(3), b: [0, 0, 0], center: points };
    expectDifferences(shaped({ objective, quadratic, bounds: { lower: -0.2, upper: [[5, 5, 5]] } }));
  });

  test('a matrix that is not symmetric', () => {
    const a = [
      [2, 1],
      [-0.5, 1],
    ];
    expectDifferences(shaped({ objective: { a, b: [3, 4] }, quadratic: { a: [a], c: [-1] } }));
  });

  test('a linear cost over an ellipsoid and a simplex', () => {
    const quadratic = { a: [seeded(2).semidefinite(4)], c: [-0.2] };
    const [equality, bounds] = [{ a: [[1, 1, 1, 1]], b: [1] }, { lower: 0 }];
    expectDifferences(shaped({ objective: { b: [-1, -1.2, -0.9, 2] }, quadratic, equality, bounds }));
  });

  test('a linear program at a vertex', () => {
    const a = [
      [1, 2, 0],
      [3, 1, 1],
      [1, 1, 1],
    ];
    const problem = shaped({ objective: { b: [-1, -1, 1] }, inequality: { a, b: [4, 6, 9] }, bounds: { lower: 0 } });
    expectDifferences(problem);
    expectClose(differentiate(problem, { x: [1, 2, 3] })['objective.b'], [0, 0, 0]);
  });
});

describe('accuracy', () => {
  test('float32 arithmetic agrees with float64', () => {
    const problem = plantedBatch(6, EVERY_KIND, 40);
    const [fine, coarse] = [solve(problem, WASM), solve(problem, { ...WASM, precision: 'float32' })];
    const weights = randomWeights(seeded(1), fine, EVERY_OUTPUT);
    const [expected, found] = [fine, coarse].map((result) => fieldsOf(gradients(problem, result, weights, WASM)));
    for (const label in expected) {
      expect(found[label].data).toBeInstanceOf(Float32Array);
      expectClose(found[label], expected[label].data, 1e-3, label);
    }
  });

  test.each([1, 2, 3, 4])('the units of variables, rows and cost do not matter (seed %i)', (seed) => {
    const random = seeded(seed);
    const { problem, x, multipliers } = plant(random, { ...EVERY_KIND, centers: false });
    const unit = () => 10 ** random.between(-7, 7);
    const [units, cost] = [times(6, unit), unit()];
    const rows = { quadratic: times(3, unit), inequality: times(3, unit), equality: times(1, unit) };
    const vector = (v, scale) => v.map((value, j) => value * units[j] * scale);
    const matrix = (a, scale) => a.map((row, i) => vector(row, units[i] * scale));
    const point = (v) => v.map((value, j) => value / units[j]);
    const byRow = (kind, key, change) => problem[kind][key].map((value, s) => change(value, rows[kind][s]));
    const number = (value, scale) => value * scale;
    const linear = (kind) => ({ a: byRow(kind, 'a', vector), b: byRow(kind, 'b', number) });
    const rescaled = {
      objective: { a: matrix(problem.objective.a, cost), b: vector(problem.objective.b, cost) },
      quadratic: {
        a: byRow('quadratic', 'a', matrix),
        b: byRow('quadratic', 'b', vector),
        c: byRow('quadratic', 'c', number),
      },
      inequality: linear('inequality'),
      equality: linear('equality'),
      bounds: { lower: point(problem.bounds.lower), upper: point(problem.bounds.upper) },
    };
    const y = Object.entries(multipliers).map(([kind, values]) => [
      kind,
      values.map((value, s) => (rows[kind] ? (value * cost) / rows[kind][s] : value * cost * units[s])),
    ]);
    const g = random.vector(6);
    const expected = gradients(problem, { status: 'solved', x, multipliers }, { x: g }, WASM);
    const answer = { status: 'solved', x: point(x), multipliers: Object.fromEntries(y) };
    const found = gradients(rescaled, answer, { x: vector(g, 1) }, WASM);
    expectClose(expected.objective.b, vector([...found.objective.b.data], cost));
    expectClose(
      expected.inequality.b,
      found.inequality.b.data.map((value, s) => value * rows.inequality[s]),
    );
    expectClose(
      expected.quadratic.c,
      found.quadratic.c.data.map((value, s) => value * rows.quadratic[s]),
    );
  });

  test('rows a small angle apart are still independent', () => {
    const angle = 1e-5;
    const a = [
      [1, 1 + angle],
      [1, 1 - angle],
    ];
    const answer = { status: 'solved', x: [0, 0], multipliers: { inequality: [1, 1] } };
    const found = gradients(projection([2, 2], { inequality: { a, b: [0, 0] } }), answer, { x: [0, 1] });
    expectClose(found.inequality.b, [0.5 / angle, -0.5 / angle]);
  });

  test('a negligible coefficient on a variable without curvature is not a pivot', () => {
    const a = [
      [1, 1, 1e-17],
      [1, 0, 1],
      [0, 1, 1],
    ];
    const objective = { a: identity(3).with(2, [0, 0, 0]), b: [-2, -2, -2] };
    expectClose(
      differentiate({ objective, equality: { a, b: [0, 0, 0] } }, { x: [0, 0, 1] })['equality.b'],
      [-0.5, 0.5, 0.5],
    );
  });

  test('a tiny multiplier still binds a row where the cost is nearly flat', () => {
    const objective = {
      a: [
        [1, 1],
        [1, 1 + 1e-10],
      ],
      b: [-1e-10, 2e-10],
    };
    const answer = { status: 'solved', x: [1, -1], multipliers: { inequality: [1e-10] } };
    const found = gradients({ objective, inequality: { a: [[1, -1]], b: [2 + 1e-9] } }, answer, { x: [1, -1] });
    expectClose(found.inequality.b, [1]);
  });

  test('a small ball far from the origin', () => {
    const problem = projection([1e6 + 2, 1e6], { quadratic: ball([1e6, 1e6], 0.1) });
    expectClose(differentiate(problem, { x: [1, 1] })['objective.center'], [0, 0.05], 1e-7);
  });

  test("the paper's method, which leaves traces of multipliers on rows that have room", () => {
    const problem = plantedBatch(8, { variables: 4, quadratics: 5 }, 30);
    const found = gradients(problem, solve(problem, { method: 'paper', tolerance: 1e-15 }), { x: [1, 2, 3, 4] });
    const expected = differentiate(problem, { x: [1, 2, 3, 4] })['objective.b'].data;
    const solved = solve(problem, { method: 'paper', tolerance: 1e-15 }).status.data.map((code) => Number(code === 0));
    expect(solved.filter(Boolean).length).toBeGreaterThan(5);
    expectClose(
      found.objective.b,
      expected.map((value, k) => value * solved[k >> 2]),
      1e-6,
    );
    const traces = { status: 'solved', x: [0.5, 0], multipliers: { quadratic: [1e-13], upper: [1e-13, 0] } };
    const inside = projection([0.5, 0], { quadratic: ball([0, 0], 1), bounds: { upper: 1 } });
    expectClose(gradients(inside, traces, { x: [1, 1] }).objective.center, [1, 1]);
  });
});

describe('where the derivative does not exist', () => {
  test('copies of a row share the gradient that one would get', () => {
    const a = [
      [1, 1],
      [3, 3],
      [0.1, 0.1],
    ];
    for (const kind of ['inequality', 'equality']) {
      const found = differentiate(projection([2, 1], { [kind]: { a, b: [1, 3, 0.1] } }), { x: [1, 0] });
      expectClose(found['objective.center'], [0.5, -0.5]);
      expect(found[`${kind}.b`].data.reduce((sum, value, s) => sum + value * a[s][0], 0)).toBeCloseTo(0.5, 9);
      expectFinite(found);
    }
  });

  test('equalities that agree only to float32 rounding count as one', () => {
    const row = [0.1, 0.7, 0.3];
    const a = { data: Float32Array.from([...row, ...row.map((value) => value / 3)]), shape: [2, 3] };
    const once = differentiate(projection([2, 1, 0], { equality: { a: [row], b: [1] } }), { x: [1, 0, 0] });
    const twice = differentiate(projection([2, 1, 0], { equality: { a, b: [1, 1 / 3] } }), { x: [1, 0, 0] });
    expectClose(twice['objective.center'], once['objective.center'].data, 1e-6);
  });

  test('balls that touch at the answer', () => {
    const quadratic = [ball([0, 0], 1), ball([-1, 0], 2)];
    const answer = { status: 'solved', x: [1, 1e-13], multipliers: { quadratic: [1, 0.5] } };
    const found = gradients(projection([3, 0], { quadratic }), answer, { x: [1, 1] });
    expectClose(found.objective.center, [0, 0.4]);
  });

  test('more active rows than variables', () => {
    const a = times(40, (k) => [Math.cos(k / 40), Math.sin(k / 40)]);
    const answer = { status: 'solved', x: [0, 0], multipliers: { inequality: a.map(() => 0.1) } };
    const problem = projection([3, 2], { inequality: { a, b: a.map(() => 0) } });
    const found = fieldsOf(gradients(problem, answer, { x: [1, 1] }));
    expectClose(found['objective.center'], [0, 0]);
    expectFinite(found);
  });

  test('a row that touches with no multiplier counts as inactive', () => {
    const found = differentiate(projection([1, 0], { bounds: { upper: 1 } }), { x: [1, 2] });
    expectClose(found['objective.center'], [1, 2]);
  });

  test('equal bounds hold a variable, whatever its multipliers', () => {
    const found = differentiate(projection([1, 0], { bounds: { lower: [1, -1], upper: [1, 1] } }), { x: [1, 2] });
    expectClose(found['objective.center'], [0, 2]);
  });

  test('a ball of radius zero', () => {
    const found = differentiate(projection([3, 4], { quadratic: ball([1, 1], 0) }), { x: [1, 2] });
    expectClose(found['quadratic.center'], [1, 2], 1e-5);
    expectFinite(found, Infinity);
  });

  test('a flat cost gives small gradients, and exact ones for what is unique', () => {
    const a = [
      [0.09, 0.21],
      [0.21, 0.49],
    ];
    const leastSquares = { objective: { a, b: [-0.3, -0.7], center: [0, 0] } };
    expectFinite(differentiate(leastSquares, { x: [1, 0] }));
    expectClose(differentiate(leastSquares, { x: [0.3, 0.7] })['objective.center'], [0.3, 0.7]);
    expectFinite(differentiate({ objective: { b: [0, 0] }, bounds: { lower: -1, upper: 1 } }, { x: [1, 1] }));
    expectFinite(differentiate({ objective: { b: [-1, -1] }, inequality: { a: [[1, 1]], b: [1] } }, { x: [1, 0] }));
  });
});

describe('batches', () => {
  test('an instance that is not solved contributes zero, and changes no bit of the others', () => {
    const points = times(5, (i) => [2 + i, 1]).with(3, [NaN, 0]);
    const batchOf = (center, radii) => ({
      objective: { a: identity(2), b: [0, 0], center },
      quadratic: ball([0, 0], radii),
    });
    const outputs = { x: [1, 2], objective: 1, constraints: [1], multipliers: [1] };
    const mixed = differentiate(batchOf(points, [1, -1, 1, 1, 1]), outputs);
    const clean = differentiate(batchOf([points[0], points[2], points[4]], [1, 1, 1]), outputs);
    const [first, second, third] = clean['quadratic.c'].data;
    expect([...mixed['quadratic.c'].data]).toEqual([first, 0, second, 0, third]);
    expect(mixed['quadratic.center']).toEqual(clean['quadratic.center']);
    expectFinite(mixed);
  });

  test('a gradient that is not finite, and a row that is switched off, give zero', () => {
    const problem = projection([2, 0], {
      quadratic: [ball([0, 0], 1), ball([0, 0], Infinity)],
      inequality: { a: [[1, 1]], b: [Infinity] },
      bounds: { lower: [null, -Infinity] },
    });
    const found = differentiate(problem, { x: [NaN, 1], constraints: [0, -Infinity], objective: NaN });
    expectClose(found['objective.center'], [0, 0.5]);
    for (const label of ['quadratic[1].c', 'inequality.b']) expect([...found[label].data]).toEqual([0]);
    expectFinite(found);
  });

  test('each instance gets the same bits alone as in a batch large enough to specialise', () => {
    const pool = plantedBatch(9, EVERY_KIND, 7);
    const pick = (instances) =>
      mapFields(pool, ({ data, shape }) => {
        const size = data.length / 7;
        const picked = new Float64Array(instances.length * size);
        instances.forEach((i, at) => picked.set(data.subarray(i * size, (i + 1) * size), at * size));
        return { data: picked, shape: [instances.length, ...shape.slice(1)] };
      });
    const outputs = { x: [1, 2, 3, 4, 5, 6], constraints: [1, 2, 3], multipliers: { inequality: [1, 2, 3] } };
    const large = differentiate(pick(times(21_000, (k) => k % 7)), outputs);
    for (let i = 0; i < 7; i++) {
      for (const [label, { data }] of Object.entries(differentiate(pick([i]), outputs))) {
        expect(large[label].data.subarray((700 + i) * data.length, (701 + i) * data.length), label).toEqual(data);
      }
    }
  });

  test('shared fields give each instance the same bits in a batch large enough to specialise as in a small one', () => {
    const outputs = { x: [1, 2, 3, 4, 5, 6], constraints: [1, 2, 3], multipliers: { inequality: [1, 2, 3] } };
    const [small, large] = [7, 21_000].map((count) => differentiate(sharedBatch(9, EVERY_KIND, count), outputs));
    const { data } = small['objective.b'];
    expect(data.some(Boolean)).toBe(true);
    expect(large['objective.b'].data.subarray(0, data.length)).toEqual(data);
  });

  test('a shared gradient is the sum over a batch of several pieces', () => {
    const [n, count] = [24, 6000];
    const random = seeded(2);
    const b = times(count, () => random.vector(n));
    const found = differentiate({ objective: { a: identity(n), b } }, { objective: 1 });
    const moment = (k) => b.reduce((sum, row) => sum + (row[k % n] * row[Math.floor(k / n)]) / 2, 0);
    expectClose(found['objective.a'], times(n * n, moment));
    expectClose(
      found['objective.b'],
      b.flat().map((value) => -value),
    );
  });

  test('an empty batch', () => {
    const problem = { objective: { a: identity(2), b: { data: [], shape: [0, 2] } }, bounds: { lower: 0 } };
    const found = differentiate(problem, { x: [1, 1] });
    expect(found['objective.b'].shape).toEqual([0, 2]);
    expect([...found['objective.a'].data, ...found['bounds.lower'].data]).toEqual([0, 0, 0, 0, 0]);
  });
});

describe('the call', () => {
  const problem = projection([3, 4], { quadratic: [ball([0, 0], 1), ball([0, 0], 2)] });

  test('gives only the fields that are asked for', () => {
    const all = differentiate(problem, { x: [1, 0] });
    const some = differentiate(problem, { x: [1, 0] }, { fields: ['quadratic.c', 'quadratic[1].a'] });
    expect(Object.keys(some)).toEqual(['quadratic[0].c', 'quadratic[1].a', 'quadratic[1].c']);
    for (const label in some) expect(some[label]).toEqual(all[label]);
  });

  test.each([
    [{ x: [1, 2, 3] }, {}, 'outputs.x: expected shape [2] or [1,2], got [3]'],
    [{ status: 1 }, {}, 'got the unknown key "status"'],
    [{ multipliers: { lower: [1] } }, {}, 'outputs.multipliers.lower: expected shape [2]'],
    [{}, { fields: ['bounds.lower'] }, 'options.fields: expected fields of the problem (objective.a,'],
    [{}, { engine: 'webgpu' }, 'options.engine: expected one of "auto", "wasm", "native", "cuda"'],
  ])('refuses %j with %j', (outputs, options, message) => {
    expect(() => differentiate(problem, outputs, options)).toThrow(message);
  });

  test("refuses another problem's result", () => {
    const batch = {
      ...problem,
      objective: {
        ...problem.objective,
        center: [
          [3, 4],
          [1, 2],
        ],
      },
    };
    expect(() => gradients(batch, solve(problem), {})).toThrow("result: expected the answers to this problem's 2");
    expect(() => gradients(problem, { x: [1, 2] }, {})).toThrow('result: expected a result of solve');
  });
});
