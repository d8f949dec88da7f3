// Multipliers prove infeasibility if they combine the constraints into one function that stays positive.
// That function is convex, so it stays positive within height / |tilt| of any point, and is tested near its lowest.

import {
  addProduct,
  addScaled,
  assign,
  copy,
  diagonal,
  dot,
  each,
  factorise,
  fill,
  loop,
  maskVariable,
  maxNorm,
  num,
  routine,
  setting,
  solveFactored,
  sumOfProducts,
  variable,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { addCurvature, offsetFromCenter } from '../dual-function.js';
import { combineRows, copyOrigin, count, eachBound, limits, linearOf, matrixOf, signed, work } from '../state.js';
import { conclude, keepAnswer } from './answer.js';
import { BEYOND_ROUNDING, DESCENT_PASSES, LEFTOVER } from '../../../model/thresholds.js';

/** The combination's value at a point. Its slope there is left in `tilt`. */
function combineAt(point: Vector, tilt: Vector): Num {
  const { certificate: y, scratchA, scratchE: bent } = work;
  const height = variable(0);
  combineRows(tilt, y, linearOf);
  loop(1, count.rows, (s) => height.addProduct(y.get(s), work.constants.get(s)));
  loop(1, count.curved, (s) =>
    when(y.get(s).gt(0), () => {
      const offset = offsetFromCenter(scratchA, point, s);
      fill(bent, 0);
      addProduct(bent, matrixOf(s), offset);
      addScaled(tilt, y.get(s), bent);
      height.addProduct(y.get(s), dot(linearOf(s), offset).mulAdd(0.5, dot(bent, offset)));
    }),
  );
  loop(count.curved, count.dense, (s) => height.addProduct(y.get(s), dot(linearOf(s), point)));
  eachBound((s, j, sign) => height.addProduct(y.get(s), signed(point.get(j), sign)));
  return height;
}

/** How much of the combination's value at a point could be rounding. */
function roundingAt(point: Vector): Num {
  const y = work.certificate;
  const terms = variable(0);
  const weighed = (weight: (i: Index) => Num, offset: Vector): Num =>
    sumOfProducts(count.variables, (i) => [weight(i), offset.get(i).abs()]);
  const line = (s: Index, offset: Vector): Num => weighed((i) => linearOf(s).get(i).abs(), offset);
  loop(1, count.rows, (s) => terms.addProduct(y.get(s).abs(), work.constants.get(s).abs()));
  loop(1, count.curved, (s) => {
    const offset = offsetFromCenter(work.scratchA, point, s);
    // No entry of a convex matrix exceeds the geometric mean of its two diagonal entries.
    const curve = weighed((i) => diagonal(matrixOf(s), i).get().abs().sqrt(), offset);
    terms.addProduct(y.get(s), line(s, offset).mulAdd(curve, curve));
  });
  loop(count.curved, count.dense, (s) => terms.addProduct(y.get(s).abs(), line(s, point)));
  return terms.mul(BEYOND_ROUNDING * limits().epsilon);
}

/** Moves the point down the directions in which the combination curves. Updates `tilt`, and returns the change in height. */
function descend(point: Vector, tilt: Vector, curvature: Vector): Num {
  const { scratchD: move, scratchE: before } = work;
  const change = variable(0);
  loop(0, DESCENT_PASSES, () => {
    assign(move, (i) => tilt.get(i).neg());
    solveFactored(work.factor, count.variables, move);
    copy(before, tilt);
    addProduct(tilt, curvature, move);
    change.addProduct(0.5, dot(before, move).add(dot(tilt, move)));
    addScaled(point, num(1), move);
  });
  return change;
}

/** How far from the origin the combined linear rows lie. In the caller's units, that may be far beyond 1. */
function distanceOfPlanes(): Num {
  const [constants, slopes] = [variable(0), variable(0)];
  const add = (s: Index, slope: Num): void => {
    const share = work.certificate.get(s).abs();
    constants.addProduct(share, work.constants.get(s).abs());
    slopes.addProduct(share, slope);
  };
  loop(count.curved, count.dense, (s) => add(s, maxNorm(linearOf(s))));
  loop(count.dense, count.rows, (s) => add(s, num(1)));
  return slopes.gt(0).select(constants.div(slopes), 0);
}

/**
 * A small tilt must come from cancellation in each variable: otherwise it leads to a distant feasible point. Only
 * multipliers that are mere leftovers may leave a tilt, and then as little in the caller's units as in the variable's own.
 */
function staysPositiveFarOut(point: Vector, height: Num, tilt: Vector, curvature: Vector): Mask {
  const { certificate: y, scratchD: terms, scratchE: leftovers } = work;
  const { far } = limits();
  const reach = maxNorm(point, 1);
  assign(terms, (i) => diagonal(curvature, i).get().abs().sqrt());
  const curvedReach = maxNorm(terms).mul(reach);
  assign(terms, (i) => terms.get(i).mul(curvedReach));
  fill(leftovers, 0);
  const leftover = (s: Index): Num => y.get(s).ne(0).select(LEFTOVER, 0);
  loop(1, count.dense, (s) =>
    each(count.variables, (i) => {
      const entry = linearOf(s).get(i).abs();
      terms.set(i, terms.get(i).mulAdd(y.get(s).abs(), entry));
      leftovers.set(i, leftovers.get(i).mulAdd(leftover(s), entry));
    }),
  );
  eachBound((s, j) => {
    terms.set(j, terms.get(j).add(y.get(s)));
    leftovers.set(j, leftovers.get(j).add(leftover(s)));
  });
  const steepness = dot(tilt, tilt).sqrt().mul(far);
  const holds = maskVariable(
    height
      .add(steepness)
      .isFinite()
      .and(height.gt(steepness.mul(reach.max(distanceOfPlanes())))),
  );
  holds.require(steepness.le(maxNorm(terms)));
  each(count.variables, (i) => {
    const own = tilt.get(i).abs().mul(far);
    holds.require(own.le(terms.get(i).max(leftovers.get(i).min(height.mul(work.units.get(i))))));
  });
  return holds;
}

/** Ends the chosen lanes whose `certificate` holds. It is scaled to a largest entry of 1. */
export const testCertificate = routine('testCertificate', () => {
  const { certificate: y, scratchB: tilt, scratchC: point } = work;
  const lanes = work.chosen.getMask().and(work.running.getMask());
  y.set(0, 0);
  const scale = num(1).div(maxNorm(y));
  assign(y, (s) => lanes.select(y.get(s).mul(scale), 0));

  // The NNQP of a fresh certificate still needs the factor of K.
  const [savedFactor, curvature] = [work.savedFactor, work.square.slice(0, count.packed)];
  copy(savedFactor, work.factor);
  fill(work.factor, 0);
  addCurvature(y);
  copy(curvature, work.factor);
  factorise(work.factor, count.variables, (pivot, entry) =>
    entry.gt(limits().tiny).select(pivot.max(0).mulAdd(limits().rayRidge, entry), 1),
  );

  // x may have run off along a flat direction, so the problem's own origin is tried as well.
  const proved = maskVariable(false);
  loop(0, 2, (fromOrigin) => {
    when(
      fromOrigin,
      () => copyOrigin(point),
      () => copy(point, work.x),
    );
    const [start, startRounding] = [combineAt(point, tilt), roundingAt(point)];
    const height = start.add(descend(point, tilt, curvature));
    const beyondDoubt = height.gt(startRounding.max(roundingAt(point)).max(setting('tolerance')));
    proved.set(proved.or(beyondDoubt.and(staysPositiveFarOut(point, height, tilt, curvature))));
  });
  copy(work.factor, savedFactor);
  keepAnswer(lanes.and(proved), work.x, y, 'certificate');
  conclude(lanes.and(proved), 'infeasible');
});
