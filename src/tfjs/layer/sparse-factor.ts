// A sparse semidefinite matrix as L L', where L is a Cholesky factor that adds no entry to the pattern.
//
// Such an L exists if the variables can be eliminated so that the remaining neighbours of each are all neighbours of each
// other. The pattern is then chordal, as blocks, bands and trees are, and every semidefinite matrix on it is an L L'.
// Saved weights list L column by column in the order found here, so that order must never change.

import * as tf from '@tensorflow/tfjs';
import { mismatch } from '../../problem/errors.js';
import { addInto, take } from '../sparse-ops.js';
import { toTensor } from '../tensors.js';
import { FLOAT32_EPSILON } from './dense-factor.js';
import type { Pattern } from './fields.js';

/** For each variable, its neighbours and itself, with the number of the pair that they make. */
type Graph = Map<number, Map<number, number>>;

export class SparseFactor {
  /** How many entries L has. */
  readonly size: number;
  /** The variables of a stack of matrices are numbered through, which makes the stack one block-diagonal matrix. */
  private readonly graph: Graph = new Map();
  /** Each pair of variables that has entries: how many, on both sides of the diagonal together. */
  private readonly pairs: { entries: number; onDiagonal: boolean }[] = [];
  private readonly pairOfEntry: number[] = [];
  /** The variables in each column of L. The pivot comes first. */
  private readonly columns: number[][];
  /** Each term of L L': its two entries of L, and the pair that it adds to. */
  private readonly terms = { left: [] as number[], right: [] as number[], pair: [] as number[] };

  constructor(label: string, { indices, shape }: Pattern) {
    const [rank, n] = [shape.length, shape.at(-1)!];
    for (let end = rank; end <= indices.data.length; end += rank) {
      const first = rank === 3 ? indices.data[end - 3] * n : 0;
      this.addEntry(first + indices.data[end - 2], first + indices.data[end - 1]);
    }
    this.columns = eliminate(this.graph, label);
    let start = 0;
    for (const column of this.columns) {
      this.forEachTerm(column, (i, j, pair) => {
        this.terms.left.push(start + i);
        this.terms.right.push(start + j);
        this.terms.pair.push(pair);
      });
      start += column.length;
    }
    this.size = start;
  }

  /** The entries of L for the symmetric part of the semidefinite matrix that has these values. */
  factor(values: Float64Array): Float64Array {
    const { pairs } = this;
    const matrix = new Float64Array(pairs.length);
    this.pairOfEntry.forEach((pair, entry) => (matrix[pair] += values[entry] / (pairs[pair].onDiagonal ? 1 : 2)));
    // Without pivoting, a pivot that is only rounding would blow up the later ones. A slightly larger diagonal has none.
    const rest = matrix.map((value, pair) => (pairs[pair].onDiagonal ? value * (1 + 8 * FLOAT32_EPSILON) : value));
    const entries = this.columns.flatMap((column) => {
      const own = column.map((variable) => this.graph.get(column[0])!.get(variable)!);
      const isFlat = rest[own[0]] <= FLOAT32_EPSILON ** 2 * matrix[own[0]];
      const found = own.map((pair) => (isFlat ? 0 : rest[pair] / Math.sqrt(rest[own[0]])));
      this.forEachTerm(column, (i, j, pair) => (rest[pair] -= found[i] * found[j]));
      return found;
    });
    return Float64Array.from(entries);
  }

  /** The values of L L'. The entries of one pair have equal shares. */
  product(weight: tf.Tensor): tf.Tensor {
    const { pairs, pairOfEntry, terms } = this;
    const shares = Float32Array.from(pairOfEntry, (pair) => 2 / pairs[pair].entries);
    // The diagonal grows by as much as the product's rounding can take from an eigenvalue.
    const degree = [...this.graph.values()].reduce((most, { size }) => Math.max(most, size), 0);
    pairOfEntry.forEach((pair, entry) => {
      if (pairs[pair].onDiagonal) shares[entry] *= (1 + (degree + 2) * FLOAT32_EPSILON) / 2;
    });
    return tf.tidy(() => {
      const factor = tf.reshape(weight, [1, this.size]);
      const sums = addInto(tf.mul(take(factor, terms.left), take(factor, terms.right)), terms.pair, pairs.length);
      return tf.mul(tf.reshape(take(sums, pairOfEntry), [shares.length]), toTensor(shares, [shares.length]));
    });
  }

  private addEntry(i: number, j: number): void {
    const { graph, pairs } = this;
    for (const variable of [i, j]) if (!graph.has(variable)) graph.set(variable, new Map());
    const pair = graph.get(i)!.get(j) ?? pairs.push({ entries: 0, onDiagonal: i === j }) - 1;
    graph.get(i)!.set(j, pair);
    graph.get(j)!.set(i, pair);
    pairs[pair].entries++;
    this.pairOfEntry.push(pair);
  }

  private forEachTerm(column: number[], visit: (i: number, j: number, pair: number) => void): void {
    column.forEach((variable, i) => {
      for (let j = 0; j <= i; j++) visit(i, j, this.graph.get(variable)!.get(column[j])!);
    });
  }
}

function eliminate(graph: Graph, label: string): number[][] {
  const columns: number[][] = [];
  const left = new Set([...graph.keys()].sort((one, other) => one - other));
  // A Set is iterated up to its last member, also as it grows.
  const candidates = new Set(left);
  for (const pivot of candidates) {
    candidates.delete(pivot);
    const others = [...graph.get(pivot)!.keys()].filter((variable) => variable !== pivot && left.has(variable));
    const column = [pivot, ...others];
    if (!column.every((i) => column.every((j) => graph.get(i)!.has(j)))) continue;
    columns.push(column);
    left.delete(pivot);
    for (const variable of others) candidates.add(variable);
  }
  if (left.size === 0) return columns;
  const expected = `a ${label} whose Cholesky factor fits its pattern, as with blocks or bands that have their diagonal`;
  const remedy = 'learn a `factor` or a `diagonal` in its place, or give it dense';
  throw mismatch('learn', expected, 'a pattern that would fill in', remedy);
}
