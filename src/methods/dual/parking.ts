// The candidate's errors are of second order in the step. Once they should be within the tolerance, the lane waits
// for the others, so that a group is judged once and not once for each lane.

import { dot, has, index, maxNorm, routine, setting, sumOfProducts, when, type Num } from '../../kernel/language.js';
import { hasIterationsLeft } from './attempts.js';
import { correctCandidate } from './correction.js';
import { byKind, count, limits, onLanes, work } from './state.js';

/** From this iteration on, every candidate is judged, so that an unfinished instance has a best point. */
const CAREFUL_FROM = 12;

/** The squares of the candidate's relative error, and of the share of it that a correction would leave. */
function predictError(): { squaredError: Num; squaredShare: Num } {
  const { shift, x, floor } = work;
  const squaredReach = sumOfProducts(count.variables, (i) => {
    // With centres, the size of x says nothing of the problem's scale.
    const reach = x.get(i).abs().mul(index(0).lt(count.centred).not().toNumber()).max(floor.get(i));
    return [reach, reach];
  });
  // A constraint's error goes with the shift squared, and the slope's with the shift times the quadratics' step.
  const step = byKind(work.step).quadratic;
  const squaredShift = dot(shift, shift).div(squaredReach);
  const squaredShare = squaredShift.max(dot(step, step));
  return { squaredError: squaredShift.mul(squaredShare), squaredShare };
}

export const parkIfNear = routine('parkIfNear', () => {
  const running = work.running.getMask();
  const late = work.iterations.get().ge(CAREFUL_FROM).or(hasIterationsLeft().not());
  work.careful.setWhere(running.and(late), 1);
  const mayPark = running.and(maxNorm(work.step).lt(limits().far)).andNot(work.careful.getMask());
  const { squaredError, squaredShare } = predictError();
  const allowed = setting('tolerance').mul(setting('tolerance'));
  const near = count.quadratics.toNumber().eq(0).or(squaredError.le(allowed));
  // Warm lanes get this far together. Cold ones take turns, and the group would pay for each turn's correction.
  const correctable = mayPark.and(work.isWarm.getMask()).andNot(near).and(squaredError.mul(squaredShare).le(allowed));
  when(has('start'), () => when(correctable, () => onLanes(correctable, correctCandidate)));
  const parks = mayPark.and(near).or(correctable);
  work.parked.setWhere(parks, 1);
  work.running.setWhere(parks, 0);
});
