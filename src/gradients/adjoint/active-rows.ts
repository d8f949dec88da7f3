// Which rows bind at the answer. An active bound holds its variable, and any other active row enters the echelon form.

import {
  assign,
  copy,
  dot,
  fill,
  largestOf,
  loop,
  routine,
  setting,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { eachPresent } from '../../model/model.js';
import { enterRow, type Echelon } from './echelon.js';
import type { Linearisation } from './linearise.js';

/**
 * A row with a multiplier binds if x is on it, to a small share of its limit, or if the multiplier moves x by more than
 * x lies inside. That sets aside the traces of a multiplier which a damped step leaves on a row with room.
 * `rise` is the row's value without its constant, and `reach` is how far x yields to a multiplier of 1.
 */
function binds({ model, loss }: Linearisation, s: Index, rise: Num, reach: Num): Mask {
  const [y, limit] = [loss.answer.y.get(s), model.constants.get(s).neg()];
  const room = limit.sub(rise).mulSub(limit.abs(), setting('touching'));
  return y.gt(0).and(y.mul(reach).mul(reach).ge(room));
}

/** Sets `sides` to -1 where a lower bound holds the variable, to 1 where an upper one does, and elsewhere to 0. */
export function findHeldBounds(linear: Linearisation, sides: Vector): void {
  const { lower, upper, constants } = linear.model;
  const { x, y } = linear.loss.answer;
  fill(sides, 0);
  lower.rows.each((j, s) => sides.setWhere(j, binds(linear, s, x.get(j).neg(), linear.softness.get(j)), -1));
  upper.rows.each((j, s) => {
    // Without lower bounds, this is the upper bound's own row.
    const [other, hasOther] = [lower.rows.at(j), lower.rows.count.toNumber().gt(0)];
    const pinned = hasOther.and(constants.get(other).eq(constants.get(s).neg()));
    const stronger = y.get(s).gt(hasOther.select(y.get(other), 0));
    const atUpper = stronger.and(binds(linear, s, x.get(j), linear.softness.get(j)).or(pinned));
    sides.set(j, atUpper.select(1, pinned.select(-1, sides.get(j))));
  });
}

/** Equalities come first. Quadratics come last, because only their rows carry the error of x, and they know its size. */
export const reduceActiveRows = routine('reduceActiveRows', (echelon: Echelon): void => {
  const { model, linear, incoming, noise } = echelon;
  const { answer, solved } = linear.loss;
  const bindsWith = (s: Index, rise: Num): Mask =>
    binds(
      linear,
      s,
      rise,
      largestOf(incoming.length, (j) => incoming.get(j).abs().mul(linear.softness.get(j))),
    );
  const enter = (s: Index, active: Mask): void =>
    when(active, () => {
      assign(incoming, (j) => active.select(incoming.get(j), 0));
      enterRow(echelon, s);
    });

  echelon.clear();
  const planes = [...linear.planes].sort((one, other) => Number(other.domain.isFree) - Number(one.domain.isFree));
  eachPresent(planes, (block) =>
    block.eachRow(({ s, domain, normal }) =>
      when(domain.isFree ? solved.get() : answer.y.get(s).gt(0), () => {
        normal.copyTo(incoming);
        enter(s, domain.isFree ? solved.get() : bindsWith(s, dot(incoming, answer.x)));
      }),
    ),
  );
  const { rows, functions } = model.quadratics;
  loop(0, rows.count, (k) =>
    when(answer.y.get(rows.at(k)).gt(0), () => {
      copy(incoming, functions.slopes.row(k));
      assign(noise, (j) => functions.curvature.diagonal(k, j).mul(linear.squaredRadii.get(k)));
      enter(rows.at(k), bindsWith(rows.at(k), linear.rises.get(k)));
    }),
  );
});
