// Looks along the step for a small slope d'g(y + t d). Values of the dual function drown in rounding long before it.

import { maskVariable, routine, sumOfProducts, variable, when, whileAny, type Num } from '../../kernel/language.js';
import { evaluateDual, rowProduct } from './dual-function.js';
import { count, eachConstraint, limits, work } from './state.js';
import { FLAT_ENOUGH, LONGEST_STEP } from './thresholds.js';

/** A trial past the top must have risen by this share of what the first slope promised, or y can cycle. */
const LEAST_RISE = 1e-3;
const MOST_TRIALS = 30;
const GROWTH = 3;
/** A trial keeps this share of the bracket between itself and either end. */
const MARGIN = 0.1;

/** The longest step that keeps every multiplier's sign. */
function longestStep(): Num {
  const longest = variable(LONGEST_STEP);
  eachConstraint((s, free) => {
    if (free) return;
    const fall = work.step.get(s).neg();
    longest.setWhere(fall.gt(0), longest.min(work.fromY.get(s).div(fall)));
  });
  return longest;
}

/** The dual function's rise over the step's length, in a closed form that is free of its values' rounding. */
function meanSlope(): Num {
  const { gradientRate, x, fromX } = work;
  const rise = sumOfProducts(count.variables, (i) => [gradientRate.get(i), x.get(i).sub(fromX.get(i))]);
  return work.ascent.get().mulAdd(0.5, rise);
}

/** Moves each running lane to its next y, and evaluates the dual function there. Without ascent, the step is 1. */
export const searchLine = routine('searchLine', () => {
  const [running, ascent] = [work.running.getMask(), work.ascent.get()];
  const [length, trials] = [variable(1), variable(0)];
  const [low, lowSlope, high, highSlope] = [variable(0), variable(ascent), variable(0), variable(0)];
  const searching = maskVariable(running);
  whileAny(
    () => searching,
    () => {
      // A lane that has its length evaluates the same point again, to the bit.
      work.stepLength.set(length);
      evaluateDual();
      const measured = rowProduct(work.step, work.values);
      const slope = measured.isFinite().select(measured, -limits().huge);
      trials.set(trials.add(1));
      const overshot = slope.lt(0).and(meanSlope().lt(ascent.mul(LEAST_RISE)));
      const steep = slope.abs().gt(ascent.mul(FLAT_ENOUGH));
      searching.require(ascent.gt(0).and(steep.or(overshot)).and(trials.le(MOST_TRIALS)));
      when(searching, () => {
        const [rising, longest] = [slope.gt(0), longestStep()];
        searching.require(rising.and(length.ge(longest)).not());
        low.setWhere(rising, length);
        lowSlope.setWhere(rising, slope);
        high.set(rising.select(high, length));
        highSlope.set(rising.select(highSlope, slope));
        const share = lowSlope
          .div(lowSlope.sub(highSlope))
          .max(MARGIN)
          .min(1 - MARGIN);
        const next = high.gt(0).select(low.mulAdd(share, high.sub(low)), length.mul(GROWTH).min(longest));
        length.setWhere(searching, trials.eq(MOST_TRIALS).and(low.gt(0)).select(low, next));
      });
    },
  );
  work.damped.setMask(running.and(length.ne(1)));
});
