// Seeded problems that together have every field, both methods, and each way from a caller's array to a kernel's port.

import type { ExportOptions } from '../../src/arrays.js';
import { readField } from '../../src/problem/field.js';
import { layoutOf } from '../../src/problem/layout.js';
import { plant } from '../support/planted.js';
import { seeded, times } from '../support/random.js';
import { mapNumbers, numbersByLabel, sparse, structuredBatch } from '../support/structured.js';

export interface Kind {
  problem;
  options: ExportOptions;
}

/** With every field as `{ data, shape }`, for one instance. */
function kind(given, options: Partial<ExportOptions>): Kind {
  const { pieces } = layoutOf(given);
  const problem = mapNumbers(given, (field, label) => {
    const { data, shape } = readField(field, label);
    const count = pieces.find((piece) => piece.label === label)!.count;
    return count ? { data: data.slice(0, data.length / count), shape: shape.slice(1) } : { data, shape };
  });
  return { problem, options: { vary: Object.keys(numbersByLabel(problem)), ...options } };
}

const random = seeded(7);
const matrix = (rows: number, n: number) => times(rows, () => random.vector(n));
const dense = plant(random, {
  variables: 9,
  quadratics: 2,
  inequalities: 3,
  equalities: 1,
  bounds: true,
  centers: true,
});

const small = plant(seeded(1), { variables: 3, quadratics: 1, inequalities: 2 }).problem;

export const KINDS = {
  'dense, all varying': kind(dense.problem, { method: 'dual' }),
  'fixed matrices': kind(plant(random, { variables: 18, inequalities: 20, equalities: 2 }).problem, {
    vary: ['objective.b', 'inequality.b'],
    method: 'dual',
  }),
  'soft rows in lists of parts': kind(
    {
      objective: { a: random.semidefinite(9), b: random.vector(9).map((entry) => 3 * entry) },
      quadratic: [
        { a: [random.semidefinite(9)], c: [-2] },
        { a: [random.semidefinite(9), random.semidefinite(9)], c: [-0.3, -1], stiffness: 2 },
      ],
      inequality: [
        { a: matrix(2, 9), b: [0.1, -3], price: 0.2 },
        { a: matrix(3, 9), lower: [-0.2, -0.1, -0.3], b: [0.2, 0.3, 0.1] },
      ],
      equality: { a: matrix(2, 9), b: [4, 0], price: [0.1, 9], stiffness: [0.1, 0] },
      bounds: { lower: -0.5 },
    },
    {
      vary: ['quadratic[1].a', 'quadratic.c', 'quadratic[1].stiffness', 'inequality.b', 'inequality[0].price'].concat([
        'inequality[1].a',
        'inequality[1].lower',
        'equality.price',
        'equality.stiffness',
        'bounds.lower',
      ]),
      method: 'dual',
    },
  ),
  'sparse and diagonal, multiplied out': kind(
    {
      objective: {
        a: sparse(
          [
            [0, 0],
            [1, 2],
            [2, 1],
            [0, 0],
          ],
          [0.5, 0.2, 0.2, 0.5],
          9,
          9,
        ),
        diagonal: times(9, () => random.between(1, 2)),
        b: random.vector(9),
      },
      inequality: [
        {
          a: sparse(
            [
              [0, 0],
              [0, 3],
              [1, 4],
              [0, 3],
            ],
            [1, -1, 2, 0.5],
            2,
            9,
          ),
          b: [-1, -1],
        },
        { a: matrix(1, 9), b: [-1] },
      ],
    },
    { vary: ['objective.diagonal', 'inequality[0].a', 'inequality[1].b'], method: 'dual' },
  ),
  'cones and factors': kind(structuredBatch({ cones: true }), {}),
  float32: kind(dense.problem, { vary: ['objective.b', 'quadratic.c'], precision: 'float32', method: 'dual' }),
  'float32 cones': kind(structuredBatch({ cones: true }), { vary: ['objective.b', 'cone.d'], precision: 'float32' }),
  smoothed: kind(small, { smoothing: 0.05 }),
  'with smoothed gradients': kind(small, { gradientSmoothing: 0.05, method: 'dual' }),
  'nearly convex': kind(
    {
      objective: {
        a: [
          [1, 1.00001],
          [1.00001, 1],
        ],
        b: [1, -1],
      },
      bounds: { lower: -1, upper: [1, 2] },
    },
    { vary: ['objective.b'], convexify: 1e-3, method: 'dual' },
  ),
} satisfies Record<string, Kind>;

/** Each variable is at least 30 times the one before. The dual method leaves that to the interior one. */
export const CHAIN = kind(
  {
    objective: { b: times(8, () => 1) },
    inequality: { a: times(7, (i) => times(8, (j) => (j === i ? 30 : -Number(j === i + 1)))), b: times(7, () => 0) },
    bounds: { lower: times(8, () => 1) },
  },
  { vary: ['bounds.lower', 'inequality.a'] },
);
