import { describe, expect, test } from 'vitest';
import { ball, jacobian, solve } from '../../src/arrays.js';
import { expectClose } from '../solver/close.js';
import { plantedBatch as plantedCones } from '../support/planted-cones.js';
import { times } from '../support/random.js';
import { expectAsGradients } from './jacobians.js';
import { RECIPES } from './smoothed.js';
import { EVERY_KIND, EVERY_SOFT_KIND, plantedBatch, sharedBatch } from './support.js';

const WASM = { engine: 'wasm', threads: 1 } as const;

const identity = [
  [1, 0],
  [0, 1],
];

describe('it agrees with gradients in every field', () => {
  test.each([
    ['hard rows', () => plantedBatch(1, EVERY_KIND, 5)],
    ['soft rows', () => plantedBatch(5, EVERY_SOFT_KIND, 5)],
    ['shared fields', () => sharedBatch(5, EVERY_SOFT_KIND, 5)],
    [
      'parts and centres',
      () => plantedCones({ n: 7, cost: ['a', 'center'], quadratics: [['a'], ['a', 'center']] }, 1, 5).problem,
    ],
  ])('of a plain problem with %s', (_, make) => {
    for (const method of ['dual', 'interior']) expectAsGradients(make(), { ...WASM, method }, 1e-12);
  });

  test.each([{}, { smoothing: 0.1 }, { gradientSmoothing: 0.1 }])('of cones and sparse fields, with %o', (options) => {
    expectAsGradients(plantedCones({ ...RECIPES['soft rows'], width: 6 }, 1, 3).problem, { ...WASM, ...options }, 1e-8);
  });

  test('of a plain problem with smoothing, and in float32', () => {
    const problem = plantedBatch(1, EVERY_KIND, 5);
    expectAsGradients(problem, { ...WASM, smoothing: 0.1 }, 1e-8);
    expectAsGradients(problem, { ...WASM, precision: 'float32' }, 1e-4);
  });

  test('of a batch that is multiplied out in several pieces', () => {
    const b = times(600, (i) => times(16, (j) => Math.sin(i * j + j)));
    const a = times(16, (i) => times(16, (j) => Number(i === j)));
    expectAsGradients(
      {
        objective: { a, b },
        quadratic: ball(
          times(16, () => 0),
          1,
        ),
      },
      WASM,
      1e-12,
      ['quadratic.a'],
    );
  });
});

test('its shape is n and then the shape of the field, for each instance', () => {
  const single = { objective: { a: identity, b: [-2, -3], c: 1 }, bounds: { upper: 1, lower: [0, 0] } };
  const of = (problem, field: string) => jacobian(problem, solve(problem, WASM), field, WASM);
  expect(of(single, 'bounds.upper')).toEqual({ data: Float64Array.of(1, 1), shape: [2] });
  expect(of(single, 'objective.c')).toEqual({ data: Float64Array.of(0, 0), shape: [2] });
  expect(of(single, 'objective.a').shape).toEqual([2, 2, 2]);
  const batch = {
    ...single,
    objective: {
      a: [identity],
      b: [
        [-2, -0.5],
        [NaN, 0],
        [-0.5, -2],
      ],
    },
  };
  expect(of(batch, 'bounds.upper')).toEqual({ data: Float64Array.of(1, 0, 0, 0, 0, 1), shape: [3, 2] });
  expectClose(of(batch, 'objective.b').data, [0, 0, 0, -1, 0, 0, 0, 0, -1, 0, 0, 0], 1e-12);
  expect(of(batch, 'objective.a').shape).toEqual([3, 2, 2, 2]);
  expect(of({ objective: { a: identity, b: { data: [], shape: [0, 2] } } }, 'objective.b').shape).toEqual([0, 2, 2]);
  expect(of({ ...single, inequality: { a: { data: [], shape: [0, 2] }, b: [] } }, 'inequality.b').shape).toEqual([
    2, 0,
  ]);
});

test('a field must be named so that it is one, and the answer must fit in memory', () => {
  const problem = { objective: { a: identity, b: [-2, 0] }, quadratic: [ball([0, 0], 1), ball([0, 0], 2)] };
  const result = solve(problem, WASM);
  expectClose(jacobian(problem, result.at(0), 'quadratic[0].c').data, [-1, 0], 1e-9);
  for (const field of ['quadratic.c', 'bounds.lower', undefined])
    expect(() => jacobian(problem, result, field!)).toThrow(/^field: expected one of objective.a, .*quadratic\[1\].c/);
  expect(() => jacobian(problem, result, 'objective.b', { fields: [] } as object)).toThrow('unknown key "fields"');
  const n = 700;
  const large = { objective: { a: { data: new Float32Array(n * n), shape: [n, n] } } };
  const answer = { ...result.at(0), x: times(n, () => 0), multipliers: {} as never };
  expect(() => jacobian(large, answer, 'objective.a')).toThrow(/^objective.a: expected a Jacobian of at most/);
});
