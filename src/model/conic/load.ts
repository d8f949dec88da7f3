// Reads each lane's instance, scales it, examines it, and writes it as a cone program.

import { each, fill, num, routine, setting, variable, type Mask } from '../../kernel/language.js';
import { cellAt, numberAt } from '../../kernel/sparse/storage.js';
import { NO_LIMIT } from '../../problem/batch.js';
import { logOfSize } from '../scaling/size.js';
import { thresholds } from '../thresholds.js';
import { examine } from './curvatures.js';
import type { ConicModel } from './model.js';
import { findUnits, scaleFunctions, switchOff } from './scaling.js';

export type Loaded = Record<'valid' | 'convex' | 'shifted' | 'rescaled', Mask>;

/** The lanes of `keepsUnits` stay in the caller's units. */
export const load = routine('load', (model: ConicModel, keepsUnits: Mask): Loaded => {
  const { scaling, form, loading } = model;
  model.storage.setConstants();
  const finite = model.given.read();
  for (const vector of [model.matrix.values, model.limits]) fill(vector, 0);
  loading.entries.compute();
  const valid = finite.and(switchOff(scaling));
  const rescaled = findUnits(scaling, keepsUnits);
  scaleFunctions(scaling, model.barrier && setting('smoothing'));
  scaleSlacks(model);
  loading.centers.compute();
  const { convex, shifted } = examine(form.curvatures, scaling.bends, keepsUnits);

  loading.radii.computeSizes();
  each(form.radii.length, (k) => {
    const squared = form.radii.get(k);
    const radius = squared.gt(0).select(squared.max(thresholds().epsilon).sqrt(), 1);
    form.radii.set(k, radius);
    form.perRadius.set(k, num(1).div(radius));
  });
  form.lowering.compute();
  return { valid, convex, shifted, rescaled };
});

/**
 * A slack has its row's size as its unit. Prices have no say in the cost's size, or a dear row would hide the rest, unless
 * they are all of the cost: the least of them then sets it. Where a row is hard, its slack does nothing and costs 1.
 */
function scaleSlacks({ slacks, loading, scaling, barrier }: ConicModel): void {
  const { sizes, perSize, units, perUnit, floors } = scaling;
  const { huge, tiny } = thresholds();
  const cheapest = variable(huge);
  slacks.each(({ variable, owner, sign, entry, price, stiffness }, k) => {
    const given = loading.prices.at(k);
    const [size, soft] = [sizes.get(owner), numberAt(given.price).max(numberAt(given.stiffness)).lt(NO_LIMIT)];
    cellAt(entry).set(soft.select(numberAt(sign).neg(), 0));
    cellAt(price).set(soft.select(numberAt(given.price).mul(size), 0));
    cellAt(stiffness).set(soft.select(numberAt(given.stiffness).mul(size).mul(size), 0));
    const dearness = numberAt(price).max(numberAt(stiffness));
    cheapest.setWhere(dearness.gt(0), cheapest.min(dearness));
    units.set(variable, size);
    perUnit.set(variable, num(1).div(size));
    floors.set(variable, tiny);
  });
  const costless = perSize.get(0).eq(0);
  const size = cheapest.lt(huge).select(logOfSize(cheapest).exp2(), barrier ? 0 : 1);
  sizes.setWhere(0, costless, barrier ? size.max(logOfSize(setting('smoothing')).exp2()) : size);
  perSize.set(0, num(1).div(sizes.get(0)));
  slacks.each(({ entry, price, stiffness }) => {
    cellAt(price).set(
      cellAt(entry)
        .getMask()
        .select(numberAt(price).mul(perSize.get(0)), 1),
    );
    cellAt(stiffness).set(numberAt(stiffness).mul(perSize.get(0)));
  });
}
