// The candidate is the answer that a Newton step proposes: y + d, and x + shift. Its errors are of second order in the
// step, even where K is ill-conditioned.

import {
  addScaled,
  dot,
  each,
  fill,
  loop,
  maskVariable,
  maxNorm,
  num,
  routine,
  setting,
  sumOfProducts,
  when,
  type Mask,
  type Num,
} from '../../kernel/language.js';
import { hasStart } from '../../model/start.js';
import type { DualMethod } from './method.js';
import { solveNnqp } from './nnqp/active-set.js';
import { dualThresholds } from './thresholds.js';

export const propose = routine('propose', ({ model, dual, nnqp, candidate }: DualMethod, lanes: Mask): void => {
  each(model.variables, (i) => candidate.x.setWhere(i, lanes, dual.x.get(i).add(nnqp.shift.get(i))));
  model.eachMultiplier((s, domain) => candidate.y.setWhere(s, lanes, nnqp.multiplierAt(s, domain, num(1))));
  model.eachBlock((block) => block.snap?.(candidate, lanes));
});

/** The lanes whose candidate should be within the tolerance. Of the `warm` ones, it corrects those that then are. */
export const finishIfNear = routine('finishIfNear', (method: DualMethod, lanes: Mask, warm: Mask): Mask => {
  const { model, nnqp } = method;
  const sound = lanes.and(maxNorm(nnqp.step).lt(dualThresholds().wildStep));
  const { squaredError, squaredShare } = predictError(method);
  const allowed = setting('tolerance').mul(setting('tolerance'));
  const near = maskVariable(sound.and(model.quadratics.rows.count.toNumber().eq(0).or(squaredError.le(allowed))));
  // Warm lanes get this far together. Cold ones take turns, and the group would pay for each turn's correction.
  when(hasStart(), () => {
    const correctable = sound.and(warm).andNot(near).and(squaredError.mul(squaredShare).le(allowed));
    when(correctable, () => correct(method, correctable));
    near.set(near.or(correctable));
  });
  return near;
});

/** The squares of the candidate's relative error, and of the share of it that a correction would leave. */
function predictError({ model, dual, nnqp }: DualMethod): { squaredError: Num; squaredShare: Num } {
  const squaredReach = sumOfProducts(model.variables, (i) => {
    // With centres, the size of x says nothing of the problem's scale.
    const reach = dual.x.get(i).abs().mul(model.isCentred.not().toNumber()).max(model.units.floor.get(i));
    return [reach, reach];
  });
  // A constraint's error goes with the shift squared, and the slope's with the shift times the quadratics' step.
  const step = model.quadratics.rows.of(nnqp.step);
  const squaredShift = dot(nnqp.shift, nnqp.shift).div(squaredReach);
  const squaredShare = squaredShift.max(dot(step, step));
  return { squaredError: squaredShift.mul(squaredShare), squaredShare };
}

/**
 * Takes the errors of second order out, with the factors that the step has left, for half the work of an iteration.
 * Along the shift, row s curves away from its tangent by shift'A_s shift / 2, and the step turns the Lagrangian's slope
 * by the sum of d_s A_s shift. With both in it, the NNQP is solved on from where it stands.
 */
function correct(method: DualMethod, lanes: Mask): void {
  const { model, nnqp, candidate } = method;
  const { goals, shift, step } = nnqp;
  const { rows, functions } = model.quadratics;
  const [bent, turn] = model.scratch.vectors.takeMany(2);
  fill(turn, 0);
  nnqp.resetGoals();
  loop(0, rows.count, (k) => {
    const s = rows.at(k);
    const bends = lanes.andNot(candidate.y.get(s).eq(0).and(step.get(s).eq(0)));
    when(bends, () => {
      functions.multiply(k, bent, shift);
      goals.setWhere(s, bends, model.values.get(s).mulAdd(0.5, dot(bent, shift)));
      addScaled(turn, step.get(s), bent);
    });
  });
  nnqp.refreshGoals();
  nnqp.addPull(turn, lanes);
  solveNnqp(nnqp, lanes);
  propose(method, lanes);
}
