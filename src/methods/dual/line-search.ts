// Looks along the line for a small slope of the dual function. Its values drown in rounding long before its slope does.

import { maskVariable, variable, when, whileAny, type Mask, type Num } from '../../kernel/language.js';
import type { Point } from '../../model/point.js';
import type { Line } from './line.js';
import { BRACKET_MARGIN, dualThresholds, FLAT_ENOUGH, LEAST_RISE, MOST_TRIALS, TRIAL_GROWTH } from './thresholds.js';

/** Returns the length that it settles on, which is the last one tried. `tryAt` evaluates the rows at x(y), and gives that point. */
export function searchLine(line: Line, lanes: Mask, tryAt: (length: Num) => Point): Num {
  const ascent = line.ascent.get();
  const [length, trials] = [variable(1), variable(0)];
  const [low, lowSlope, high, highSlope] = [variable(0), variable(ascent), variable(0), variable(0)];
  const searching = maskVariable(lanes);
  whileAny(
    () => searching,
    () => {
      // A lane that has its length evaluates the same point again, to the bit.
      const point = tryAt(length);
      const measured = line.dualSlope(point.y);
      const slope = measured.isFinite().select(measured, -dualThresholds().huge);
      trials.set(trials.add(1));
      const overshot = slope.lt(0).and(line.meanSlope(point, length).lt(ascent.mul(LEAST_RISE)));
      const steep = slope.abs().gt(ascent.mul(FLAT_ENOUGH));
      searching.require(ascent.gt(0).and(steep.or(overshot)).and(trials.le(MOST_TRIALS)));
      when(searching, () => {
        const [rising, longest] = [slope.gt(0), line.longest()];
        searching.require(rising.and(length.ge(longest)).not());
        low.setWhere(rising, length);
        lowSlope.setWhere(rising, slope);
        high.set(rising.select(high, length));
        highSlope.set(rising.select(highSlope, slope));
        const share = lowSlope
          .div(lowSlope.sub(highSlope))
          .max(BRACKET_MARGIN)
          .min(1 - BRACKET_MARGIN);
        const next = high.gt(0).select(low.mulAdd(share, high.sub(low)), length.mul(TRIAL_GROWTH).min(longest));
        length.setWhere(searching, trials.eq(MOST_TRIALS).and(low.gt(0)).select(low, next));
      });
    },
  );
  return length;
}
