import * as tf from '@tensorflow/tfjs';
import { describe, expect, test } from 'vitest';
import { gradients, solve } from '../../src/arrays.js';
import * as tensors from '../../src/index.js';
import { expectClose } from '../solver/close.js';
import { plantedBatch, plantedInstance, stacked, type Recipe } from '../support/planted-cones.js';
import { times } from '../support/random.js';
import { mapNumbers } from '../support/structured.js';
import { expectCentralDifferences, solvedWith } from './differences.js';

const WASM = { engine: 'wasm', threads: 1 } as const;
const TIGHT = { ...WASM, tolerance: 1e-12 };

/** It has fewer rows than variables, so its multipliers are unique. */
const MIXED: Recipe = {
  n: 20,
  width: 6,
  cost: ['a', 'diagonal', 'factor', 'center'],
  cones: [1, 2, 3],
  states: ['surface', 'surface', 'inside', 'apex', 'off'],
  quadratics: [
    ['a', 'center'],
    ['diagonal', 'factor', 'center'],
  ],
  inequalities: 3,
  equalities: 2,
  bounded: 3,
};

const disc = {
  a: [
    [
      [1, 0, 0],
      [0, 1, 0],
    ],
  ],
  d: [1],
};

describe('every output has its gradient in every field', () => {
  test.each<[string, Recipe]>([
    ['sparse fields', MIXED],
    ['dense fields', { ...MIXED, width: undefined }],
    ['soft rows', { ...MIXED, soft: true }],
    ['no cones', { ...MIXED, cones: [], soft: true }],
    ['a linear cost', { n: 4, cost: [], cones: [5], states: ['surface'], equalities: 1 }],
    ['cones on 60 variables', { n: 60, cost: ['diagonal', 'factor'], cones: [1, 2], equalities: 1, bounded: 30 }],
  ])('with %s', (_, recipe) => {
    const { problem } = plantedBatch(recipe, 1, 5);
    expectCentralDifferences(problem, TIGHT, 1e-5);
  });

  test('in float32', () => {
    const { problem } = plantedBatch(MIXED, 2, 3);
    const result = solve(problem, { ...WASM, precision: 'float32' });
    expect(gradients(problem, result, { objective: 1 }).objective.b.data).toBeInstanceOf(Float32Array);
    expectCentralDifferences(problem, TIGHT, 1e-2, result);
  });

  test('with shared fields, whose zeros are no part of the pattern', () => {
    const recipe: Recipe = { ...MIXED, n: 12, width: undefined, cones: [2], states: ['surface'], soft: true };
    const { problem: first } = plantedInstance(recipe, 3);
    const batch = stacked([first, first, first], (key) => key !== 'objective.b');
    const problem = mapNumbers(batch, ({ data, shape }, label) => {
      if (label === 'objective.b') return { data: data.map((value, k) => value + Math.sin(k) / 4), shape };
      const hasZeros = /^(cone.*\.[ac]|(in)?equality.a|.*factor|quadratic.*\.b)$/.test(label);
      return { data: data.map((value, k) => (hasZeros && k % 3 === 0 ? 0 : value)), shape };
    });
    expectCentralDifferences(problem, TIGHT, 1e-5);
  });
});

test('an instance that was not solved adds nothing, and changes no other', () => {
  const slopesAt = (b) => {
    const problem = { objective: { diagonal: [1, 1, 0], b }, cone: disc };
    return gradients(problem, solve(problem, WASM), { x: [1, 2, 0], objective: 1 }, WASM);
  };
  const [alone, beside] = [
    slopesAt([[3, 4, 0]]),
    slopesAt([
      [NaN, 4, 0],
      [3, 4, 0],
      [3, 4, 1],
    ]),
  ];
  expect(beside.cone).toEqual(alone.cone);
  expect([...beside.objective.b.data]).toEqual([0, 0, 0, ...alone.objective.b.data, 0, 0, 0]);
});

test('an empty batch gives its shared fields zeros', () => {
  const problem = { objective: { b: { data: [], shape: [0, 3] } }, cone: disc };
  expect([...gradients(problem, solve(problem, WASM), { objective: 1 }).cone.d.data]).toEqual([0]);
});

