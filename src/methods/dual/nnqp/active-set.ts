// The nonnegative QP: the step d that maximises goals'd - |sum d_s w_s|^2 / 2 with fromY + d >= 0.
//
// An active-set method with a ratio test. A row outside the slots has fromY + d = 0, and is priced by its slope
// alone, so a pass is linear in the number of rows. `move` is the sum of d_s w_s, and `shift` the change in x.

import {
  addRows,
  addScaled,
  assign,
  diagonal,
  each,
  eachDot,
  fill,
  gather,
  index,
  largestOf,
  loop,
  maskVariable,
  routine,
  scatter,
  solveFactored,
  solveLower,
  solveUpper,
  variable,
  when,
  whileAny,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { combineRows, count, eachBound, firstEquality, limits, onLanes, signed, slopeOf, work } from '../state.js';
import { refreshSlots, seatRow, slot, slotsInUse, unseatRow } from './slots.js';

/** A row takes a full house's weakest slot only if its violation is this many times what the ridge leaves there. */
const EVICTION_MARGIN = 1e3;

/** Writes the slots' steps to `work.step`. */
const publishStep = routine('publishStep', () => {
  assign(work.step, (s) => work.fromY.get(s).neg());
  each(slotsInUse(), (k) => scatter(slot(k).step.asVector(), work.step, slot(k).row.get()));
});

/** Adds a term of the Lagrangian's slope to `move`, in these lanes. It overwrites the term. */
export function addPull(lanes: Mask, pull: Vector): void {
  const { move, root } = work;
  solveLower(work.factor, count.variables, [pull]);
  each(count.variables, (i) => move.setWhere(i, lanes, move.get(i).mulAdd(pull.get(i), root.get(i))));
}

/** Gives the slots their rows' `goals` anew. */
export const refreshGoals = routine('refreshGoals', () =>
  loop(0, slotsInUse(), (k) => gather(slot(k).goal.asVector(), work.goals, slot(k).row.get())),
);

/** Sets `move` in the chosen lanes, whose slots have a step of 0: any other row starts by giving up its multiplier. */
const releaseUnseatedRows = routine('releaseUnseatedRows', () => {
  const [lanes, released] = [work.chosen.getMask(), work.scratchB];
  publishStep();
  combineRows(released, work.step);
  each(count.variables, (i) => work.move.setWhere(i, lanes, 0));
  addPull(lanes, released);
});

/** Starts from the rows that the slots name. */
export const startNnqp = routine('startNnqp', () => {
  refreshSlots();
  fill(work.move, 0);
  const damped = work.damped.getMask();
  when(damped, () => onLanes(damped, releaseUnseatedRows));
});

/** Starts these lanes again, after `goals` has changed. The others keep their solution. */
export function restartNnqp(lanes: Mask): void {
  refreshGoals();
  loop(0, slotsInUse(), (k) => slot(k).step.setWhere(lanes, 0));
  onLanes(lanes, releaseUnseatedRows);
}

/** Steps towards the optimum on the seated rows. Leaves in `work.leaving` the slot that reached its limit first. */
const stepOnSeatedRows = routine('stepOnSeatedRows', () => {
  const [open, top] = [work.chosen.getMask(), slotsInUse()];
  const { change, move } = work;
  eachDot(
    top,
    (k) => slot(k).w,
    move,
    (product, k) => {
      const { goal, ridge, step } = slot(k);
      change.set(k, goal.get().sub(product).mulSub(ridge.get(), step.get()));
    },
  );
  solveFactored(work.gram, top, change);

  const room = (k: Index): Num => slot(k).leastStep.get().sub(slot(k).step.get()).min(0);
  const overshoots = maskVariable(false);
  each(top, (k) => overshoots.set(overshoots.or(change.get(k).lt(room(k)))));
  const [length, blocker] = [variable(1), variable(count.slots.toNumber())];
  when(open.and(overshoots), () =>
    each(top, (k) => {
      const blocks = open.and(change.get(k).mul(length).lt(room(k)));
      length.setWhere(blocks, room(k).div(change.get(k)));
      blocker.setWhere(blocks, k.toNumber());
    }),
  );
  each(top, (k) => {
    change.set(k, open.select(change.get(k).mul(length), 0));
    slot(k).step.set(slot(k).step.get().add(change.get(k)));
  });
  addRows(
    move,
    top,
    (k) => slot(k).w,
    (k) => change.get(k),
  );
  work.leaving.set(blocker);
  work.stepLength.set(length);
});

function findShift(): void {
  assign(work.shift, (i) => work.move.get(i).mul(work.root.get(i)).neg());
  solveUpper(work.factor, count.variables, work.shift);
}

/** Visits each constraint with what is left of its goal after the shift. */
export function eachShortfall(body: (left: Num, s: Index, kind: 'limit' | 'equality' | 'bound') => void): void {
  const { goals, shift } = work;
  const visit = (first: Index, end: Index, kind: 'limit' | 'equality'): void =>
    eachDot(
      end.sub(first),
      (k) => slopeOf(first.add(k)),
      shift,
      (rise, k) => body(goals.get(first.add(k)).add(rise), first.add(k), kind),
    );
  visit(index(1), firstEquality(), 'limit');
  visit(firstEquality(), count.dense, 'equality');
  eachBound((s, j, sign) => body(goals.get(s).add(signed(shift.get(j), sign)), s, 'bound'));
}

/** The row with the largest violation for its slope, or 0 if none exceeds `least`. */
function mostViolated(least: Num): { row: Num; violation: Num } {
  const [row, violation] = [variable(0), variable(least)];
  eachShortfall((left, s, kind) => {
    const own = kind === 'bound' ? left : (kind === 'equality' ? left.abs() : left).mul(work.priceWeights.get(s));
    row.setWhere(own.gt(violation), s.toNumber());
    violation.raiseTo(own);
  });
  return { row, violation };
}

/** In a full house some row depends on the others. It gives up its multiplier and its slot. */
function evictWeakest(lanes: Mask): void {
  const [weakest, weakness] = [variable(0), variable(0)];
  const top = slotsInUse();
  loop(0, top, (k) => {
    const own = slot(k).ridge.get().mul(diagonal(work.gram, k).get());
    weakest.setWhere(own.gt(weakness), k.toNumber());
    weakness.raiseTo(own);
  });
  loop(0, top, (k) => {
    const { y, step, w } = slot(k);
    addScaled(work.move, lanes.and(weakest.eq(k.toNumber())).select(y.get().add(step.get()).neg(), 0), w);
  });
  work.leaving.setWhere(lanes, weakest);
}

/** Solves the NNQP in the chosen lanes, from the slots as they are. It sets `step` and `shift`. */
export const solveNnqp = routine('solveNnqp', () => {
  const open = maskVariable(work.chosen.getMask());
  const [passesLeft, newest] = [variable(count.passes.toNumber()), variable(0)];
  const room = count.slots.toNumber();
  whileAny(
    () => open,
    () => {
      const seated = work.seated.get();
      work.leaving.set(room);
      when(open.and(seated.gt(0)), () => onLanes(open, stepOnSeatedRows));
      findShift();
      const blocked = work.leaving.get().lt(room);
      // Only rounding sends a row away as it enters, and it would do so for ever.
      const bounced = blocked
        .and(newest.gt(0))
        .and(work.leaving.get().add(1).eq(seated))
        .and(work.stepLength.get().eq(0));
      passesLeft.set(passesLeft.sub(1));
      open.require(passesLeft.gt(0).andNot(bounced));

      newest.set(0);
      when(open.andNot(blocked), () => {
        const top = slotsInUse();
        const drag = largestOf(top, (k) => slot(k).ridge.get().mul(slot(k).step.get().abs()));
        const { row, violation } = mostViolated(drag.mul(2).max(work.leastFloor.get().mul(limits().ridge)));
        // If the worst row is a seated one, what is left is rounding.
        const enters = maskVariable(open.andNot(blocked).and(row.gt(0)));
        each(top, (k) => enters.require(slot(k).row.get().ne(row)));
        const full = seated.eq(room);
        enters.require(full.not().or(violation.gt(drag.mul(EVICTION_MARGIN))));
        when(enters.and(full), () => evictWeakest(enters.and(full)));
        newest.setWhere(enters, row);
      });
      open.require(blocked.or(newest.gt(0)));
      when(work.leaving.get().lt(room), unseatRow);
      when(newest.gt(0), () => {
        work.scalar.set(newest);
        seatRow();
      });
    },
  );
  publishStep();
});
