// Where a pass gets its couplings from. If the batch shares all matrices, they lie in one table, and a lane's are the
// table's times both directions' factors. Otherwise a lane finds a direction's when it pushes it, and keeps them in its
// slot. The factors are powers of 2, and the sums have one order, so both ways give the same bits.

import {
  addRows,
  assign,
  copy,
  each,
  fill,
  loop,
  maskVariable,
  num,
  pick,
  Terms,
  variable,
  when,
  type Flag,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { isShared } from '../../../model/shape.js';
import type { Slot, Slots } from '../slots.js';
import { CouplingTable } from './coupling-table.js';
import type { Directions } from './directions.js';

type Active = Slots<'direction' | 'factor'>;
type Pushed = Slot<'direction' | 'factor'>;

export class Couplings {
  private readonly table?: CouplingTable;
  private readonly factors: Vector;
  private readonly terms: Terms;
  /** The lanes whose factors are too far from 1 to be applied to the table. Their group does without it. */
  readonly wide: Flag;
  private readonly column: Vector;
  /** What the last pass adds to the values, before their factors. */
  private readonly change: Vector;

  constructor(
    private readonly directions: Directions,
    length: number,
    mostActive: number,
  ) {
    const { layout, shape, uniform } = directions.model;
    const sharesRows = isShared(shape, 'inequality.a') && isShared(shape, 'equality.a');
    this.table = uniform?.add(CouplingTable, 'objective.a', sharesRows ? length : 0);
    this.factors = layout.vector('direction factors', this.table ? length : 0);
    this.terms = new Terms(layout.vector('coupling terms', this.table ? Terms.lengthFor(mostActive + 1) : 0));
    this.wide = layout.flag();
    this.column = layout.vector('coupling column', this.table ? length : 0);
    this.change = layout.vector('change in values', length);
  }

  get areKeptInSlots(): boolean {
    return !this.table;
  }

  prepare(): void {
    fill(this.change, 0);
    if (!this.table) return;
    const wide = this.findFactors(this.factors);
    this.wide.set(wide);
    when(wide, () => [fill(this.factors, 1), fill(this.column, 0)]);
  }

  /** With a table: into = each direction's factor. Returns the lanes that are wide. */
  findFactors(into: Vector): Mask {
    const { directions } = this;
    const { cost, units } = directions.model;
    const wide = maskVariable(cost.functions.curvature.scales!.wide());
    directions.eachPlanes(({ normals, stated }, first) => {
      copy(into.slice(first, stated.count), normals.scales!.factors);
      wide.set(wide.or(normals.scales!.wide()));
    });
    copy(directions.axesOf(into), units.reciprocal);
    return wide;
  }

  /** What a slot holds for the direction that each lane names. */
  factorOf(direction: Num): Num {
    return this.table ? pick(this.factors, direction) : num(1);
  }

  /** Fills `products` with the pushed direction's couplings to the active ones. Returns that to itself. */
  findProducts(products: Vector, pushed: Pushed, active: Active, top: Index): Num {
    const { table, directions } = this;
    const [direction, size] = [pushed.direction.get(), active.size.get()];
    const ownProduct = variable(0);
    const fillFrom = (productWith: (slot: Pushed) => Num): void => {
      each(top, (k) =>
        products.set(
          k,
          k
            .toNumber()
            .lt(size)
            .select(productWith(active.slot(k)), 0),
        ),
      );
      ownProduct.set(productWith(pushed));
    };
    const inLanes = (column: Vector): void => {
      directions.findCouplings(column, direction);
      fillFrom((slot) => pick(column, slot.direction.get()));
    };
    pushed.factor.set(this.factorOf(direction));
    const fromTable = (): void => {
      const own = pushed.factor.get().mul(directions.model.sizes.get(0));
      fillFrom((slot) => table!.pick(direction, slot.direction.get()).mul(own.mul(slot.factor.get())));
    };
    if (table) when(this.wide.get(), () => inLanes(this.column), fromTable);
    else inLanes(pushed.w);
    return ownProduct;
  }

  /** Notes what the values gain: the pushed direction's couplings times `weight`, and each active one's times its own. */
  weigh(lanes: Mask, pushed: Pushed, weight: Num, active: Active, top: Index, weightAt: (k: Index) => Num): void {
    const { table, directions, change, column, terms } = this;
    const startWith = (first: Vector): void => assign(change, (d) => first.get(d).mul(weight));
    if (!table) {
      startWith(pushed.w);
      return addRows(change, top, (k) => active.slot(k).w, weightAt);
    }
    const inLanes = (): void => {
      startWith(column);
      loop(0, top, (k) => {
        const [isUsed, own] = [k.toNumber().lt(active.size.get()), weightAt(k)];
        directions.findCouplings(column, active.slot(k).direction.get());
        assign(change, (d) => change.get(d).mulAdd(own, isUsed.select(column.get(d), 0)));
      });
    };
    when(this.wide.get(), inLanes, () => {
      const costSize = directions.model.sizes.get(0);
      const setTerm = (k: Index | number, { direction, factor }: Pushed, own: Num): void => {
        terms.row(k).set(direction.get());
        terms.weight(k).set(own.mul(factor.get().mul(costSize)));
      };
      terms.size.set(lanes.select(active.size.get().add(1), 0));
      setTerm(0, pushed, weight);
      each(top, (k) => setTerm(k.add(1), active.slot(k), weightAt(k)));
      table.combine(change, terms);
    });
  }

  /** A direction's value, after the last `weigh`. */
  changed(value: Num, d: Index): Num {
    return this.table ? value.mulAdd(this.factors.get(d), this.change.get(d)) : value.add(this.change.get(d));
  }
}
