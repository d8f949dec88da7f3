// What all parts of a model have in common.
//
// Every function of a problem is a numbered row, f_s(x) = c_s + b_s'x + x'A_s x / 2. Row 0 is the cost, and each other
// row states f_s(x) <= 0 or f_s(x) = 0. A "column" is a vector with one entry a row.

import {
  maskVariable,
  packedLength,
  range,
  variable,
  when,
  WorkLayout,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Scratch,
  type Vector,
} from '../kernel/language.js';
import { Penalties } from './penalties.js';
import type { Shape } from './shape.js';
import type { UniformLayout } from './uniform.js';
import { Units } from './units.js';

/** The rows that belong to one part. A part calls its own rows k, from 0, and the model calls them s. */
export class RowRange {
  private readonly counts: Record<'first' | 'count', Index>;

  constructor(
    layout: WorkLayout,
    readonly name: string,
    first: number,
    /** `count`, on the host. */
    readonly length: number,
    /** The lower sides of these rows, if they can have any: none, or one for each. */
    readonly mirror?: RowRange,
  ) {
    this.counts = layout.counts(name, { first, count: length });
  }

  get first(): Index {
    return this.counts.first;
  }
  get count(): Index {
    return this.counts.count;
  }

  at(k: IndexLike): Index {
    return this.first.add(k);
  }

  of(column: Vector): Vector {
    return column.slice(this.first, this.count);
  }

  /** For a short body: it is unrolled where there are few rows. */
  each(body: (k: Index, s: Index) => void): void {
    range(0, this.count, (k) => body(k, this.at(k)));
  }

  /** Runs `body` if these rows have lower sides. */
  withMirror(body: (mirror: RowRange) => void): void {
    const { mirror } = this;
    if (mirror) when(mirror.count, () => body(mirror));
  }

  /** The lanes whose row is one of these. */
  holds(row: Num): Mask {
    return row.ge(this.first.toNumber()).and(row.lt(this.at(this.count).toNumber()));
  }
}

export class Frame {
  readonly layout: WorkLayout;
  readonly units: Units;
  readonly penalties: Penalties;
  /** Columns: c_s, the power of two that the row has been divided by, and 0 where it is switched off, else 1. */
  readonly constants: Vector;
  readonly sizes: Vector;
  readonly isOn: Vector;
  /** A column: f_s at the point that was evaluated last. The cost's value lacks its constant. */
  readonly values: Vector;
  /** `matrices` lends room for one full matrix, or for two packed ones. */
  readonly scratch: Record<'numbers' | 'vectors' | 'columns' | 'matrices', Scratch>;
  private readonly counts: Record<'variables' | 'packed' | 'rows', Index>;
  private numbered = 0;

  /** With `uniform`, the matrices that the batch shares lie there, and not in the lanes. */
  constructor(
    readonly shape: Shape,
    readonly uniform?: UniformLayout,
  ) {
    const layout = (this.layout = new WorkLayout(shape.strides));
    const { variables } = shape;
    const [packed, rows] = [packedLength(variables), (): number => this.numbered];
    this.counts = layout.counts('model', { variables, packed, rows });
    this.units = new Units(layout, variables);
    this.penalties = new Penalties(this);
    this.constants = layout.vector('constants', rows);
    this.sizes = layout.vector('sizes', rows);
    this.isOn = layout.vector('switches', rows);
    this.values = layout.vector('values', rows);
    this.scratch = {
      numbers: layout.scratch('scratch numbers', 1, 1),
      vectors: layout.scratch('scratch vectors', variables, 10),
      columns: layout.scratch('scratch columns', rows, 3),
      matrices: layout.scratch('scratch matrices', 2 * packed, 1),
    };
  }

  get variables(): Index {
    return this.counts.variables;
  }
  /** How many numbers a symmetric matrix holds. */
  get packed(): Index {
    return this.counts.packed;
  }
  get rows(): Index {
    return this.counts.rows;
  }
  /** `rows`, on the host. */
  get rowCount(): number {
    return this.numbered;
  }

  /** Gives the next rows to a part. */
  numberRows(name: string, count: number): RowRange {
    const first = this.numbered;
    this.numbered += count;
    return new RowRange(this.layout, name, first, count);
  }

  /** Scratch for two symmetric matrices. */
  takePackedPair(): [Vector, Vector] {
    const both = this.scratch.matrices.take();
    return [both.row(0, this.packed), both.row(1, this.packed)];
  }

  isRowOn(s: IndexLike): Mask {
    return this.isOn.cell(s).getMask();
  }

  /** Whether either side of row k is on, and the constant that says most of its scale. */
  limitOf(rows: RowRange, k: Index): { on: Mask; constant: Num } {
    const [on, constant] = [maskVariable(this.isRowOn(rows.at(k))), variable(this.constants.get(rows.at(k)))];
    rows.withMirror((mirror) => {
      const lowerOn = this.isRowOn(mirror.at(k));
      constant.setWhere(lowerOn.andNot(on.and(constant.ne(0))), this.constants.get(mirror.at(k)));
      on.set(on.or(lowerOn));
    });
    return { on, constant };
  }
}
