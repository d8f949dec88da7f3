// One factorisation of a matrix tells whether it is convex, whether it is definite, and how deep its function goes.

import {
  assign,
  copy,
  each,
  index,
  loop,
  maskVariable,
  packedRow,
  routine,
  sumOfProducts,
  variable,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { Factor } from '../factor.js';
import type { Frame } from '../frame.js';
import { thresholds } from '../thresholds.js';
import type { Curvature, Examination } from './curvature.js';

/** What the pivots of a matrix show. `clear` ones have kept their digits. */
export type Pivots = Record<'positive' | 'clear' | 'exact', Mask>;

/** Factors a matrix whose largest entry is `bend`, with a shift that only rounding could need. It is diagonal outside the `coupled` lanes. */
export function factoriseShifted(factor: Factor, bend: Num, coupled: Mask): Pivots {
  const { roundingShift, definite } = thresholds();
  const [positive, clear, exact] = [maskVariable(true), maskVariable(true), maskVariable(true)];
  const guard = (pivot: Num, entry: Num): Num => {
    const shifted = pivot.mulAdd(roundingShift, entry.eq(0).select(bend, entry));
    const isClear = pivot.gt(entry.mul(definite));
    positive.require(shifted.gt(0));
    clear.require(isClear);
    exact.require(isClear.or(entry.eq(0)));
    return shifted;
  };
  when(
    coupled,
    () => factor.factorise(guard),
    () => factor.factoriseDiagonal(guard),
  );
  return { positive, clear, exact };
}

/** The lanes where a packed matrix has an entry off its diagonal. Its first one usually tells. */
export function isCoupled(matrix: Vector, order: Index): Mask {
  const coupled = maskVariable(false);
  when(index(1).lt(order), () => coupled.set(matrix.get(1).ne(0)));
  when(coupled.not(), () =>
    loop(2, order, (i) => loop(0, i, (j) => coupled.set(coupled.or(packedRow(matrix, i).get(j).ne(0))))),
  );
  return coupled;
}

/** b'A^-1 b, from L^-1 b and 1 / D. */
export function depthOf(solved: Vector, reciprocal: (i: Index) => Num): Num {
  return sumOfProducts(solved.length, (i) => [solved.get(i).mul(reciprocal(i)), solved.get(i)]);
}

export function hasLargeDiagonal(frame: Frame, curvature: Curvature, k: Index): Mask {
  const large = maskVariable(true);
  each(frame.variables, (i) => large.require(curvature.diagonal(k, i).gt(thresholds().leastDiagonal)));
  return large;
}

/** `Curvature.examine`, by a factorisation in each lane. */
export function examineInLanes(frame: Frame, curvature: Curvature, k: Index, bend: Num, b?: Vector): Examination {
  const curved = bend.gt(0);
  const [convex, definite, factored, exact] = [true, false, false, true].map((first) => maskVariable(first));
  const depth = variable(0);
  when(curved, () => {
    const factor = new Factor(frame.takePackedPair()[0], () => frame.variables);
    curvature.copyTo(k, factor.matrix);
    const pivots = factoriseShifted(factor, bend, curvature.isCoupled(k));
    definite.set(curved.and(pivots.clear).and(hasLargeDiagonal(frame, curvature, k)));
    factored.set(curved.and(pivots.positive));
    exact.set(pivots.exact);
    if (!b) return;
    const solved = frame.scratch.vectors.take();
    copy(solved, b);
    factor.solveLower(solved);
    depth.set(depthOf(solved, (i) => factor.reciprocal(i)));
  });
  const doubtful = curved.andNot(factored);
  when(doubtful, () => {
    const [matrix] = frame.takePackedPair();
    curvature.copyTo(k, matrix);
    convex.set(isConvexToRounding(frame, matrix, bend).or(doubtful.not()));
  });
  return { convex, definite, factored, exact, depth };
}

/** It overwrites the matrix. */
const isConvexToRounding = routine('isConvexToRounding', (frame: Frame, matrix: Vector, bend: Num): Mask => {
  const { convex, convexUnscaled } = thresholds();
  const [allowance, positive] = [frame.units.kept.get().select(convexUnscaled, convex), maskVariable(true)];
  assign(matrix, (at) => matrix.get(at).div(bend));
  new Factor(matrix, () => frame.variables).factorise((pivot) => {
    const shifted = pivot.add(allowance);
    positive.require(shifted.gt(0));
    return shifted;
  });
  return positive;
});
