// A soft row's multiplier has breakpoints at 0 and at its price, on either side. It rests at one of them, or is active
// on the piece between two. Only a stiff row has a piece beyond its price.

import type { Mask, Num } from '../../kernel/language.js';
import type { Penalty } from '../../model/penalties.js';
import { thresholds } from '../../model/thresholds.js';

export interface Piece {
  least: Num;
  most: Num;
  /** On this piece the row gives way by compliance (y - base). */
  compliance: Num;
  base: Num;
  /** The lanes where the piece lies on the positive side. */
  positive: Mask;
}

/** The piece on which a multiplier leaves y, upwards if `heading` is positive. In the `free` lanes, 0 is no breakpoint. */
export function pieceAt(penalty: Penalty, y: Num, heading: Num, free: Mask): Piece {
  const { huge } = thresholds();
  const { price } = penalty;
  const positive = y.eq(0).select(heading, y).gt(0);
  const outwards = positive.select(heading, heading.neg()).ge(0);
  const beyond = penalty.isStiff().and(y.abs().gt(price).or(y.abs().eq(price).and(outwards)));
  const [inner, outer] = [beyond.select(price, free.select(price.neg(), 0)), beyond.select(huge, price)];
  return {
    least: positive.select(inner, outer.neg()),
    most: positive.select(outer, inner.neg()),
    compliance: beyond.select(penalty.compliance(), 0),
    base: positive.select(price, price.neg()),
    positive,
  };
}
