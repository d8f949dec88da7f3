// Choosing some entries of each instance's row, without sorting and without indices.

import type { Real } from './values.js';

const SHARES_OF_BEST = [1, 0.75, 0.5, 0.2, 0];

/** The first `room` of the ones in each row. */
export const firstOf = (ones: Real, room: Real | number): Real => ones.cumulate(2).within(room).select(ones, 0);

/** Ones at no more than `room` of the positive scores: the highest, and others in bands of their share of it. */
export function strongest(scores: Real, room: Real | number): Real {
  const { arena } = scores;
  const best = scores.max(2).atLeast(arena.tiny);
  const bars = best.mul(arena.column(SHARES_OF_BEST)).atLeast(arena.tiny);
  const fits = scores.reaches(bars).ones().sum(2).within(room);
  return firstOf(scores.reaches(fits.select(bars, best).min(1)).ones(), room);
}

/** A matrix of `slots` rows, in which row j has a 1 at the j-th of the ones. It gathers them, and scatters them back. */
export function selector(ones: Real, slots: number): Real {
  const ordinals = ones.arena.table('ordinals', slots, 1, (slot) => slot + 1);
  return ones.cumulate(2).mul(ones).sub(ordinals).abs().below(0.5).ones();
}
