// The rows that the NNQP holds active. Each lane keeps its own in the first `size` of at most n + 1 slots.
//
// With K = L D L', a slot holds w = D^-1/2 L^-1 J_s', so that the products w'w are the dual function's curvature.
// `gram` is the factor of those products, with a ridge. A slot that a lane does not use is all zeros, which leaves
// every sum as it was: so a lane's answer does not depend on how many slots its neighbours use.

import {
  assign,
  copyWhere,
  diagonal,
  dot,
  each,
  eachBlock,
  eachDot,
  fill,
  gather,
  loop,
  num,
  packedRow,
  range,
  routine,
  scatter,
  variable,
  when,
  type Cell,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Scratch,
  type Vector,
} from '../../../kernel/language.js';
import { Factor } from '../../../model/factor.js';
import type { Model } from '../../../model/model.js';
import { dualThresholds } from '../thresholds.js';
import type { NnqpData } from './data.js';

/** What a slot holds besides w: its row's number, multiplier, step, least step and goal, and its ridge. */
const SLOT_CELLS = ['row', 'y', 'step', 'leastStep', 'goal', 'ridge'] as const;

export type Slot = Record<(typeof SLOT_CELLS)[number], Cell> & { all: Vector; w: Vector };

/** With this few slots, straight code over all of them is faster than loops over those in use. */
const FEW_SLOTS = 8;

/** n rows fix x, and one more must fit before the weakest can be dropped. */
export const slotsFor = (variables: number, constraints: number): number => Math.min(constraints, variables + 1);

export class WorkingSet {
  readonly model: Model;
  readonly size: Cell;
  readonly gram: Factor;
  /** This table and `gram` have one slot to spare, for lanes that have nothing to write. */
  readonly table: Vector;
  readonly scratch: Record<'slots' | 'bySlot', Scratch>;
  private readonly counts: Record<'capacity', Index>;

  constructor(readonly data: NnqpData) {
    const { layout, shape, rowCount } = (this.model = data.model);
    const [capacity, slotLength] = [slotsFor(shape.variables, rowCount - 1), shape.variables + SLOT_CELLS.length];
    this.counts = layout.counts('working set', { capacity });
    this.size = layout.cell();
    this.table = layout.vector('slots', (capacity + 1) * slotLength);
    this.gram = Factor.reserve(layout, 'gram', capacity + 1);
    this.scratch = {
      slots: layout.scratch('scratch slots', slotLength, 1),
      bySlot: layout.scratch('scratch vectors by slot', capacity + 1, 2),
    };
  }

  get capacity(): Index {
    return this.counts.capacity;
  }

  /** How many slots must be visited to serve every lane. */
  inUse(): Index {
    return (this.capacity.known ?? Infinity) <= FEW_SLOTS ? this.capacity : this.size.get().largestLane();
  }

  slot(k: IndexLike): Slot {
    return this.asSlot(this.table.row(k, this.model.variables.add(SLOT_CELLS.length)));
  }

  asSlot(all: Vector): Slot {
    const n = this.model.variables;
    const cells = Object.fromEntries(SLOT_CELLS.map((name, k) => [name, all.cell(n.add(k))]));
    return { ...cells, all, w: all.slice(0, n) } as Slot;
  }

  /** Calls `use` with the product of each of the first slots' w with v. */
  eachDot(count: IndexLike, v: Vector, use: (product: Num, k: Index) => void): void {
    eachDot(count, (k) => this.slot(k).w, v, use);
  }

  clearSlot(k: Index): void {
    fill(this.slot(k).all, 0);
    fill(packedRow(this.gram.matrix, k), 0);
  }
}

/** Fills a slot with its lane's row, whose slope is left in `w`. Row 0 stands for no row. */
function fetchRow({ model, origin, goals }: NnqpData, into: Slot, row: Num): void {
  model.gatherSlope(into.w, row);
  gather(into.y.asVector(), origin, row);
  gather(into.goal.asVector(), goals, row);
  into.row.set(row);
  into.leastStep.set(model.isFree(row).select(-dualThresholds().huge, into.y.get().neg()));
}

/** Completes w, once L^-1 has been applied to it. */
function weigh({ roots }: NnqpData, w: Vector, used: Mask): void {
  assign(w, (i) => used.select(w.get(i).mul(roots.get(i)), 0));
}

const ridgeFor = (curvature: Num): Num => curvature.mul(dualThresholds().ridge).max(dualThresholds().tiny);

