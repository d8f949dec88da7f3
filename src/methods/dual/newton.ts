// The Newton step on the dual function, and the candidate answer that it leads to.

import {
  assign,
  copy,
  diagonal,
  each,
  maxNorm,
  num,
  range,
  routine,
  variable,
  when,
  type Num,
} from '../../kernel/language.js';
import { rowProduct, steppedMultiplier } from './dual-function.js';
import { restartNnqp, solveNnqp, startNnqp } from './nnqp/active-set.js';
import {
  combineRows,
  count,
  eachBound,
  eachConstraint,
  limits,
  onLanes,
  resetGoals,
  signed,
  slopeOf,
  work,
} from './state.js';

/** Straightening that changes no goal by more than this share needs no safeguard. */
const SLIGHT_BEND = 1e-6;

/**
 * Sets the goals: the rows' values, with each ellipsoid's replaced as Newton's method on 1 / distance would have it,
 * which is close to linear in the multiplier. That step makes K grow by the distance in radii, which shortens every
 * move of x alike, so the linear rows ask for as much more. Returns the least and the largest factor that a value got.
 */
function straighten(): [least: Num, most: Num] {
  const { goals, values, y } = work;
  const [least, most, growth] = [variable(1), variable(1), variable(1)];
  goals.set(0, 0);
  range(1, count.curved, (s) => {
    const value = values.get(s);
    // The squared distance from the ellipsoid's middle, in radii.
    const squared = num(1).mulAdd(work.straightRates.get(s), value);
    const applies = value.gt(0).or(y.get(s).gt(0)).and(squared.gt(0));
    const distance = applies.select(squared, 1).sqrt();
    const factor = applies.select(squared.add(squared).div(distance.add(1)), 1);
    growth.raiseTo(distance);
    goals.set(s, value.mul(factor));
    least.set(least.min(factor));
    most.raiseTo(factor);
    work.priceWeights.set(s, num(1).div(maxNorm(slopeOf(s), limits().epsilon)));
  });
  range(count.curved, count.rows, (s) => goals.set(s, values.get(s).mul(growth)));
  return [least, most];
}

/** Sets `step`, its `shift` of x and its `ascent`, which is the dual function's slope along it. */
export const findNewtonStep = routine('findNewtonStep', () => {
  const running = work.running.getMask();
  copy(work.fromY, work.y);
  assign(work.root, (i) => diagonal(work.factor, i).get().sqrt());
  work.seated.set(running.select(work.seated.get(), 0));
  const [least, most] = straighten();
  startNnqp();
  onLanes(running, solveNnqp);
  work.ascent.set(rowProduct(work.step, work.values));

  const fairShare = rowProduct(work.step, work.goals).div(most.add(most));
  const misled = running.and(most.sub(least).gt(SLIGHT_BEND)).andNot(work.ascent.get().gt(fairShare));
  when(misled, () => {
    resetGoals();
    restartNnqp(misled);
    onLanes(misled, solveNnqp);
    work.ascent.set(rowProduct(work.step, work.values));
  });
});

/** The corrected point x + shift is feasible to second order, even where K is ill-conditioned. */
export const proposeCandidate = routine('proposeCandidate', () => {
  const running = work.running.getMask();
  each(count.variables, (i) => work.candidateX.setWhere(i, running, work.x.get(i).add(work.shift.get(i))));
  eachConstraint((s, free) => work.candidateY.setWhere(s, running, steppedMultiplier(s, free, num(1))));
  // The NNQP meets the bounds to rounding. A weight of -1e-17 would still surprise a caller.
  eachBound((s, j, sign) => {
    const limit = signed(work.constants.get(s), sign).neg();
    const beyond = signed(work.candidateX.get(j).sub(limit), sign).gt(0);
    work.candidateX.setWhere(j, running.and(beyond.or(work.candidateY.get(s).gt(0))), limit);
  });
});

/** Keeps x and the constraints' pull on it, J'y and J'd, before other points overwrite the slopes. */
export const measurePull = routine('measurePull', () => {
  copy(work.fromX, work.x);
  combineRows(work.gradient, work.y);
  combineRows(work.gradientRate, work.step);
});

export function addCostSlope(): void {
  assign(work.gradient, (i) => work.gradient.get(i).add(slopeOf(0).get(i)));
}