test('repeated rows share a gradient, and a variable that nothing fixes holds still', () => {
  const row = [1, 0, 0];
  const problem = { objective: { b: [1, 1, 0] }, cone: [disc, disc], equality: { a: [row, row], b: [0.6, 0.6] } };
  const { objective, cone, equality } = gradients(problem, solve(problem, WASM), { x: [0, 1, 1] }, WASM);
  expectClose([equality.b.data[0] + equality.b.data[1], cone[0].d.data[0] + cone[1].d.data[0]], [0.75, -1.25], 1e-6);
  expectClose(objective.b.data, [0, 0, 0], 1e-6);
});

test.each([
  ['float64', 1e-6],
  ['float32', 1e-2],
] as const)('two binding rows that are nearly parallel have their gradients in %s', (precision, angle) => {
  const a = [
    [1, 0, 0],
    [1, angle, 0],
  ];
  const problem = { objective: { diagonal: [1, 1, 1], b: [-2, -angle, 3] }, inequality: { a, b: [0, 0] } };
  const result = solve(problem, { ...WASM, precision, method: 'interior' });
  expectClose(result.multipliers.inequality.data, [1, 1], 1e-3);
  const { inequality } = gradients(problem, result, { x: [0, angle, 0] }, WASM);
  expectClose(inequality.b.data, [-1, 1], 1e-3);
});

test('rows that differ only by rounding to float32 count as one', () => {
  const a = { data: Float32Array.of(0.6, 0.8, 0, 0.6 + 1e-7, 0.8 - 1e-7, 0), shape: [2, 3] };
  const problem = { objective: { diagonal: [1, 1, 1], b: [-1.2, -1.6, 3] }, inequality: { a, b: [0, 0] } };
  const answer = { status: 'solved' as const, x: [0, 0, -3], multipliers: { inequality: [1, 1] } };
  const { objective, inequality } = gradients(problem, answer, { x: [1, 0, 0] }, WASM);
  expectClose(objective.b.data, [-0.64, 0.48, 0], 1e-3);
  expectClose(inequality.b.data, [0.3, 0.3], 0.1);
});

test('a gradient in millions of zeros is refused by name, and the other fields have theirs', () => {
  const n = 2100;
  const a = { data: new Float32Array(n * n).map((_, k) => Number(k % (n + 1) === 0)), shape: [n, n] };
  const problem = { objective: { a, b: new Float64Array(n).fill(2) } };
  const result = solve(problem, WASM);
  const slopes = (fields?: string[]) => gradients(problem, result, { objective: 1 }, { ...WASM, fields });
  expect(() => slopes()).toThrow(/^objective.a: .* 4194304 entries, .* give it as a sparse matrix/);
  expectClose(slopes(['objective.b']).objective.b.data.subarray(0, 1), [-2], 1e-6);
});

test('a layer learns a friction coefficient through its cone', () => {
  const cone = {
    a: [
      [
        [1, 0, 0],
        [0, 1, 0],
      ],
    ],
    c: [[0, 0, 0.5]],
  };
  const points = times(6, (i) => [Math.cos(i), Math.sin(i), 1.5 * (i - 3)]);
  const layer = tensors.projectionLayer({ constraints: { cone }, learn: ['cone.c'], solver: WASM });
  tf.tidy(() => void layer.apply(tf.tensor(points)));
  const loss = () => tf.sum(layer.apply(tf.tensor(points)) as tf.Tensor) as tf.Scalar;
  const weight = layer.trainableWeights[0].read() as tf.Variable;
  const found = tf.tidy(() => tf.variableGrads(loss, [weight]).grads[weight.name].dataSync());
  const sumAt = (j: number, change: number) => {
    const c = [cone.c[0].map((value, k) => value + (k === j ? change : 0))];
    return solvedWith(
      { objective: { diagonal: [1, 1, 1], center: points }, cone: { ...cone, c } },
      TIGHT,
    ).x.data.reduce((sum, value) => sum + value);
  };
  expectClose(
    found,
    times(3, (j) => (sumAt(j, 1e-6) - sumAt(j, -1e-6)) / 2e-6),
    1e-4,
  );
  layer.dispose();
});
