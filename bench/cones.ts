// An instance in the form that conic solvers take: minimise x'Px/2 + q'x with b - Ax in a product of cones.

import { hessianOf, type Instance, type LinearRow, type Quadric } from './applications/instance.js';
import { dot, range } from './applications/vectors.js';

/** Compressed sparse columns. */
export interface Sparse {
  starts: number[];
  rows: number[];
  values: number[];
}

export interface ConicProblem {
  /** The upper triangle. */
  P: Sparse;
  /** The instance's variables, and then a slack variable for each soft row. */
  q: number[];
  A: Sparse;
  b: number[];
  /** The rows of A, in this order. */
  cones: { zero: number; nonnegative: number; secondOrder: number[] };
}

/** A row of A, which may leave out its last zeros, with its entry of b. */
type ConicRow = [a: number[], b: number];

const scaled = (row: ArrayLike<number>, factor: number): number[] => Array.from(row, (entry) => factor * entry);
const unit = (j: number, entry: number): number[] => range(j + 1).map((k) => (k === j ? entry : 0));

function sparse(matrix: number[][], n: number, keep: (row: number, column: number) => boolean = () => true): Sparse {
  const result: Sparse = { starts: [0], rows: [], values: [] };
  for (let column = 0; column < n; column++) {
    matrix.forEach((entries, row) => {
      if (!entries[column] || !keep(row, column)) return;
      result.rows.push(row);
      result.values.push(entries[column]);
    });
    result.starts.push(result.rows.length);
  }
  return result;
}

/** With a = LL' and Lw = b, the ellipsoid c + b'x + x'ax/2 <= 0 is the cone |L'x + w| <= sqrt(w'w - 2c). */
function ellipsoidCone(quadric: Quadric): ConicRow[] {
  const L: number[][] = [];
  const w: number[] = [];
  hessianOf(quadric).forEach((entries, i) => {
    const row: number[] = [];
    for (let j = 0; j < i; j++) row.push((entries[j] - dot(row, L[j])) / L[j][j]);
    const pivot = Math.sqrt(entries[i] - dot(row, row));
    if (!(pivot > 0)) throw new Error('the conversion to cones needs positive definite constraints');
    w.push((quadric.b[i] - dot(row, w)) / pivot);
    L.push([...row, pivot]);
  });
  const rows = w.map((entry, j): ConicRow => [L.map((row) => -(row[j] ?? 0)), entry]);
  return [[[], Math.sqrt(dot(w, w) - 2 * quadric.c)], ...rows];
}

/** A factor model about the origin stays sparse, as a user of a conic solver would write it. */
function quadricCone(quadric: Quadric): ConicRow[] {
  const { a, factor, diagonal = [], b, c } = quadric;
  if (a.length > 0 || b.some((slope) => slope !== 0)) return ellipsoidCone(quadric);
  const root = [...factor.map((row) => [...row]), ...Array.from(diagonal, (entry, j) => unit(j, Math.sqrt(entry)))];
  return [[[], Math.sqrt(-2 * c)], ...root.map((row): ConicRow => [row, 0])];
}

/** Each finite side as a row of a x - slack <= b. */
function sidesOf(
  { lower, upper }: Pick<LinearRow, 'lower' | 'upper'>,
  a: ArrayLike<number>,
  slack?: number,
): ConicRow[] {
  const sides: ConicRow[] = [
    [scaled(a, -1), -lower],
    [scaled(a, 1), upper],
  ];
  if (slack !== undefined) for (const [row] of sides) row[slack] = -1;
  return sides.filter(([, limit]) => limit < Infinity);
}

export function toCones({ n, objective, quadratic, linear, cones, lower, upper }: Instance): ConicProblem {
  const q = [...objective.b];
  const [zero, nonnegative]: ConicRow[][] = [[], []];
  for (const row of linear) {
    if (row.price < Infinity) {
      const slack = q.push(row.price) - 1;
      nonnegative.push(...sidesOf(row, row.a, slack), [unit(slack, -1), 0]);
    } else if (row.lower === row.upper) zero.push([[...row.a], row.upper]);
    else nonnegative.push(...sidesOf(row, row.a));
  }
  for (let j = 0; j < n; j++) nonnegative.push(...sidesOf({ lower: lower[j], upper: upper[j] }, unit(j, 1)));
  const secondOrder = [
    ...quadratic.map(quadricCone),
    ...cones.map(({ a, c }) => [c, ...a].map((row): ConicRow => [scaled(row, -1), 0])),
  ];
  const rows = [...zero, ...nonnegative, ...secondOrder.flat()];
  return {
    P: sparse(hessianOf(objective), q.length, (row, column) => row <= column),
    q,
    A: sparse(
      rows.map(([a]) => a),
      q.length,
    ),
    b: rows.map(([, limit]) => limit),
    cones: { zero: zero.length, nonnegative: nonnegative.length, secondOrder: secondOrder.map(({ length }) => length) },
  };
}
