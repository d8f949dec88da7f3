// The rows that an active-set method holds active, and the factor of their products. Each lane keeps its own in its
// first `size` slots. A slot that a lane does not use is all zeros, which leaves every sum as it was: so a lane's answer
// does not depend on how many slots its neighbours use.

import {
  copyWhere,
  diagonal,
  each,
  fill,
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
  type WorkLayout,
} from '../../kernel/language.js';
import { Factor } from '../../model/factor.js';

/** A vector that stands for the row, and some numbers about it. */
export type Slot<Name extends string> = Record<Name, Cell> & { all: Vector; w: Vector };

/** With this few slots, straight code over all of them is faster than loops over those in use. */
const FEW_SLOTS = 8;

export class Slots<Name extends string> {
  readonly size: Cell;
  readonly gram: Factor;
  /** This table and `gram` have one slot to spare, for lanes that have nothing to write. */
  readonly table: Vector;
  readonly scratch: Record<'slots' | 'bySlot', Scratch>;
  private readonly counts: Record<'capacity' | 'width' | 'pitch', Index>;

  /** A slot has room for `width` numbers in w, and for the first `cells` of the names. */
  constructor(
    layout: WorkLayout,
    name: string,
    private readonly names: readonly string[],
    { capacity, width, cells = names.length }: { capacity: number; width: number; cells?: number },
  ) {
    const pitch = width + cells;
    this.counts = layout.counts(name, { capacity, width, pitch });
    this.size = layout.cell();
    this.table = layout.vector(`${name} slots`, (capacity + 1) * pitch);
    this.gram = Factor.reserve(layout, `${name} gram`, capacity + 1);
    this.scratch = {
      slots: layout.scratch(`${name} scratch slots`, pitch, 1),
      bySlot: layout.scratch(`${name} scratch vectors`, capacity + 1, 2),
    };
  }

  get capacity(): Index {
    return this.counts.capacity;
  }

  /** How many slots must be visited to serve every lane. */
  inUse(): Index {
    return (this.capacity.known ?? Infinity) <= FEW_SLOTS ? this.capacity : this.size.get().largestLane();
  }

  slot(k: IndexLike): Slot<Name> {
    return this.asSlot(this.table.row(k, this.counts.pitch));
  }

  asSlot(all: Vector): Slot<Name> {
    const { width } = this.counts;
    const cells = Object.fromEntries(this.names.map((name, k) => [name, all.cell(width.add(k))]));
    return { ...cells, all, w: all.slice(0, width) } as Slot<Name>;
  }

  clearSlot(k: Index): void {
    fill(this.slot(k).all, 0);
    fill(packedRow(this.gram.matrix, k), 0);
  }

  empty(): void {
    this.size.set(0);
    each(this.inUse(), (k) => this.clearSlot(k));
  }

  /** Turns a new row's products with the first `top` slots into its row of the factor. Returns its pivot. */
  eliminate(products: Vector, top: Index, ownProduct: Num): Num {
    this.gram.leading(top).solveLower(products);
    const pivot = variable(ownProduct);
    each(top, (k) => {
      const entry = products.get(k).mul(this.gram.reciprocal(k));
      pivot.subProduct(entry, products.get(k));
      products.set(k, entry);
    });
    return pivot;
  }

  /** Gives these lanes one more slot. `eliminated` has room for `top` + 1 numbers. */
  append(lanes: Mask, incoming: Slot<Name>, eliminated: Vector, top: Index, pivot: Num): void {
    const [size, newRow, reciprocal] = [this.size.get(), eliminated.slice(0, top.add(1)), num(1).div(pivot)];
    newRow.set(top, 0);
    each(newRow.length, (k) => newRow.setWhere(k, k.toNumber().eq(size), reciprocal));
    when(top.lt(this.capacity), () => this.clearSlot(top));
    const place = lanes.select(size, this.capacity.toNumber());
    scatter(incoming.all, this.table, place);
    // The zeros past a lane's own diagonal fall on rows of the factor that it does not use.
    scatter(newRow, this.gram.matrix, place.mul(place.add(1)).mul(0.5), 1);
    this.size.set(lanes.select(size.add(1), size));
  }
}

/** Drops the row in each lane's slot, if it uses that slot. The later ones move up. */
export const dropRow = routine('dropRow', (set: Slots<never>, place: Num): void => {
  const [size, top] = [set.size.get(), set.inUse()];
  const leaves = place.lt(size);
  const movesUp = (k: Index): Mask => leaves.and(k.toNumber().ge(place));
  const [gram, column] = [set.gram.matrix, set.scratch.bySlot.take()];
  set.clearSlot(top);
  const first = top.known === undefined ? top.sub(leaves.select(top.toNumber().sub(place), 0).largestLane()) : 0;

  // The later rows of the factor lose a column, which comes back as an update of rank one.
  const lostReciprocal = variable(1);
  loop(first, top, (i) => {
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
  loop(first, top, (j) => {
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
