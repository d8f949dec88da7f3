// Dense linear algebra on plain arrays, with every operation rounded to a given precision.

import { THRESHOLDS } from '../../model/thresholds.js';
import type { Precision } from '../../problem/types.js';
import { PIVOT_ROUNDINGS } from './thresholds.js';

export type Vector = readonly number[];

/** A list of rows. A Cholesky factor is lower triangular, so its row i has i + 1 entries. */
export type Matrix = readonly Vector[];

export function tabulate<Entry>(length: number, entry: (i: number) => Entry): Entry[] {
  const list: Entry[] = [];
  for (let i = 0; i < length; i++) list.push(entry(i));
  return list;
}

export const zeros = (length: number): number[] => tabulate(length, () => 0);

export const allFinite = (v: Vector): boolean => v.every(Number.isFinite);

export class Arithmetic {
  /** The spacing of numbers near 1. */
  readonly epsilon: number;
  private readonly single: boolean;

  constructor(precision: Precision) {
    this.epsilon = THRESHOLDS[precision].epsilon;
    this.single = precision === 'float32';
  }

  round(value: number): number {
    return this.single ? Math.fround(value) : value;
  }

  /** base + factor * value */
  multiplyAdd(base: number, factor: number, value: number): number {
    return this.round(base + this.round(factor * value));
  }

  dot(u: Vector, v: Vector, length: number = u.length): number {
    let sum = 0;
    for (let i = 0; i < length; i++) sum = this.multiplyAdd(sum, u[i], v[i]);
    return sum;
  }

  /** Adds factor * v to `sum` in place, and returns it. */
  accumulate(sum: number[], factor: number, v: Vector): number[] {
    for (let i = 0; i < sum.length; i++) sum[i] = this.multiplyAdd(sum[i], factor, v[i]);
    return sum;
  }

  /**
   * Extends `lower`, the Cholesky factor of a symmetric matrix's leading rows, to `size` rows.
   * Returns false if the matrix is not positive definite beyond rounding.
   */
  factor(lower: Vector[], size: number, entry: (i: number, j: number) => number): boolean {
    for (let i = lower.length; i < size; i++) {
      const row = this.forward(
        lower,
        tabulate(i, (j) => entry(i, j)),
      );
      const diagonal = entry(i, i);
      const pivot = this.round(diagonal - this.dot(row, row));
      if (!(pivot > PIVOT_ROUNDINGS * this.epsilon * diagonal)) return false;
      row.push(this.round(Math.sqrt(pivot)));
      lower.push(row);
    }
    return true;
  }

  /** Solves L v = b. */
  forward(lower: Matrix, b: Vector): number[] {
    const v = b.slice();
    for (let i = 0; i < v.length; i++) v[i] = this.round(this.round(v[i] - this.dot(lower[i], v, i)) / lower[i][i]);
    return v;
  }

  /** Solves L L' v = b. */
  solve(lower: Matrix, b: Vector): number[] {
    const v = this.forward(lower, b);
    for (let i = v.length - 1; i >= 0; i--) {
      v[i] = this.round(v[i] / lower[i][i]);
      for (let j = 0; j < i; j++) v[j] = this.multiplyAdd(v[j], -v[i], lower[i][j]);
    }
    return v;
  }
}
