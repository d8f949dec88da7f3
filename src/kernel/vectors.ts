// Vector arithmetic in the kernel language. Each helper is expanded where it is used.

import { each, eachBlock, eachInRuns, when } from './control.js';
import type { Readable, Vector } from './memory.js';
import { index, variable, type Index, type IndexLike, type Mask, type Num, type NumLike } from './values.js';

/** Numbers that are computed wherever they are read. */
export const computed = (length: Index, entry: (i: Index) => Num): Readable => ({
  length,
  get: (i) => entry(index(i)),
});

export function assign(into: Vector, entry: (i: Index) => NumLike): void {
  each(into.length, (i) => into.set(i, entry(i)));
}

export function fill(into: Vector, value: NumLike): void {
  assign(into, () => value);
}

export function copy(into: Vector, from: Readable): void {
  assign(into, (i) => from.get(i));
}

export function copyWhere(lanes: Mask, into: Vector, from: Readable): void {
  each(into.length, (i) => into.setWhere(i, lanes, from.get(i)));
}

/** into += factor * from */
export function addScaled(into: Vector, factor: Num, from: Readable): void {
  assign(into, (i) => into.get(i).mulAdd(factor, from.get(i)));
}

/** The sum of products of pairs. Two partial sums hide some of the latency of addition. */
export function sumOfProducts(count: IndexLike, pair: (i: Index) => readonly [Num, Num]): Num {
  const sums = [variable(0), variable(0)];
  eachInRuns(count, 2, (run) => run.forEach((i, k) => sums[k].addProduct(...pair(i))));
  return sums[0].add(sums[1]);
}

export function dot(one: Readable, other: Readable): Num {
  return sumOfProducts(one.length, (i) => [one.get(i), other.get(i)]);
}

/** From this length, four running maxima are faster than one. */
const WORTH_SPLITTING = 16;

/** The largest of `least` and the entries. */
export function largestOf(count: IndexLike, entry: (i: Index) => Num, least: NumLike = 0): Num {
  if ((index(count).known ?? 0) < WORTH_SPLITTING) {
    const most = variable(least);
    each(count, (i) => most.raiseTo(entry(i)));
    return most;
  }
  const parts = Array.from({ length: 4 }, () => variable(least));
  eachInRuns(count, parts.length, (run) => run.forEach((i, k) => parts[k].raiseTo(entry(i))));
  return parts[0].max(parts[1]).max(parts[2].max(parts[3]));
}

/** The largest absolute value of an entry. */
export function maxNorm(vector: Readable, least: NumLike = 0): Num {
  return largestOf(vector.length, (i) => vector.get(i).abs(), least);
}

const ROWS_AT_ONCE = 4;

/** Calls `use` with the dot product of each of `count` rows with one vector. */
export function eachDot(
  count: IndexLike,
  rowAt: (k: Index) => Readable,
  vector: Readable,
  use: (product: Num, k: Index) => void,
): void {
  eachBlock(count, ROWS_AT_ONCE, (run) => {
    const rows = run.map(rowAt);
    const sums = run.map(() => variable(0));
    each(vector.length, (i) => {
      const entry = vector.get(i);
      rows.forEach((row, r) => sums[r].addProduct(row.get(i), entry));
    });
    run.forEach((k, r) => use(sums[r], k));
  });
}

/** Below this length, adding a row costs less than asking whether it is needed. */
const WORTH_SKIPPING = 9;

/** into += the sum of `count` rows, each times its weight. Long rows that no lane weighs are skipped. */
export function addRows(
  into: Vector,
  count: IndexLike,
  rowAt: (k: Index) => Readable,
  weightAt: (k: Index) => Num,
): void {
  eachBlock(count, ROWS_AT_ONCE, (run) => {
    const [rows, weights] = [run.map(rowAt), run.map(weightAt)];
    const add = (): void =>
      assign(into, (i) => rows.reduce((sum, row, r) => sum.mulAdd(weights[r], row.get(i)), into.get(i)));
    if ((into.length.known ?? Infinity) < WORTH_SKIPPING) add();
    else
      when(
        weights.map((weight) => weight.ne(0)).reduce((one, other) => one.or(other)),
        add,
      );
  });
}
