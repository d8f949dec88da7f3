// One factorisation of a row's matrix tells whether it is convex, whether it is definite, and its ellipsoid's radius.

import {
  assign,
  copy,
  diagonal,
  each,
  factorise,
  maskVariable,
  num,
  solveLower,
  sumOfProducts,
  variable,
  when,
  type Index,
  type Mask,
  type Num,
} from '../../../kernel/language.js';
import { count, limits, linearOf, matrixOf, work } from '../state.js';

/**
 * Examines row s, whose matrix is also in `work.factor`. It leaves masks: in `work.chosen` the lanes where the matrix
 * is convex, and in `work.scalar` those where it is safely definite.
 */
export function examineMatrix(s: Index): void {
  const { ridge, definite } = limits();
  const bend = work.bends.get(s);
  const curved = bend.gt(0);
  const [convex, isDefinite] = [maskVariable(true), maskVariable(curved)];
  const exact = maskVariable(true);
  work.straightRates.set(s, 0);
  work.widenings.set(s, 0);
  when(curved, () => {
    factorise(work.factor, count.variables, (pivot, entry) => {
      const shifted = pivot.mulAdd(ridge / 10, entry.eq(0).select(bend, entry));
      convex.require(shifted.gt(0));
      const clear = pivot.gt(entry.mul(definite));
      isDefinite.require(clear.and(entry.gt(definite)));
      exact.require(clear.or(entry.eq(0)));
      return shifted;
    });
    measureRadius(s, convex.and(curved), exact);
    when(curved.andNot(convex), () => {
      // Without scaling, a small entry may be a small unit, so only the last digits are excused.
      const allowance = work.keepsUnits.getMask().select(ridge / 100, limits().convex);
      const withinRounding = maskVariable(true);
      assign(work.factor, (k) => matrixOf(s).get(k).div(bend));
      factorise(work.factor, count.variables, (pivot) => {
        const shifted = pivot.add(allowance);
        withinRounding.require(shifted.gt(0));
        return shifted;
      });
      convex.set(convex.or(withinRounding));
    });
  });
  work.chosen.setMask(convex.or(curved.not()));
  work.scalar.setMask(isDefinite);
}

/** Entries of rounding size can make a unit huge, and a hair must be a hair in the caller's units too. */
function squaredFloor(s: Index): Num {
  const least = variable(1);
  when(work.leastFloor.get().lt(1), () =>
    each(count.variables, (i) => least.setWhere(diagonal(matrixOf(s), i).get().gt(0), least.min(work.floor.get(i)))),
  );
  return least.mul(least);
}

/**
 * The squared radius is b'A^-1 b - 2c. An ellipsoid of radius 0 has no multiplier, so it is widened by a hair: by a
 * rounding error, or by far less where it is written about its middle and its matrix is `exact`, with no cancellation.
 */
function measureRadius(s: Index, factored: Mask, exact: Mask): void {
  const solved = work.scratchA;
  copy(solved, linearOf(s));
  solveLower(work.factor, count.variables, [solved]);
  const depth = sumOfProducts(count.variables, (i) => [
    solved.get(i).mul(diagonal(work.factor, i).get()),
    solved.get(i),
  ]);
  const given = work.constants.get(s);
  const rounding = given
    .abs()
    .max(squaredFloor(s))
    .mul(limits().ridge / 10);
  const hair = exact.and(depth.eq(0)).select(rounding.min(limits().exactWidening), rounding);
  const isPoint = factored.and(depth.mulSub(2, given).abs().lt(hair.mul(4)));
  const constant = isPoint.select(depth.mul(0.5).mulSub(2, hair), given);
  const squaredRadius = depth.mulSub(2, constant);
  work.constants.set(s, constant);
  work.widenings.set(s, given.sub(constant));
  work.straightRates.set(s, factored.and(squaredRadius.gt(0)).select(num(2).div(squaredRadius), 0));
}
