// Which rows bind at the answer. An active bound holds its variable, and any other active row enters the echelon form.
// A soft row is active only while its multiplier is below its price.

import {
  assign,
  fill,
  gather,
  loop,
  routine,
  scatter,
  scoped,
  variable,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { eachPresent, type Model } from '../../model/model.js';
import type { RowBlock } from '../../model/rows/row-block.js';
import { along, denseNormal } from '../../model/rows/row.js';
import { enterRow, type Echelon } from './echelon.js';
import { isPaid, type Linearisation } from './linearise.js';
import { binds, isPinned, reachOf } from './row-states.js';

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
  const mayBind = (s: Index): Mask => answer.y.get(s).gt(0).andNot(isPaid(linear, s));
  const enterSlope = (block: RowBlock, k: Num, active: Mask): void => {
    scoped(() => block.slopes.gather(incoming, k));
    assign(incoming, (j) => active.select(incoming.get(j), 0));
    enterRow(echelon, k.add(block.rows.first.toNumber()));
  };

  echelon.clear();
  const planes = [...linear.planes].sort((one, other) => Number(other.domain.isFree) - Number(one.domain.isFree));
  eachPresent(planes, (block) =>
    eachActive(
      model,
      (note) => {
        block.eachRow(({ s, domain, normal }) => {
          const k = s.sub(block.rows.first);
          if (domain.isFree) return note(k, solved.get().andNot(isPaid(linear, s)));
          const lanes = mayBind(s);
          when(lanes, () => note(k, lanes.and(binds(linear, s, along(normal, answer.x), reachOf(linear, normal)))));
        });
        const { stated } = block;
        stated.withMirror(() =>
          loop(0, stated.count, (k) => {
            const pinned = isPinned(linear, stated, k).andNot(isPaid(linear, stated.at(k)));
            when(pinned, () => note(k, pinned));
          }),
        );
      },
      (k, active) => enterSlope(block, k, active),
    ),
  );

  const { quadratics } = model;
  eachPresent([quadratics], ({ rows, slopes }) =>
    eachActive(
      model,
      (note) =>
        loop(0, rows.count, (k) => {
          const [s, lanes] = [rows.at(k), mayBind(rows.at(k))];
          when(lanes, () =>
            note(k, lanes.and(binds(linear, s, linear.rises.get(k), reachOf(linear, denseNormal(slopes.row(k)))))),
          );
        }),
      (k, active) => {
        gather(noise, linear.noises, k);
        enterSlope(quadratics, k, active);
      },
    ),
  );
});

/**
 * Visits each lane's first active row, then its second, and so on, among those that `find` notes in order. Neighbours
 * seldom have the same rows active, so this takes far fewer turns than there are rows that are active in some lane.
 */
export function eachActive(
  model: Model,
  find: (note: (k: Index, active: Mask) => void) => void,
  visit: (k: Num, active: Mask) => void,
): void {
  const [list, length] = [model.scratch.columns.take(), variable(0)];
  find((k, active) =>
    scoped(() => {
      const entry = model.scratch.numbers.take();
      entry.set(0, k.toNumber());
      scatter(entry, list, length);
      length.set(length.add(active.select(1, 0)));
    }),
  );
  loop(0, length.largestLane(), (turn) => {
    const active = turn.toNumber().lt(length);
    visit(active.select(list.get(turn), 0), active);
  });
}
