// The variables of the Newton step. Without a stiffness they are the multipliers. With one, each multiplier is the sum
// of two shares: one up to the price, and one beyond it that costs its square over twice the stiffness. The dual
// function is smooth in the shares, and each lies in an interval.

import { join, type Real } from '../../engines/tensor/ops/values.js';
import type { Model } from './model.js';

/** Where the shares may lie. Those of the prices come first, and then any of the stiffnesses. */
export interface Intervals {
  /** 1 for a share of either sign, and for one that may be other than zero at all. */
  free: Real;
  live: Real;
  /** The largest size of each, if any row is soft. */
  ceiling?: Real;
  /** The inverse of the stiffness, and 0 for the share of a price. */
  compliance?: Real;
}

export interface Shares extends Intervals {
  y: Real;
  /** The dual function's gradient. Its Hessian is -w'w, less the compliance on its diagonal. */
  g: Real;
  w: Real;
}

/** From the rows' multipliers, values and columns of w. */
export function sharesOf({ free, live, prices }: Model, y: Real, values: Real, w: Real): Shares {
  if (!prices) return { free, live, y, g: values, w };
  const { price, stiffness, elastic } = prices;
  const priced = price.above(0).select(live, 0);
  if (!elastic) return { free, live: priced, ceiling: price, y, g: values, w };
  const { arena } = y;
  const rows = y.shape[2];
  const stiff = stiffness.above(0).ones().mul(live);
  const compliance = stiff.relativeTo(stiffness);
  const upToPrice = y.atMost(price).atLeast(price.neg());
  const beyond = y.sub(upToPrice);
  return {
    free: join([free, free], 2),
    live: join([priced, stiff], 2),
    ceiling: join([price, arena.filled(1, rows, arena.huge)], 2),
    compliance: join([arena.filled(1, rows, 0), compliance], 2),
    y: join([upToPrice, beyond], 2),
    g: join([values, values.sub(beyond.mul(compliance))], 2),
    w: join([w, w], 2),
  };
}

/** A number for each share, from one for each row. */
export const perShare = ({ compliance }: Intervals, rows: Real): Real => (compliance ? join([rows, rows], 2) : rows);

/** A number for each row: the sum of those of its shares. */
export function perRow({ compliance }: Intervals, shares: Real): Real {
  const rows = shares.shape[2] / 2;
  return compliance ? shares.columns(0, rows).add(shares.columns(rows, rows)) : shares;
}

/** The least value of each share. */
export const floorOf = ({ free, ceiling }: Intervals): Real => free.mul(ceiling?.neg() ?? -free.arena.huge);

/** The rows' multipliers after the step d. Rounding takes no share out of its interval, nor leaves it short of an end. */
export function advance(shares: Shares, d: Real): Real {
  const { y, ceiling } = shares;
  const floor = floorOf(shares);
  if (!ceiling) return y.add(d).atLeast(floor);
  const inside = y.add(d).atLeast(floor).atMost(ceiling);
  return perRow(shares, d.reaches(ceiling.sub(y)).select(ceiling, d.within(floor.sub(y)).select(floor, inside)));
}
