// J u = -dL/dy in echelon form, built one row at a time. A row that the earlier ones imply is dropped, so at most n
// slots fill, and the work is linear in the number of rows.

import {
  assign,
  each,
  fill,
  gather,
  index,
  inlineRoutine,
  largestOf,
  loop,
  maskVariable,
  pick,
  put,
  routine,
  scatter,
  scoped,
  setting,
  variable,
  when,
  type Cell,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import type { Model } from '../../model/model.js';
import type { BrokenRows } from './broken-rows.js';
import type { Linearisation } from './linearise.js';
import { OVERWHELMING } from './thresholds.js';

/**
 * An independent active row after elimination: t'u = beta, where t is 1 at `pivot` and 0 at all earlier pivots.
 * A stiff row's t is 0 at its own pivot. That variable stays, and from then on means by how much the equation is missed.
 */
export interface Slot {
  pivot: Cell;
  beta: Cell;
  /** The row's number. */
  row: Cell;
  /** The row of J is the sum of `factors` times the earlier slots' t, and t over `reciprocal`. */
  reciprocal: Cell;
  t: Vector;
  factors: Vector;
}

const SLOT_CELLS = 4;

export class Echelon {
  readonly model: Model;
  /** How many slots each lane has filled. */
  readonly rank: Cell;
  /** By variable: 1 unless a bound holds it or a row has eliminated it. */
  readonly free: Vector;
  /** The row that enters next, and the squared sizes to which its entries' errors are relative. */
  readonly incoming: Vector;
  readonly noise: Vector;
  /** 0, 1, 2 and so on, to compare a lane's pivot with. A load is quicker than a conversion. */
  readonly positions: Vector;
  /** The slot that is being made, and the table of slots with a spare one at its end. */
  readonly draft: Vector;
  readonly table: Vector;
  private readonly counts: Record<'capacity', Index>;

  constructor(
    readonly linear: Linearisation,
    readonly broken: BrokenRows,
  ) {
    const { layout, shape, quadratics } = (this.model = linear.model);
    const n = shape.variables;
    const rows = [quadratics, ...linear.planes].reduce((sum, block) => sum + block.rows.length, 0);
    const capacity = Math.min(n, rows);
    this.counts = layout.counts('echelon', { capacity });
    this.rank = layout.cell();
    this.free = layout.vector('free variables', n);
    this.incoming = layout.vector('incoming row', n);
    this.noise = layout.vector('noise', n);
    this.positions = layout.vector('positions', n);
    this.draft = layout.vector('draft slot', SLOT_CELLS + n + capacity);
    this.table = layout.vector('slots', (capacity + 1) * (SLOT_CELLS + n + capacity));
  }

  get capacity(): Index {
    return this.counts.capacity;
  }

  slot(k: Index): Slot {
    return this.asSlot(this.table.row(k, this.draft.length));
  }

  asSlot(all: Vector): Slot {
    const [pivot, beta, row, reciprocal] = Array.from({ length: SLOT_CELLS }, (_, k) => all.cell(k));
    const t = all.slice(SLOT_CELLS, this.model.variables);
    return { pivot, beta, row, reciprocal, t, factors: all.slice(t.length.add(SLOT_CELLS), this.capacity) };
  }

  clear(): void {
    this.rank.set(0);
    fill(this.noise, 0);
    assign(this.positions, (j) => j.toNumber());
  }

  isFilled(k: Index): Mask {
    return k.toNumber().lt(this.rank.get());
  }

  /** -1 in a lane that has not filled slot k. */
  pivotOf(k: Index): Num {
    return this.isFilled(k).select(this.slot(k).pivot.get(), -1);
  }

  eachSlot(body: (k: Index) => void): void {
    loop(0, this.rank.get().largestLane(), body);
  }

  eachSlotBackwards(body: (k: Index) => void): void {
    const slots = this.rank.get().largestLane();
    loop(0, slots, (k) => body(slots.sub(k).sub(1)));
  }

  /** The vector's entry at slot k's pivot. */
  atPivot(k: Index, vector: Vector): Num {
    return this.entryAt(vector, this.slot(k).pivot.get());
  }

  /** The entry that each lane names. */
  entryAt(vector: Vector, position: Num): Num {
    return scoped(() => {
      const number = this.model.scratch.numbers.take();
      gather(number, vector, position);
      return number.get(0);
    });
  }

  /** Gives the draft the next slot, in these lanes. The first slot that no lane has filled becomes zero in the others. */
  keepDraft(lanes: Mask): void {
    const rank = this.rank.get();
    const highest = rank.largestLane();
    const used = this.draft.slice(0, this.model.variables.add(highest).add(SLOT_CELLS));
    const isLast = lanes.and(rank.eq(highest.toNumber()));
    assign(this.table.row(highest, this.draft.length).slice(0, used.length), (j) => isLast.select(used.get(j), 0));
    const behind = lanes.andNot(isLast);
    when(behind, () => scatter(used, this.table, behind.select(rank, this.capacity.toNumber()), this.draft.length));
    this.rank.set(rank.add(lanes.select(1, 0)));
  }
}

/** Reduces the incoming row, which is each lane's row s, by the filled slots. Returns the right side that is left. */
export const reduceRow = inlineRoutine('reduceRow', (echelon: Echelon, s: Num): Num => {
  const { model, incoming: row, positions } = echelon;
  const draft = echelon.asSlot(echelon.draft);
  const [beta, magnitude] = [
    variable(echelon.entryAt(echelon.linear.loss.slope.y, s).neg()),
    model.scratch.vectors.take(),
  ];
  // Each pass also picks out the entries at the next slot's pivot, which is quicker than a gather.
  const [atPivot, magnitudeAtPivot] = [variable(0), variable(0)];
  const sweep = (next: Index, entriesAt: (j: Index) => [entry: Num, size: Num]): void => {
    const pivot = echelon.slot(next).pivot.get();
    each(model.variables, (j) => {
      const [[entry, size], isPivot] = [entriesAt(j), pivot.eq(positions.get(j))];
      row.set(j, entry);
      magnitude.set(j, size);
      atPivot.setWhere(isPivot, entry);
      magnitudeAtPivot.setWhere(isPivot, size);
    });
  };
  sweep(index(0), (j) => [row.get(j), row.get(j).abs()]);
  echelon.eachSlot((k) => {
    const slot = echelon.slot(k);
    const factor = unlessCancelled(atPivot, magnitudeAtPivot);
    draft.factors.set(k, factor);
    beta.subProduct(factor, slot.beta.get());
    sweep(k.add(1), (j) => {
      const term = factor.mul(slot.t.get(j));
      return [row.get(j).sub(term), magnitude.get(j).max(term.abs())];
    });
  });
  assign(row, (j) => unlessCancelled(row.get(j), magnitude.get(j)));
  return beta;
});

/** Reduces the incoming row, and gives it the next slot if anything is left of it. */
export const enterRow = routine('enterRow', (echelon: Echelon, s: Num): void => {
  const { model, incoming: row, free, positions } = echelon;
  const draft = echelon.asSlot(echelon.draft);
  const beta = reduceRow(echelon, s);
  const { pivot, entry, reach } = choosePivot(echelon);
  const [independent, stiffness] = [maskVariable(entry.ne(0)), variable(0)];
  when(model.penalties.arePresent, () => {
    stiffness.set(pick(echelon.broken.stiffnesses, s));
    independent.require(stiffness.eq(0).or(stiffness.mul(reach).mul(reach).ge(OVERWHELMING)));
  });
  const reciprocal = independent.select(1, 0).div(independent.select(entry, 1));
  assign(draft.t, (j) => row.get(j).mul(reciprocal));
  when(model.penalties.arePresent, () => put(draft.t, pivot, stiffness.gt(0).select(0, pick(draft.t, pivot))));
  draft.pivot.set(pivot);
  draft.beta.set(beta.mul(reciprocal));
  draft.row.set(s);
  draft.reciprocal.set(reciprocal);
  echelon.keepDraft(independent);
  each(model.variables, (j) => free.setWhere(j, independent.and(pivot.eq(positions.get(j))), 0));
});

/** 0 for what is left of terms of this magnitude once they have cancelled. */
const unlessCancelled = (value: Num, magnitude: Num): Num =>
  value
    .abs()
    .gt(magnitude.mul(setting('dependent')))
    .select(value, 0);

/**
 * The variable that the row eliminates, and its entry, which is 0 if there is none. The softest variable disturbs K
 * least. It must also bear a fair share of the row's force, or it would swamp the other rows.
 */
function choosePivot({
  model,
  linear,
  incoming: row,
  noise,
  free,
  positions,
}: Echelon): Record<'pivot' | 'entry' | 'reach', Num> {
  const { perForce, softness } = linear;
  const [dependent, usable] = [setting('dependent'), model.scratch.vectors.take()];
  assign(usable, (j) => {
    const size = row.get(j).abs();
    const aboveNoise = size.mul(size).ge(noise.get(j).mul(dependent.mul(dependent)));
    return aboveNoise.select(size.mul(free.get(j)), 0);
  });
  const fairShare = largestOf(model.variables, (j) => usable.get(j).mul(perForce.get(j))).mul(setting('fairShare'));
  const [best, pivot, entry] = [variable(0), variable(0), variable(0)];
  each(model.variables, (j) => {
    const score = usable.get(j).mul(softness.get(j));
    const fair = perForce
      .get(j)
      .eq(0)
      .or(usable.get(j).mul(perForce.get(j)).ge(fairShare));
    const better = fair.and(score.gt(best));
    best.setWhere(better, score);
    pivot.setWhere(better, positions.get(j));
    entry.setWhere(better, row.get(j));
  });
  return { pivot, entry, reach: best };
}
