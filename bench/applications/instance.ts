// One instance of a batch, row by row. The judge and every peer read this form.

import { countOf, instanceOf, type DenseField } from '../workloads.js';
import { sliceable, type Batch, type SparseField } from './batch.js';
import { dot, range, rowsOf } from './vectors.js';

type Vector = Float64Array;

/** c + b'x + x'(a + factor'factor + diagonal)x/2. A matrix that is absent has no rows. */
export interface Quadric {
  a: Vector[];
  factor: Vector[];
  diagonal?: Vector;
  b: Vector;
  c: number;
}

/** lower <= a'x <= upper. Breaking it by v costs price v, and a hard row has an infinite price. */
export interface LinearRow {
  a: Vector;
  lower: number;
  upper: number;
  price: number;
}

export interface Instance {
  n: number;
  objective: Quadric;
  quadratic: Quadric[];
  /** The inequalities, and then the equalities. */
  linear: LinearRow[];
  /** |a x| <= c'x */
  cones: { a: Vector[]; c: Vector }[];
  lower: Vector;
  upper: Vector;
}

const denseCopies = new WeakMap<SparseField, Vector>();

function entriesOf(field: DenseField | SparseField): Vector {
  if ('data' in field) return field.data;
  if (!denseCopies.has(field)) {
    const [[rows, n], indices] = [field.shape, field.indices.data];
    const dense = new Float64Array(rows * n);
    field.values.data.forEach((value, k) => (dense[indices[2 * k] * n + indices[2 * k + 1]] += value));
    denseCopies.set(field, dense);
  }
  return denseCopies.get(field)!;
}

export const sizeOf = (batch: Batch): number => countOf(sliceable(batch));

export function instanceAt(batch: Batch, i: number): Instance {
  const { objective, quadratic, inequality, equality, cone, bounds } = instanceOf(sliceable(batch), i) as Batch;
  const n = objective.b.data.length;
  const matrixAt = (field: DenseField | undefined, s: number): Vector[] =>
    field ? rowsOf(field.data.subarray(s * field.shape[1] * n, (s + 1) * field.shape[1] * n), n) : [];
  const linear = (part: Batch['inequality' | 'equality'], lower?: DenseField): LinearRow[] =>
    rowsOf(part && entriesOf(part.a), n).map((a, s) => ({
      a,
      lower: lower?.data[s] ?? -Infinity,
      upper: part!.b.data[s],
      price: part!.price?.data[s] ?? Infinity,
    }));
  // The cost's constant is left out: it moves no answer.
  const a = rowsOf(objective.a?.data, n);
  const b = objective.b.data.map((slope, j) => slope - (objective.center ? dot(a[j], objective.center.data) : 0));
  return {
    n,
    objective: { a, factor: [], diagonal: objective.diagonal?.data, b, c: 0 },
    quadratic: Array.from(quadratic?.c.data ?? [], (c, s) => ({
      a: matrixAt(quadratic!.a, s),
      factor: matrixAt(quadratic!.factor, s),
      diagonal: rowsOf(quadratic!.diagonal?.data, n)[s],
      b: rowsOf(quadratic!.b?.data, n)[s] ?? new Float64Array(n),
      c,
    })),
    linear: [...linear(inequality, inequality?.lower), ...linear(equality, equality?.b)],
    cones: rowsOf(cone?.c.data, n).map((c, s) => ({ a: matrixAt(cone!.a, s), c })),
    lower: bounds?.lower?.data ?? new Float64Array(n).fill(-Infinity),
    upper: bounds?.upper?.data ?? new Float64Array(n).fill(Infinity),
  };
}

/** The whole matrix of a quadric. */
export function hessianOf({ a, factor, diagonal, b: { length: n } }: Quadric): number[][] {
  const entry = (i: number, j: number): number =>
    factor.reduce((sum, row) => sum + row[i] * row[j], (a[i]?.[j] ?? 0) + (i === j ? (diagonal?.[i] ?? 0) : 0));
  return range(n).map((i) => range(n).map((j) => entry(i, j)));
}
