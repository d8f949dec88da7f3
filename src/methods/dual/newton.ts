// The Newton step on the dual function.

import { maskVariable, range, routine, variable, when, whileAny, type Mask, type Num } from '../../kernel/language.js';
import type { DualPoint } from './dual-function.js';
import { solveNnqp } from './nnqp/active-set.js';
import type { Nnqp } from './nnqp/nnqp.js';
import { SLIGHT_STRAIGHTENING } from './thresholds.js';

/**
 * Solves the NNQP at the point, and returns the dual function's slope along its step. `damped` lanes did not take the
 * last step whole, so they may have multipliers outside their working set.
 */
export const findNewtonStep = routine(
  'findNewtonStep',
  (nnqp: Nnqp, { y }: DualPoint, lanes: Mask, damped: Mask): Num => {
    const { model, step, goals } = nnqp;
    nnqp.linearise(y, lanes);
    const [least, most] = straighten(nnqp);
    nnqp.start(damped);

    const [open, straightened] = [maskVariable(lanes), maskVariable(most.sub(least).gt(SLIGHT_STRAIGHTENING))];
    const ascent = variable(0);
    whileAny(
      () => open,
      () => {
        solveNnqp(nnqp, open);
        const given = model.penalties.sumOfGives(step, y);
        ascent.set(model.sumOverRows(step, model.values).sub(given));
        // A straightened step that has lost its ascent gives way to the plain one.
        open.require(straightened.andNot(ascent.gt(model.sumOverRows(step, goals).sub(given).div(most.add(most)))));
        straightened.set(false);
        when(open, () => {
          nnqp.resetGoals();
          nnqp.restart(open);
        });
      },
    );
    return ascent;
  },
);

/**
 * Sets the goals: the rows' values, with each ellipsoid's replaced as Newton's method on 1 / distance would have it,
 * which is close to linear in the multiplier. That step makes K grow by the distance in radii, which shortens every
 * move of x alike, so the other rows ask for as much more. Returns the least and the largest factor that a value got.
 */
function straighten({ model, goals, origin }: Nnqp): [least: Num, most: Num] {
  const { quadratics, values } = model;
  const [least, most, growth] = [variable(1), variable(1), variable(1)];
  goals.set(0, 0);
  quadratics.rows.each((k, s) => {
    const value = values.get(s);
    const squared = quadratics.squaredRadii(k, value);
    const applies = maskVariable(value.gt(0).or(origin.get(s).gt(0)).and(squared.gt(0)));
    // A soft row may not be headed for its surface, and its price keeps K from growing.
    when(model.penalties.arePresent, () => applies.require(model.penalties.at(s).isSoft().not()));
    const distance = applies.select(squared, 1).sqrt();
    const factor = applies.select(squared.add(squared).div(distance.add(1)), 1);
    growth.raiseTo(distance);
    goals.set(s, value.mul(factor));
    least.set(least.min(factor));
    most.raiseTo(factor);
  });
  range(quadratics.rows.at(quadratics.rows.count), model.rows, (s) => goals.set(s, values.get(s).mul(growth)));
  return [least, most];
}
