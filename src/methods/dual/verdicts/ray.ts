// The proximal anchor's last move is the candidate for a ray that proves a problem unbounded.

import {
  addProduct,
  addScaled,
  assign,
  call,
  copy,
  diagonal,
  dot,
  each,
  factorise,
  fill,
  index,
  largestOf,
  loop,
  maskVariable,
  maxNorm,
  num,
  packedRow,
  routine,
  setting,
  solveFactored,
  sumOfProducts,
  Vector,
  when,
  type Index,
  type Mask,
  type MaskVariable,
  type Num,
} from '../../../kernel/language.js';
import { count, eachBound, firstEquality, limits, linearOf, matrixOf, onLanes, signed, work } from '../state.js';
import { conclude, keepAnswer } from './answer.js';
import { CLEANING_PASSES, RAY_MARGIN, WIDEST_RAY_MARGIN } from '../../../model/thresholds.js';

const rayMargin = (): Num => setting('tolerance').mul(RAY_MARGIN).min(WIDEST_RAY_MARGIN);
const ray = (): Vector => work.scratchB;
const image = (): Vector => work.scratchC;

/** image = matrix * ray */
function applyToRay(matrix: Vector): void {
  call('applyToRay', [matrix.at], (at) => {
    fill(image(), 0);
    addProduct(image(), new Vector(at, count.packed), ray());
  });
}

function normaliseRay(): void {
  const scale = num(1).div(maxNorm(ray()));
  assign(ray(), (i) => ray().get(i).mul(scale));
}

/** A matrix is flat only by its own standard: one that is small beside its b still bends the ray in the end. */
const perBend = (s: Index): Num => num(1).div(work.bends.get(s).max(limits().tiny));

const riseOf = (s: Index): Num => dot(linearOf(s), ray());

/** Keeps the lanes where no constraint rises along the ray, and no matrix bends it, by `limit` or more. */
function requireFlat(lanes: MaskVariable, limit: number, alsoRequire?: () => Mask): void {
  eachBound((s, j, sign) => lanes.require(signed(ray().get(j), sign).mul(work.isOn.get(s)).lt(limit)));
  loop(1, firstEquality(), (s) => lanes.require(riseOf(s).lt(limit)));
  loop(firstEquality(), count.dense, (s) => lanes.require(riseOf(s).abs().lt(limit)));
  loop(0, count.curved, (s) =>
    when(lanes, () => {
      applyToRay(matrixOf(s));
      const scale = perBend(s);
      assign(image(), (i) => image().get(i).mul(scale));
      lanes.require(maxNorm(image()).lt(limit));
      if (alsoRequire) lanes.require(alsoRequire());
    }),
  );
}

/**
 * Least squares with nearly equal columns has a direction that is flat to rounding and falls a little. The fall that
 * such a curvature would allow is then like the fall made so far, while an endless one dwarfs it.
 */
function outrunsCurvature(descent: Num): Mask {
  applyToRay(matrixOf(0));
  const spread = sumOfProducts(count.variables, (i) => [
    diagonal(matrixOf(0), i).get().abs().sqrt(),
    ray().get(i).abs(),
  ]);
  const curvature = dot(ray(), image()).max(spread.mul(spread).mul(limits().epsilon / 4));
  return descent.mul(descent).gt(curvature.mul(work.values.get(0).neg().max(0)).mul(limits().outrun));
}

/** A row is level only if its terms cancel. One tiny entry alone is a slope, and stops the ray in the end. */
function requireCancellation(lanes: MaskVariable): void {
  const { flat } = limits();
  loop(1, count.dense, (s) => {
    const entry = (i: Index): Num => ray().get(i).abs().gt(flat).select(linearOf(s).get(i), 0);
    const rise = sumOfProducts(count.variables, (i) => [entry(i), ray().get(i)]);
    const excess = s.lt(firstEquality()).toNumber().eq(1).select(rise, rise.abs());
    lanes.require(excess.le(largestOf(count.variables, (i) => entry(i).abs()).mul(limits().nearlyFlat)));
  });
}

/** Ends the chosen lanes whose ray is endless. */
const testRay = routine('testRay', () => {
  const { flat } = limits();
  const endless = maskVariable(work.chosen.getMask().and(work.running.getMask()));
  normaliseRay();
  const [squaredLength, descent] = [dot(ray(), ray()), riseOf(index(0)).neg()];
  endless.require(squaredLength.isFinite().and(descent.gt(rayMargin())));
  endless.require(outrunsCurvature(descent));
  requireFlat(endless, flat, () => dot(ray(), image()).lt(squaredLength.mul(flat / 100)));
  when(endless, () => requireCancellation(endless));
  keepAnswer(endless, work.candidateX, work.candidateY);
  conclude(endless, 'unbounded');
});

/** Projects the ray onto the null space of the matrices and of the rows that it almost runs along. */
const cleanRay = routine('cleanRay', () => {
  const { nearlyFlat, rayRidge } = limits();
  const sum = work.square.slice(0, count.packed);
  fill(sum, 0);
  loop(0, count.curved, (s) => addScaled(sum, perBend(s), matrixOf(s)));
  loop(1, count.dense, (s) => {
    const [level, normal] = [riseOf(s).gt(-nearlyFlat), linearOf(s)];
    each(count.variables, (i) => addScaled(packedRow(sum, i), level.select(normal.get(i), 0), normal));
  });
  eachBound((s, j, sign) => {
    const level = signed(ray().get(j), sign).gt(-nearlyFlat);
    diagonal(sum, j).set(
      diagonal(sum, j)
        .get()
        .add(level.select(work.isOn.get(s), 0)),
    );
  });
  copy(work.factor, sum);
  factorise(work.factor, count.variables, (pivot) => pivot.max(0).add(rayRidge));
  loop(0, CLEANING_PASSES, () => {
    applyToRay(sum);
    solveFactored(work.factor, count.variables, image());
    addScaled(ray(), num(-1), image());
  });
});

/**
 * Tests the step from the anchor to the candidate, in the chosen lanes. It may overwrite the factor of K. A lane that
 * is on such a ray but not yet feasible is left in `work.chosen`: it must not run further out before it is.
 */
export const detectEndlessDescent = routine('detectEndlessDescent', () => {
  const nearlyEndless = maskVariable(work.chosen.getMask());
  assign(ray(), (i) => work.candidateX.get(i).sub(work.anchor.get(i)));
  normaliseRay();
  requireFlat(nearlyEndless, limits().nearlyFlat);
  const feasible = work.violation.get().lt(rayMargin());
  // Without scaling, a small entry passes for a flat direction.
  const suspect = nearlyEndless.and(feasible).andNot(work.keepsUnits.getMask());
  when(suspect, () =>
    loop(0, 2, (attempt) => {
      when(attempt, cleanRay);
      onLanes(suspect, testRay);
    }),
  );
  work.chosen.setMask(nearlyEndless.andNot(feasible));
});
