// Brings the soft rows' prices and stiffnesses into the model, and into its units.

import { anyOf, fill, has, loop, maskVariable, num, variable, when, type Mask } from '../kernel/language.js';
import { NO_LIMIT } from '../problem/batch.js';
import type { RowKind } from '../problem/parts.js';
import type { Model } from './model.js';
import { softFieldsOf } from './penalties.js';
import { logOfSize } from './scaling/size.js';
import { thresholds } from './thresholds.js';

/** Reads them in the caller's units, and returns the lanes where they are valid. */
export function loadPenalties({ penalties, blocks }: Model): Mask {
  const { prices, stiffnesses } = penalties;
  const { huge } = thresholds();
  const valid = maskVariable(true);
  fill(prices, huge);
  fill(stiffnesses, 0);
  for (const block of blocks.filter(({ form }) => form !== 'axis')) {
    const ports = softFieldsOf(block.kind as RowKind);
    when(anyOf(...ports.map(has)), () => {
      block.readRows(ports[0], prices, (same) => same);
      block.readRows(ports[1], stiffnesses, (same) => same);
      loop(block.rows.first, block.rows.at(block.rows.count), (s) => {
        const { price, stiffness } = penalties.at(s);
        const sound = price.ge(0).and(stiffness.ge(0)).andNot(price.isNaN().or(stiffness.isNaN()));
        const soft = sound.and(price.max(stiffness).lt(NO_LIMIT));
        valid.require(sound);
        prices.set(s, soft.select(price, huge));
        stiffnesses.set(s, soft.select(stiffness, 0));
      });
    });
  }
  return valid;
}

/** Once the rows have their sizes. Where the cost is zero and has no size of its own, it gets that of the penalties. */
export function scalePenalties(model: Model): void {
  const { penalties, sizes, rows } = model;
  const noCost = model.cost.isZero();
  const { huge, tiny } = thresholds();
  when(noCost, () => {
    const largest = variable(0);
    loop(1, rows, (s) => {
      const [own, size] = [penalties.at(s), sizes.get(s)];
      const counts = own.isSoft().and(model.isRowOn(s));
      largest.raiseTo(counts.select(own.price.max(own.stiffness.mul(size)).mul(size), 0));
    });
    sizes.setWhere(0, noCost, logOfSize(largest).exp2());
  });
  const perCost = num(1).div(sizes.get(0));
  loop(1, rows, (s) => {
    const [own, factor] = [penalties.at(s), sizes.get(s).mul(perCost).min(huge)];
    penalties.prices.setWhere(s, own.isSoft(), own.price.mul(factor).min(huge / 2));
    penalties.stiffnesses.setWhere(
      s,
      own.isStiff(),
      own.stiffness
        .mul(factor)
        .mul(sizes.get(s))
        .max(tiny)
        .min(1 / tiny),
    );
  });
}
