// The kernel's view of the work array. plan.ts says how rows are numbered.

import {
  addRows,
  copy,
  each,
  fill,
  precision,
  range,
  size,
  when,
  workspace,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { CELLS, COUNT_NAMES, VECTOR_NAMES, type CountName } from './plan.js';
import { DUAL_THRESHOLDS, type DualThresholds } from './thresholds.js';

export const work = workspace(CELLS, VECTOR_NAMES);

export const count = Object.defineProperties(
  {},
  Object.fromEntries(COUNT_NAMES.map((name) => [name, { get: () => size(name) }])),
) as Readonly<Record<CountName, Index>>;

export const limits = (): DualThresholds => DUAL_THRESHOLDS[precision()];

export const matrixOf = (s: IndexLike): Vector => work.matrices.row(s, count.packed);
export const linearOf = (s: IndexLike): Vector => work.linears.row(s, count.variables);
export const slopeOf = (s: IndexLike): Vector => work.slopes.row(s, count.variables);
export const centerOf = (s: IndexLike): Vector => work.centers.row(s, count.variables);

/** into = the cost's centre, or 0 if it has none. */
export function copyOrigin(into: Vector): void {
  when(
    count.centred,
    () => copy(into, centerOf(0)),
    () => fill(into, 0),
  );
}

/** Sets each constraint's goal to its plain value. */
export function resetGoals(): void {
  range(1, count.rows, (s) => work.goals.set(s, work.values.get(s)));
}

export const firstEquality = (): Index => count.dense.sub(count.equalities);

/** The part of a vector with one entry a row that belongs to each kind of constraint. */
export function byKind(vector: Vector): Record<'quadratic' | 'inequality' | 'equality' | 'lower' | 'upper', Vector> {
  return {
    quadratic: vector.slice(1, count.quadratics),
    inequality: vector.slice(count.curved, count.inequalities),
    equality: vector.slice(firstEquality(), count.equalities),
    lower: vector.slice(count.dense, count.lowers),
    upper: vector.slice(count.dense.add(count.lowers), count.uppers),
  };
}

/** Visits each constraint. `free` marks an equality, whose multiplier may have either sign. */
export function eachConstraint(body: (s: Index, free: boolean) => void): void {
  range(1, firstEquality(), (s) => body(s, false));
  range(firstEquality(), count.dense, (s) => body(s, true));
  range(count.dense, count.rows, (s) => body(s, false));
}

/** Visits each bound's row s, which is `sign * x[j] + constant <= 0`. */
export function eachBound(body: (s: Index, j: Index, sign: 1 | -1) => void): void {
  each(count.lowers, (j) => body(count.dense.add(j), j, -1));
  each(count.uppers, (j) => body(count.dense.add(count.lowers).add(j), j, 1));
}

export const signed = (value: Num, sign: 1 | -1): Num => (sign === 1 ? value : value.neg());

/** into = the sum of the constraints' vectors, each times its weight. */
export function combineRows(into: Vector, weights: Vector, vectorOf: (s: Index) => Vector = slopeOf): void {
  fill(into, 0);
  addRows(
    into,
    count.dense.sub(1),
    (k) => vectorOf(k.add(1)),
    (k) => weights.get(k.add(1)),
  );
  eachBound((s, j, sign) => into.set(j, into.get(j).add(signed(weights.get(s), sign))));
}

/** Runs a routine that works on the lanes named by `work.chosen`. */
export function onLanes(lanes: Mask, run: () => void): void {
  work.chosen.setMask(lanes);
  run();
}