/** Rebuilds the slots for the rows that they name, at the current x, each with a step of 0. */
export const refresh = routine('refreshWorkingSet', (set: WorkingSet): void => {
  const { data, gram } = set;
  const [size, top] = [set.size.get(), set.inUse()];
  const isUsed = (k: Index): Mask => k.toNumber().lt(size);
  const rebuild = (): void => {
    loop(0, top, (k) => fetchRow(data, set.slot(k), isUsed(k).select(set.slot(k).row.get(), 0)));
    eachBlock(top, 4, (run) => data.K.solveLower(...run.map((k) => set.slot(k).w)));
    each(top, (k) => {
      const { w, step } = set.slot(k);
      const products = packedRow(gram.matrix, k);
      weigh(data, w, isUsed(k));
      set.eachDot(k.add(1), w, (product, j) => products.set(j, product));
      step.set(0);
    });
    gram.leading(top).factorise((pivot, curvature, k) => {
      const ridge = ridgeFor(curvature);
      set.slot(k).ridge.set(ridge);
      return pivot.max(0).add(ridge);
    });
  };
  when(size.gt(0), rebuild, () => each(top, (k) => set.clearSlot(k)));
});

/** Adds each lane's row, unless that is 0, and extends the factor by one row. */
export const addRow = routine('addRow', (set: WorkingSet, row: Num): void => {
  const { data, gram } = set;
  const [size, top, enters] = [set.size.get(), set.inUse(), row.gt(0)];
  const incoming = set.asSlot(set.scratch.slots.take());
  fetchRow(data, incoming, row);
  data.K.solveLower(incoming.w);
  weigh(data, incoming.w, enters);
  const curvature = dot(incoming.w, incoming.w);
  const ridge = ridgeFor(curvature);
  incoming.ridge.set(ridge);
  incoming.step.set(incoming.y.get().neg());

  const newRow = set.scratch.bySlot.take().slice(0, top.add(1));
  set.eachDot(top, incoming.w, (product, k) => newRow.set(k, product));
  gram.leading(top).solveLower(newRow);
  const pivot = variable(curvature);
  each(top, (k) => {
    const entry = newRow.get(k).mul(gram.reciprocal(k));
    pivot.subProduct(entry, newRow.get(k));
    newRow.set(k, entry);
  });
  newRow.set(top, 0);
  const reciprocal = num(1).div(pivot.max(0).add(ridge));
  each(newRow.length, (k) => newRow.setWhere(k, k.toNumber().eq(size), reciprocal));

  when(top.lt(set.capacity), () => set.clearSlot(top));
  const place = enters.select(size, set.capacity.toNumber());
  scatter(incoming.all, set.table, place);
  // The zeros past a lane's own diagonal fall on rows of the factor that it does not use.
  scatter(newRow, gram.matrix, place.mul(place.add(1)).mul(0.5), 1);
  set.size.set(enters.select(size.add(1), size));
});

/** Drops the row in each lane's slot, if it uses that slot. The later ones move up. */
export const dropRow = routine('dropRow', (set: WorkingSet, place: Num): void => {
  const [size, top] = [set.size.get(), set.inUse()];
  const leaves = place.lt(size);
  const movesUp = (k: Index): Mask => leaves.and(k.toNumber().ge(place));
  const [gram, column] = [set.gram.matrix, set.scratch.bySlot.take()];
  set.clearSlot(top);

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
    copyWhere(moves, set.slot(i).all, set.slot(i.add(1)).all);
  });
  const remaining = leaves.select(size.sub(1), size);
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
  set.size.set(remaining);
});

/** Names, in the slots, as many of the rows with a multiplier as fit. Returns the lanes that have more. */
export const adoptSupport = routine('adoptSupport', (set: WorkingSet, lanes: Mask): Mask => {
  const { model, origin } = set.data;
  const [wanting, room] = [variable(0), set.capacity.toNumber()];
  const [first, number] = [set.slot(0), model.scratch.numbers.take()];
  loop(1, model.rows, (s) => {
    // A row without a multiplier is overwritten by the next.
    number.set(0, s.toNumber());
    scatter(number, first.row.asVector(), wanting.min(room), first.all.length);
    wanting.setWhere(lanes.and(origin.get(s).ne(0)), wanting.add(1));
  });
  set.size.set(wanting.min(room));
  return wanting.gt(room);
});
