// Solves the NNQP by an active-set method with a ratio test. A row outside the working set has no multiplier, and is
// priced by its slope alone, so a pass is linear in the number of rows.

import {
  addRows,
  addScaled,
  assign,
  each,
  largestOf,
  loop,
  maskVariable,
  routine,
  variable,
  when,
  whileAny,
  type Index,
  type Mask,
  type Num,
} from '../../../kernel/language.js';
import { ADDING_MARGIN, dualThresholds, EXCHANGE_MARGIN } from '../thresholds.js';
import type { Nnqp } from './nnqp.js';
import { addRow, dropRow } from './working-set.js';

/** Goes on from the working set as it is, in these lanes. It sets `step` and `shift`. */
export const solveNnqp = routine('solveNnqp', (nnqp: Nnqp, lanes: Mask): void => {
  const { set } = nnqp;
  const [open, passesLeft, newest] = [maskVariable(lanes), variable(nnqp.counts.passes.toNumber()), variable(0)];
  const noSlot = set.capacity.toNumber();
  whileAny(
    () => open,
    () => {
      const [size, leaving, bounced] = [set.size.get(), variable(noSlot), maskVariable(false)];
      when(open.and(size.gt(0)), () => {
        const { blocker, length } = stepOnWorkingSet(nnqp, open);
        leaving.set(blocker);
        // Only rounding sends a row away as it enters, and it would do so for ever.
        bounced.set(newest.gt(0).and(blocker.add(1).eq(size)).and(length.eq(0)));
      });
      findShift(nnqp);
      const blocked = leaving.lt(noSlot);
      passesLeft.set(passesLeft.sub(1));
      open.require(passesLeft.gt(0).andNot(bounced));

      newest.set(0);
      when(open.andNot(blocked), () => {
        newest.set(chooseEnteringRow(nnqp, open.andNot(blocked)));
        const overflows = newest.gt(0).and(size.eq(noSlot));
        when(overflows, () => leaving.setWhere(overflows, releaseWeakest(nnqp, overflows)));
      });
      open.require(blocked.or(newest.gt(0)));
      when(leaving.lt(noSlot), () => dropRow(set, leaving));
      when(newest.gt(0), () => addRow(set, newest));
    },
  );
  nnqp.publishStep();
});

/** Steps towards the optimum on the working set. `blocker` is the slot that reached its limit first, if any did. */
function stepOnWorkingSet({ set, move }: Nnqp, lanes: Mask): { blocker: Num; length: Num } {
  const [top, change] = [set.inUse(), set.scratch.bySlot.take()];
  set.eachDot(top, move, (product, k) => {
    const { goal, ridge, step } = set.slot(k);
    change.set(k, goal.get().sub(product).mulSub(ridge.get(), step.get()));
  });
  set.gram.leading(top).solve(change);

  const room = (k: Index): Num => set.slot(k).leastStep.get().sub(set.slot(k).step.get()).min(0);
  const overshoots = maskVariable(false);
  each(top, (k) => overshoots.set(overshoots.or(change.get(k).lt(room(k)))));
  const [length, blocker] = [variable(1), variable(set.capacity.toNumber())];
  when(lanes.and(overshoots), () =>
    each(top, (k) => {
      const blocks = lanes.and(change.get(k).mul(length).lt(room(k)));
      length.setWhere(blocks, room(k).div(change.get(k)));
      blocker.setWhere(blocks, k.toNumber());
    }),
  );
  each(top, (k) => {
    const { step } = set.slot(k);
    change.set(k, lanes.select(change.get(k).mul(length), 0));
    step.set(step.get().add(change.get(k)));
  });
  addRows(
    move,
    top,
    (k) => set.slot(k).w,
    (k) => change.get(k),
  );
  return { blocker, length };
}

function findShift({ shift, move, roots, K }: Nnqp): void {
  assign(shift, (i) => move.get(i).mul(roots.get(i)).neg());
  K.solveUpper(shift);
}

/** The row with the largest violation for its slope, or 0 if what is left is rounding. */
function chooseEnteringRow(nnqp: Nnqp, lanes: Mask): Num {
  const { set, model } = nnqp;
  const top = set.inUse();
  // What the ridge leaves of the working set's own goals.
  const drag = largestOf(top, (k) => set.slot(k).ridge.get().mul(set.slot(k).step.get().abs()));
  const least = drag.mul(ADDING_MARGIN).max(model.units.leastFloor.get().mul(dualThresholds().leastViolation));
  const [row, violation] = [variable(0), variable(least)];
  nnqp.eachShortfall((left, block, k) => {
    const excess = block.domain.excess(left);
    const own = block.weightOf ? excess.mul(block.weightOf(k)) : excess;
    row.setWhere(own.gt(violation), block.rows.at(k).toNumber());
    violation.raiseTo(own);
  });
  const enters = maskVariable(lanes);
  each(top, (k) => enters.require(set.slot(k).row.get().ne(row)));
  enters.require(
    set.size
      .get()
      .lt(set.capacity.toNumber())
      .or(violation.gt(drag.mul(EXCHANGE_MARGIN))),
  );
  return enters.select(row, 0);
}

/** In a full working set some row depends on the others. It gives up its multiplier, and its slot is returned. */
function releaseWeakest({ set, move }: Nnqp, lanes: Mask): Num {
  const [weakest, weakness, top] = [variable(0), variable(0), set.inUse()];
  loop(0, top, (k) => {
    const own = set.slot(k).ridge.get().mul(set.gram.reciprocal(k));
    weakest.setWhere(own.gt(weakness), k.toNumber());
    weakness.raiseTo(own);
  });
  loop(0, top, (k) => {
    const { y, step, w } = set.slot(k);
    addScaled(move, lanes.and(weakest.eq(k.toNumber())).select(y.get().add(step.get()).neg(), 0), w);
  });
  return weakest;
}
