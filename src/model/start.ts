// Where the caller would have a method begin.

import {
  anyOf,
  each,
  fill,
  has,
  loop,
  maskVariable,
  range,
  read,
  readOrZero,
  routine,
  when,
  type Index,
  type Mask,
} from '../kernel/language.js';
import { isFinite } from './fields.js';
import type { Model } from './model.js';
import type { Point } from './point.js';
import { MULTIPLIER_KINDS } from '../problem/solution.js';

/** 1 if the job has a start, else 0. */
export const hasStart = (): Index => anyOf(...['x', 'status', ...MULTIPLIER_KINDS].map((name) => has(`start.${name}`)));

/**
 * Sets the point to the caller's start, in the model's units, and returns the lanes that have a usable one. The others,
 * and those that must start `cold`, get the cost's origin and no multipliers.
 */
export const loadStart = routine('loadStart', (model: Model, { x, y }: Point, cold: Mask): Mask => {
  const { penalties, scratch, sizes, units } = model;
  const warm = maskVariable(false);
  model.cost.copyOrigin(x);
  fill(y, 0);
  when(hasStart(), () => {
    const [status, givenX, givenY] = [scratch.numbers.take(), scratch.vectors.take(), scratch.columns.take()];
    readOrZero('start.status', status);
    warm.set(status.get(0).eq(0).andNot(cold));
    model.eachBlock((block) => block.readRows(`start.${block.kind}`, givenY, (net) => net.neg()));
    range(1, model.rows, (s) => {
      givenY.set(s, givenY.get(s).mul(sizes.get(s)).div(sizes.get(0)));
      warm.require(givenY.get(s).isFinite());
    });
    when(has('start.x'), () => {
      read('start.x', givenX);
      warm.require(isFinite(givenX));
      each(model.variables, (i) => x.setWhere(i, warm, givenX.get(i).mul(units.reciprocal.get(i))));
    });
    model.eachMultiplier((s, domain) => y.set(s, warm.and(model.isRowOn(s)).select(domain.project(givenY.get(s)), 0)));
    when(penalties.arePresent, () =>
      loop(1, model.rows, (s) => y.setWhere(s, penalties.at(s).isStiff().not(), penalties.at(s).clamp(y.get(s)))),
    );
  });
  return warm;
});
