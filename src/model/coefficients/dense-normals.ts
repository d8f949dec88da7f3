import {
  addRows,
  assign,
  eachDot,
  gather,
  loop,
  maxNorm,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Readable,
  type Vector,
} from '../../kernel/language.js';
import type { FieldName } from '../../problem/layout.js';
import { readField } from '../fields.js';
import type { Frame, RowRange } from '../frame.js';
import { LaneTally, type Tally } from '../scaling/tally.js';
import type { Normals, Slopes } from './normals.js';

/** Each lane holds its own vector for each row. */
export class DenseSlopes implements Slopes {
  readonly all: Vector;

  constructor(
    protected readonly frame: Frame,
    protected readonly rows: RowRange,
    name: string,
  ) {
    this.all = frame.layout.vector(name, rows.length * frame.shape.variables);
  }

  row(k: IndexLike): Vector {
    return this.all.row(k, this.frame.variables);
  }

  eachDot(x: Vector, use: (product: Num, k: Index) => void): void {
    eachDot(this.rows.count, (k) => this.row(k), x, use);
  }

  addRows(into: Vector, weights: Readable): void {
    addRows(
      into,
      this.rows.count,
      (k) => this.row(k),
      (k) => weights.get(k),
    );
  }

  gather(into: Vector, k: Num): void {
    gather(into, this.all, k);
  }
}

export class DenseNormals extends DenseSlopes implements Normals {
  constructor(
    frame: Frame,
    rows: RowRange,
    private readonly field: FieldName,
  ) {
    super(frame, rows, field);
  }

  load(): Mask {
    return readField(this.field, this.all);
  }

  createTally(): Tally {
    return new LaneTally(this.frame, this.rows, (k) => ({ linear: this.row(k) }));
  }

  scaleEach(factorFor: (k: Index, largest: Num) => Num): void {
    loop(0, this.rows.count, (k) => this.scale(k, (largest) => factorFor(k, largest)));
  }

  /** The same for one, whose factor it returns. */
  scale(k: Index, factorFor: (largest: Num) => Num): Num {
    const row = this.row(k);
    assign(row, (i) => row.get(i).mul(this.frame.units.unit.get(i)));
    const factor = factorFor(maxNorm(row));
    assign(row, (i) => row.get(i).mul(factor));
    return factor;
  }
}
