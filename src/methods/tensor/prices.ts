// Soft rows. Breaking one by v costs price v + stiffness v² / 2, and its multiplier is then price + stiffness v.

import { rowDots, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import { NO_LIMIT, type Batch } from '../../problem/batch.js';
import type { Numbers } from '../../engines/tensor/ops/device.js';
import { ROW_KINDS } from '../../problem/parts.js';
import { joinRows, loadField, type Part } from './rows.js';
import { PRICE_ROUNDINGS } from './thresholds.js';

/** A number for each row. A hard row's price is huge, and its stiffness is 0. */
export interface Prices {
  /** 1 for a soft row. */
  soft: Real;
  price: Real;
  stiffness: Real;
  /** Whether the problem has a stiffness among its fields. */
  elastic: boolean;
}

export const hasStiffness = ({ fields }: Batch<Numbers>): boolean =>
  ROW_KINDS.some((kind) => fields[`${kind}.stiffness`]);

/** A price or a stiffness that is negative or NaN leaves the row a negative price. */
export function loadPrices(part: Part): Prices {
  const { arena, batch } = part;
  const load = (field: 'price' | 'stiffness'): Real =>
    joinRows(part, 1, (kind, length) => {
      if (kind === 'lower' || kind === 'upper') return arena.filled(1, length, NO_LIMIT);
      const isHard = !batch.fields[`${kind}.price`] && !batch.fields[`${kind}.stiffness`];
      return loadField(part, `${kind}.${field}`, 1, length) ?? arena.filled(1, length, isHard ? NO_LIMIT : 0);
    });
  const [price, stiffness] = [load('price'), load('stiffness')];
  const valid = price.reaches(0).and(stiffness.reaches(0));
  const soft = valid.and(price.below(NO_LIMIT)).and(stiffness.below(NO_LIMIT));
  return {
    soft: soft.ones(),
    price: soft.select(price, valid.select(arena.huge, -1)),
    stiffness: soft.select(stiffness, 0),
    elastic: hasStiffness(batch),
  };
}

/** The prices of a cost and of rows that were multiplied by their weights. */
export function scalePrices(prices: Prices, costWeight: Real, rowWeights: Real): Prices {
  const { huge } = rowWeights.arena;
  const rate = costWeight.div(rowWeights);
  const price = prices.soft.above(0).select(prices.price.mul(rate).atMost(huge), huge);
  return { ...prices, price, stiffness: prices.stiffness.mul(rate).div(rowWeights).atMost(huge) };
}

/** The largest size of each row's multiplier. */
export const ceilingOf = ({ price, stiffness }: Prices): Real => stiffness.above(0).select(price.arena.huge, price);

/** By how much each row is broken, from the rows' values. */
export const excessOf = (values: Real, free: Real): Real => free.above(0).select(values.abs(), values.atLeast(0));

/** What the rows cost together, each broken by its amount. */
export function penaltyOf({ soft, price, stiffness }: Prices, amounts: Real): Real {
  return soft
    .above(0)
    .select(amounts.mul(price.add(stiffness.mul(amounts).mul(0.5))), 0)
    .sum(2);
}

/** What the stiffnesses take from the Lagrangian, where multipliers are beyond their prices. */
export function strainOf({ price, stiffness }: Prices, y: Real): Real {
  const beyond = y.abs().sub(price).atLeast(0);
  return rowDots(beyond, stiffness.above(0).select(beyond.div(stiffness), 0)).mul(0.5);
}

/** Whether each multiplier has reached its price, to rounding. */
export function paysPrice({ soft, price }: Prices, y: Real, epsilon: number): Mask {
  return soft.above(0).and(y.abs().reaches(price.mul(1 - PRICE_ROUNDINGS * epsilon)));
}

/**
 * The part of each row's value that its multiplier pays for. What is left must vanish, as a hard row's value does. A
 * multiplier's last digits leave that part in doubt, and without a stiffness the price pays for any amount.
 */
export function paidFor(prices: Prices, free: Real, y: Real, values: Real, epsilon: number): Real {
  const { price, stiffness } = prices;
  const sign = y
    .below(0)
    .or(y.within(0).and(values.mul(free).below(0)))
    .select(-1, 1);
  const [beyond, doubt] = [y.abs().sub(price), y.abs().mul(PRICE_ROUNDINGS * epsilon)];
  const least = beyond.sub(doubt).atLeast(0).relativeTo(stiffness);
  const most = stiffness.above(0).select(beyond.add(doubt).div(stiffness), y.arena.huge);
  const amounts = values.mul(sign).atMost(most).atLeast(stiffness.above(0).select(least, 0));
  return paysPrice(prices, y, epsilon).select(amounts.mul(sign), 0);
}
