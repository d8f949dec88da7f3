// The NNQP's working set. Each lane seats its own rows in the first `seated` of at most n + 1 slots.
//
// With K = L D L', a slot holds w = D^-1/2 L^-1 J_s', so that the products w'w are the dual function's curvature.
// `gram` holds the factor of those products, with a ridge. A slot that a lane does not use is all zeros, which
// leaves every sum as it was: so a lane's answer does not depend on how many slots its neighbours use.

import {
  assign,
  copyWhere,
  diagonal,
  dot,
  each,
  eachBlock,
  eachDot,
  factorise,
  fill,
  gather,
  loop,
  num,
  packedRow,
  range,
  routine,
  scatter,
  solveLower,
  variable,
  when,
  type Cell,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { SLOT_FIELDS } from '../plan.js';
import { count, firstEquality, limits, work } from '../state.js';

export type Slot = Record<(typeof SLOT_FIELDS)[number], Cell> & { all: Vector; w: Vector };

/** With this few slots, straight code over all of them is faster than loops over those in use. */
const FEW_SLOTS = 8;

function slotIn(all: Vector): Slot {
  const n = count.variables;
  const cells = Object.fromEntries(SLOT_FIELDS.map((field, k) => [field, all.cell(n.add(k))]));
  return { ...cells, all, w: all.slice(0, n) } as Slot;
}

export const slot = (k: IndexLike): Slot => slotIn(work.slots.row(k, count.variables.add(SLOT_FIELDS.length)));

/** How many slots must be visited to serve every lane. */
export function slotsInUse(): Index {
  return (count.slots.known ?? Infinity) <= FEW_SLOTS ? count.slots : work.seated.get().largestLane();
}

function clearSlot(k: Index): void {
  fill(slot(k).all, 0);
  fill(packedRow(work.gram, k), 0);
}

/** Fills a slot with its lane's row, whose slope is left in `w`. Row 0 stands for no row. */
function fetchRow(into: Slot, row: Num): void {
  const place = row.sub(count.dense.toNumber());
  const isBound = place.ge(0);
  gather(into.w, work.slopes, isBound.select(0, row));
  when(count.rows.sub(count.dense), () => {
    const isUpper = place.ge(count.lowers.toNumber());
    const [j, sign] = [isUpper.select(place.sub(count.lowers.toNumber()), place), isUpper.select(1, -1)];
    each(count.variables, (i) => into.w.setWhere(i, isBound, j.eq(i.toNumber()).select(sign, 0)));
  });
  gather(into.y.asVector(), work.fromY, row);
  gather(into.goal.asVector(), work.goals, row);
  into.row.set(row);
  into.leastStep.set(into.y.get().neg());
  when(count.equalities, () =>
    into.leastStep.setWhere(row.ge(firstEquality().toNumber()).andNot(isBound), -limits().huge),
  );
}

/** Completes w, once L^-1 has been applied to it. */
function weigh(w: Vector, used: Mask): void {
  assign(w, (i) => used.select(w.get(i).mul(work.root.get(i)), 0));
}

const ridgeFor = (curvature: Num): Num => curvature.mul(limits().ridge).max(limits().tiny);

/** Rebuilds the slots for the rows that they name, at the current x, each with a step of 0. */
export const refreshSlots = routine('refreshSlots', () => {
  const [seated, top] = [work.seated.get(), slotsInUse()];
  const isUsed = (k: Index): Mask => k.toNumber().lt(seated);
  const rebuild = (): void => {
    loop(0, top, (k) => fetchRow(slot(k), isUsed(k).select(slot(k).row.get(), 0)));
    eachBlock(top, 4, (run) =>
      solveLower(
        work.factor,
        count.variables,
        run.map((k) => slot(k).w),
      ),
    );
    each(top, (k) => {
      const { w, step } = slot(k);
      const products = packedRow(work.gram, k);
      weigh(w, isUsed(k));
      eachDot(
        k.add(1),
        (j) => slot(j).w,
        w,
        (product, j) => products.set(j, product),
      );
      step.set(0);
    });
    factorise(work.gram, top, (pivot, curvature, k) => {
      const ridge = ridgeFor(curvature);
      slot(k).ridge.set(ridge);
      return pivot.max(0).add(ridge);
    });
  };
  when(seated.gt(0), rebuild, () => each(top, clearSlot));
});

/** Seats the row that `work.scalar` names, unless that is 0, and extends the factor by one row. */
export const seatRow = routine('seatRow', () => {
  const [row, seated, top] = [work.scalar.get(), work.seated.get(), slotsInUse()];
  const enters = row.gt(0);
  const incoming = slotIn(work.incoming);
  fetchRow(incoming, row);
  solveLower(work.factor, count.variables, [incoming.w]);
  weigh(incoming.w, enters);
  const curvature = dot(incoming.w, incoming.w);
  const ridge = ridgeFor(curvature);
  incoming.ridge.set(ridge);
  incoming.step.set(incoming.y.get().neg());

  const newRow = work.column.slice(0, top.add(1));
  eachDot(
    top,
    (k) => slot(k).w,
    incoming.w,
    (product, k) => newRow.set(k, product),
  );
  solveLower(work.gram, top, [newRow]);
  const pivot = variable(curvature);
  each(top, (k) => {
    const entry = newRow.get(k).mul(diagonal(work.gram, k).get());
    pivot.subProduct(entry, newRow.get(k));
    newRow.set(k, entry);
  });
  newRow.set(top, 0);
  const reciprocal = num(1).div(pivot.max(0).add(ridge));
  each(newRow.length, (k) => newRow.setWhere(k, k.toNumber().eq(seated), reciprocal));

  when(top.lt(count.slots), () => clearSlot(top));
  const place = enters.select(seated, count.slots.toNumber());
  scatter(incoming.all, work.slots, place);
  // The zeros past a lane's own diagonal fall on rows of the factor that it does not use.
  scatter(newRow, work.gram, place.mul(place.add(1)).mul(0.5), 1);
  work.seated.set(enters.select(seated.add(1), seated));
});

/** Empties the slot that `work.leaving` names, if there is such a slot. The later ones move up. */
export const unseatRow = routine('unseatRow', () => {
  const [place, top] = [work.leaving.get(), slotsInUse()];
  const seated = work.seated.get();
  const leaves = place.lt(seated);
  const movesUp = (k: Index): Mask => leaves.and(k.toNumber().ge(place));
  const { gram, column } = work;
  clearSlot(top);

  // The later rows of the factor lose a column, which comes back as an update of rank one.
  const lostReciprocal = variable(1);
  loop(0, top, (i) => {
    const [row, below, moves] = [packedRow(gram, i), packedRow(gram, i.add(1)), movesUp(i)];
    lostReciprocal.setWhere(leaves.and(i.toNumber().eq(place)), row.get(i));
    const lost = variable(0);
    each(row.length, (j) => {
      lost.setWhere(moves.and(j.toNumber().eq(place)), below.get(j));
      row.setWhere(j, moves, movesUp(j).select(below.get(j.add(1)), below.get(j)));
    });
    column.set(i, lost);
    copyWhere(moves, slot(i).all, slot(i.add(1)).all);
  });
  const remaining = leaves.select(seated.sub(1), seated);
  const weight = variable(num(1).div(lostReciprocal));
  loop(0, top, (j) => {
    const changes = movesUp(j).and(j.toNumber().lt(remaining));
    const [entry, pivot] = [changes.select(column.get(j), 0), num(1).div(diagonal(gram, j).get())];
    const reciprocal = num(1).div(pivot.mulAdd(weight.mul(entry), entry));
    const gain = changes.select(weight.mul(entry).mul(reciprocal), 0);
    diagonal(gram, j).setWhere(changes, reciprocal);
    weight.setWhere(changes, weight.mul(pivot.mul(reciprocal)));
    range(j.add(1), top, (i) => {
      const cell = packedRow(gram, i).cell(j);
      const rest = column.get(i).mulSub(entry, cell.get());
      column.set(i, rest);
      cell.set(cell.get().mulAdd(gain, rest));
    });
  });
  work.seated.set(remaining);
});

/** Names, in the slots, as many of the rows with a multiplier as fit. A lane with more counts as `damped`. */
export const seatSupport = routine('seatSupport', () => {
  const [wanting, room] = [variable(0), count.slots.toNumber()];
  const running = work.running.getMask();
  const rows = slot(0).row.asVector();
  loop(1, count.rows, (s) => {
    // A row without a multiplier is overwritten by the next.
    work.scalar.set(s.toNumber());
    scatter(work.scalar.asVector(), rows, wanting.min(room), slot(0).all.length);
    wanting.setWhere(running.and(work.fromY.get(s).ne(0)), wanting.add(1));
  });
  work.seated.set(wanting.min(room));
  work.damped.setMask(wanting.gt(room));
});
