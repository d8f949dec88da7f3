// J u = -dL/dy in echelon form, built one row at a time. A row that the earlier ones imply is dropped, so at most n
// slots fill, and the work is linear in the number of rows.

import {
  assign,
  copyWhere,
  each,
  fill,
  gather,
  largestOf,
  loop,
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
import type { Linearisation } from './linearise.js';

/** An independent active row after elimination: t'u = beta, where t is 1 at `pivot` and 0 at all earlier pivots. */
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
  /** The slot that is being made, and the table of slots with a spare one at its end. */
  readonly draft: Vector;
  readonly table: Vector;
  private readonly counts: Record<'capacity', Index>;

  constructor(readonly linear: Linearisation) {
    const { layout, shape, quadratics } = (this.model = linear.model);
    const n = shape.variables;
    const rows = [quadratics, ...linear.planes].reduce((sum, block) => sum + block.rows.length, 0);
    const capacity = Math.min(n, rows);
    this.counts = layout.counts('echelon', { capacity });
    this.rank = layout.cell();
    this.free = layout.vector('free variables', n);
    this.incoming = layout.vector('incoming row', n);
    this.noise = layout.vector('noise', n);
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
    loop(0, this.capacity, (k) => fill(this.table.row(k, this.draft.length), 0));
    fill(this.draft, 0);
    fill(this.noise, 0);
  }

  isFilled(k: Index): Mask {
    return k.toNumber().lt(this.rank.get());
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

  /** Gives the draft the next slot, in these lanes. */
  keepDraft(lanes: Mask): void {
    const rank = this.rank.get();
    const highest = rank.largestLane();
    when(
      lanes.and(rank.lt(highest.toNumber())),
      () => scatter(this.draft, this.table, lanes.select(rank, this.capacity.toNumber())),
      () => copyWhere(lanes, this.table.row(highest, this.draft.length), this.draft),
    );
    this.rank.set(rank.add(lanes.select(1, 0)));
  }
}

/** Reduces the incoming row, which is each lane's row s, by the filled slots, and gives it the next if anything is left of it. */
export const enterRow = routine('enterRow', (echelon: Echelon, s: Num): void => {
  const { model, incoming: row, free } = echelon;
  const draft = echelon.asSlot(echelon.draft);
  const [beta, magnitude] = [
    variable(echelon.entryAt(echelon.linear.loss.slope.y, s).neg()),
    model.scratch.vectors.take(),
  ];
  assign(magnitude, (j) => row.get(j).abs());
  echelon.eachSlot((k) => {
    const slot = echelon.slot(k);
    const factor = unlessCancelled(echelon.atPivot(k, row), echelon.atPivot(k, magnitude));
    draft.factors.set(k, factor);
    beta.subProduct(factor, slot.beta.get());
    each(model.variables, (j) => {
      const term = factor.mul(slot.t.get(j));
      row.set(j, row.get(j).sub(term));
      magnitude.set(j, magnitude.get(j).max(term.abs()));
    });
  });
  assign(row, (j) => unlessCancelled(row.get(j), magnitude.get(j)));

  const { pivot, entry } = choosePivot(echelon);
  const independent = entry.ne(0);
  const reciprocal = independent.select(1, 0).div(independent.select(entry, 1));
  assign(draft.t, (j) => row.get(j).mul(reciprocal));
  draft.pivot.set(pivot);
  draft.beta.set(beta.mul(reciprocal));
  draft.row.set(s);
  draft.reciprocal.set(reciprocal);
  echelon.keepDraft(independent);
  each(model.variables, (j) => free.setWhere(j, independent.and(pivot.eq(j.toNumber())), 0));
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
function choosePivot({ model, linear, incoming: row, noise, free }: Echelon): { pivot: Num; entry: Num } {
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
    pivot.setWhere(better, j.toNumber());
    entry.setWhere(better, row.get(j));
  });
  return { pivot, entry };
}
