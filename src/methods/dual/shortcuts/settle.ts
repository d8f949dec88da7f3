// New data move a kept working set off its limits. This brings it back, as a step of a dual active-set method does: the
// multipliers head for the values that meet every active direction, and one that reaches the end of its piece is dropped.

import {
  assign,
  each,
  loop,
  maskVariable,
  num,
  pick,
  routine,
  scoped,
  variable,
  when,
  whileAny,
  type Mask,
  type Vector,
} from '../../../kernel/language.js';
import { dropRow } from '../slots.js';
import type { Coupled } from './coupled.js';

export const settle = routine('settleWorkingSet', (coupled: Coupled): void => {
  const { couplings, set, values } = coupled;
  const open = maskVariable(set.size.get().gt(0));
  whileAny(
    () => open,
    () => {
      assign(values, (d) => couplings.changed(values.get(d), d));
      open.require(stepTowardsLimits(coupled, open));
    },
  );
});

/** Returns the lanes that have dropped a direction on the way. */
function stepTowardsLimits(coupled: Coupled, lanes: Mask): Mask {
  const { couplings, limits, set } = coupled;
  const [top, nowhere] = [set.inUse(), set.capacity.toNumber()];
  const leaving = variable(nowhere);
  scoped(() => {
    const rates = set.scratch.bySlot.take();
    findExcesses(coupled, rates.slice(0, top), lanes);
    set.gram.leading(top).solve(rates);

    const [length, resting, end] = [variable(lanes.select(1, 0)), variable(0), variable(0)];
    loop(0, top, (k) => {
      const [{ direction, y, least, most }, rate] = [set.slot(k), rates.get(k)];
      const own = rate.lt(0).select(least.get(), most.get());
      const [room, isPinned] = [own.sub(y.get()).abs(), least.get().eq(most.get())];
      const blocks = lanes.and(k.toNumber().lt(set.size.get())).and(isPinned.or(rate.abs().mul(length).gt(room)));
      when(blocks, () => {
        length.setWhere(blocks, isPinned.select(0, room.div(rate.abs())));
        leaving.setWhere(blocks, k.toNumber());
        resting.setWhere(blocks, direction.get());
        end.setWhere(blocks, own);
      });
    });
    each(top, (k) => {
      const { y, least, most } = set.slot(k);
      y.setWhere(lanes, y.get().mulAdd(length, rates.get(k)).max(least.get()).min(most.get()));
    });
    couplings.weigh(lanes, set.slot(0), num(0), set, top, (k) => lanes.select(length.mul(rates.get(k)).neg(), 0));
    const blocked = leaving.lt(nowhere);
    when(blocked, () => limits.change(blocked, resting, blocked.not(), end));
  });
  const blocked = leaving.lt(nowhere);
  when(blocked, () => dropRow(set, leaving));
  return blocked;
}

/** into = by how much each active direction's value lies above where its multiplier would have it. */
function findExcesses({ limits, set, values }: Coupled, into: Vector, lanes: Mask): void {
  loop(0, into.length, (k) => {
    const { direction, y, least, most } = set.slot(k);
    const { lower, upper, penalty } = limits.of(direction.get());
    const limit = least.get().add(most.get()).gt(0).select(upper, lower);
    const excess = pick(values, direction.get()).sub(limit).sub(penalty.give(y.get()));
    into.set(k, lanes.and(least.get().lt(most.get())).select(excess, 0));
  });
}
