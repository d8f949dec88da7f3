// The rows that the NNQP holds active.
//
// With K = L D L', a slot holds w = D^-1/2 L^-1 J_s', so that the products w'w are the dual function's curvature.
// `gram` is the factor of those products, with a ridge, and with the compliance of each stiff row that is broken.

import {
  assign,
  dot,
  each,
  eachBlock,
  eachDot,
  gather,
  loop,
  packedRow,
  pick,
  put,
  routine,
  scatter,
  variable,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import type { Model } from '../../../model/model.js';
import { pieceAt } from '../pieces.js';
import { slotsFor } from '../row-counts.js';
import { Slots, type Slot } from '../slots.js';
import { dualThresholds } from '../thresholds.js';
import type { NnqpData } from './data.js';

/** What a slot holds besides w: its row's number, multiplier, step, least step and goal, and its ridge. */
const HARD_CELLS = ['row', 'y', 'step', 'leastStep', 'goal', 'ridge'] as const;
/** Only with soft rows: the piece on which the multiplier moves. */
const CELLS = [...HARD_CELLS, 'least', 'most', 'compliance'] as const;

type CellName = (typeof CELLS)[number];

export class WorkingSet extends Slots<CellName> {
  readonly model: Model;

  constructor(readonly data: NnqpData) {
    const { layout, shape, penalties } = data.model;
    const cells = (penalties.present ? CELLS : HARD_CELLS).length;
    super(layout, 'working set', CELLS, { capacity: slotsFor(shape), width: shape.variables, cells });
    this.model = data.model;
  }

  /** Calls `use` with the product of each of the first slots' w with v. */
  eachDot(count: IndexLike, v: Vector, use: (product: Num, k: Index) => void): void {
    eachDot(count, (k) => this.slot(k).w, v, use);
  }

  /** All that is added to a slot's product with itself. */
  damping({ ridge, compliance }: Slot<CellName>): Num {
    const damping = variable(ridge.get());
    when(this.model.penalties.arePresent, () => damping.set(damping.add(compliance.get())));
    return damping;
  }
}

/** Fills a slot with its lane's row, whose slope is left in `w`. Row 0 stands for no row. */
function fetchRow({ model, origin, goals }: NnqpData, into: Slot<CellName>, row: Num): void {
  model.gatherSlope(into.w, row);
  gather(into.y.asVector(), origin, row);
  gather(into.goal.asVector(), goals, row);
  into.row.set(row);
  into.leastStep.set(model.isFree(row).select(-dualThresholds().huge, into.y.get().neg()));
}

/** What stands in `rests` for an active row. A stiff one is broken on purpose, and must not ask to enter again. */
export const activeMark = (): number => dualThresholds().huge;

/** Confines the slot to the piece on which its multiplier leaves `from`, upwards if `heading` is positive. */
function choosePiece({ model, rests }: NnqpData, slot: Slot<CellName>, from: Num, heading: Num): void {
  const [row, y] = [slot.row.get(), slot.y.get()];
  const free = model.isFree(row);
  const piece = pieceAt(model.penalties.of(row), from, free.or(from.gt(0)).select(heading, 1), free);
  put(rests, row, row.gt(0).select(activeMark(), 0));
  slot.least.set(piece.least);
  slot.most.set(piece.most);
  slot.compliance.set(piece.compliance);
  slot.leastStep.set(piece.least.sub(y));
  slot.goal.set(slot.goal.get().mulSub(piece.compliance, y.sub(piece.base)));
}

/** Gives the slots their rows' `goals` anew. */
export function refreshGoals(set: WorkingSet): void {
  const { goals, model } = set.data;
  loop(0, set.inUse(), (k) => {
    const { row, y, goal, least, most, compliance } = set.slot(k);
    gather(goal.asVector(), goals, row.get());
    when(model.penalties.arePresent, () => {
      const base = least.get().max(0).add(most.get().min(0));
      goal.set(goal.get().mulSub(compliance.get(), y.get().sub(base)));
    });
  });
}

/** Completes w, once L^-1 has been applied to it. */
function weigh({ roots }: NnqpData, w: Vector, used: Mask): void {
  assign(w, (i) => used.select(w.get(i).mul(roots.get(i)), 0));
}

const ridgeFor = (curvature: Num): Num => curvature.mul(dualThresholds().ridge).max(dualThresholds().tiny);

/** Rebuilds the slots for the rows that they name, at the current x, each with a step of 0. */
export const refresh = routine('refreshWorkingSet', (set: WorkingSet): void => {
  const { data, gram, model } = set;
  const [size, top] = [set.size.get(), set.inUse()];
  const isUsed = (k: Index): Mask => k.toNumber().lt(size);
  const rebuild = (): void => {
    loop(0, top, (k) => {
      const slot = set.slot(k);
      fetchRow(data, slot, isUsed(k).select(slot.row.get(), 0));
      when(model.penalties.arePresent, () => choosePiece(data, slot, slot.y.get(), slot.goal.get()));
    });
    eachBlock(top, 4, (run) => data.K.solveLower(...run.map((k) => set.slot(k).w)));
    each(top, (k) => {
      const { w, step } = set.slot(k);
      const products = packedRow(gram.matrix, k);
      weigh(data, w, isUsed(k));
      set.eachDot(k.add(1), w, (product, j) => products.set(j, product));
      step.set(0);
    });
    gram.leading(top).factorise((pivot, curvature, k) => {
      set.slot(k).ridge.set(ridgeFor(curvature));
      return pivot.max(0).add(set.damping(set.slot(k)));
    });
  };
  when(size.gt(0), rebuild, () => each(top, (k) => set.clearSlot(k)));
});

/** Adds each lane's row, unless that is 0. Its multiplier is to rise if `heading` is positive, and else to fall. */
export const addRow = routine('addRow', (set: WorkingSet, row: Num, heading: Num): void => {
  const { data, model } = set;
  const [top, enters] = [set.inUse(), row.gt(0)];
  const incoming = set.asSlot(set.scratch.slots.take());
  fetchRow(data, incoming, row);
  data.K.solveLower(incoming.w);
  weigh(data, incoming.w, enters);
  const curvature = dot(incoming.w, incoming.w);
  incoming.ridge.set(ridgeFor(curvature));
  incoming.step.set(incoming.y.get().neg());
  when(model.penalties.arePresent, () => {
    const rest = pick(data.rests, row);
    choosePiece(data, incoming, rest, heading);
    incoming.step.set(rest.sub(incoming.y.get()));
  });

  const products = set.scratch.bySlot.take();
  set.eachDot(top, incoming.w, (product, k) => products.set(k, product));
  const pivot = set.eliminate(products, top, curvature);
  set.append(enters, incoming, products, top, pivot.max(0).add(set.damping(incoming)));
});

/** Names, in the slots, as many of the rows that are not at rest as fit. Returns the lanes that have more. */
export const adoptSupport = routine('adoptSupport', (set: WorkingSet, lanes: Mask): Mask => {
  const { model, origin, rests } = set.data;
  const [wanting, room] = [variable(0), set.capacity.toNumber()];
  const [first, number] = [set.slot(0), model.scratch.numbers.take()];
  loop(1, model.rows, (s) => {
    const [y, rest] = [origin.get(s), variable(0)];
    when(model.penalties.arePresent, () => {
      const penalty = model.penalties.at(s);
      rest.set(lanes.and(penalty.isPaid(y)).select(penalty.clamp(y), 0));
      rests.set(s, rest);
    });
    // A row at rest is overwritten by the next.
    number.set(0, s.toNumber());
    scatter(number, first.row.asVector(), wanting.min(room), first.all.length);
    wanting.setWhere(lanes.and(y.ne(rest)), wanting.add(1));
  });
  set.size.set(wanting.min(room));
  return wanting.gt(room);
});
