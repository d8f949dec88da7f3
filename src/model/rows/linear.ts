import {
  computed,
  copy,
  index,
  loop,
  variable,
  when,
  type Index,
  type Mask,
  type Readable,
  type Vector,
} from '../../kernel/language.js';
import type { FieldName } from '../../problem/layout.js';
import { normalsFor } from '../coefficients/choose.js';
import type { Normals, Slopes } from '../coefficients/normals.js';
import { RowRange, type Frame } from '../frame.js';
import { sizeRow } from '../scaling/size.js';
import type { Tally } from '../scaling/tally.js';
import { isWanted, writeGradient, type Sensitivity } from '../sensitivity.js';
import type { RowErrors } from '../verdicts/row-errors.js';
import { RowBlock } from './row-block.js';
import { denseNormal, type Row } from './row.js';
import { TwoSidedSlopes } from './two-sided.js';

/** Rows a x - b, whichever way they bind. */
export abstract class LinearRows extends RowBlock {
  readonly form = 'plane';
  readonly normals: Normals;
  readonly slopes: Slopes;
  private readonly statedRows: RowRange;

  constructor(
    frame: Frame,
    override readonly kind: 'inequality' | 'equality',
    count: number,
    otherFields: readonly FieldName[],
    /** Absent for a kind that never has lower sides. */
    twoSided?: boolean,
  ) {
    const [first, lowerSides] = [frame.rowCount, twoSided ? count : 0];
    super(frame, kind, count + lowerSides, [`${kind}.a`, `${kind}.b`, ...otherFields]);
    const mirror =
      twoSided === undefined ? undefined : new RowRange(frame.layout, `lower ${kind}`, first + count, lowerSides);
    this.statedRows = mirror ? new RowRange(frame.layout, `upper ${kind}`, first, count, mirror) : this.rows;
    this.normals = normalsFor(frame, this.stated, `${kind}.a`);
    this.slopes = mirror ? new TwoSidedSlopes(this.normals, this.stated) : this.normals;
  }

  override get stated(): RowRange {
    return this.statedRows;
  }

  /** Reads b, and returns the lanes where it is valid. */
  protected abstract loadConstants(): Mask;

  load(): Mask {
    return this.normals.load().and(this.loadConstants());
  }

  createTally(): Tally {
    return this.normals.createTally();
  }

  scale(): void {
    const { frame, normals, stated } = this;
    normals.scaleEach((k, largest) => sizeRow(frame, stated, k, largest));
  }

  evaluate(x: Vector): void {
    const [values, constants] = [this.rows.of(this.frame.values), this.rows.of(this.frame.constants)];
    this.slopes.eachDot(x, (product, k) => values.set(k, constants.get(k).add(product)));
  }

  measure(errors: RowErrors): void {
    const add = (k: Index): void => {
      const normal = this.frame.scratch.vectors.take();
      copy(normal, this.slopes.row(k));
      errors.addLinear(this.rows.at(k), this.domain, normal);
    };
    loop(0, this.rows.count, (k) =>
      this.domain.isFree ? add(k) : when(errors.matters(this.rows.at(k)), () => add(k)),
    );
  }

  eachRow(body: (row: Row) => void): void {
    const { domain, rows } = this;
    loop(0, rows.count, (k) => body({ s: rows.at(k), domain, normal: denseNormal(this.normalIfOn(k)) }));
  }

  /** Its part of a column as the caller counts rows: each row's entry, less that of its lower side. */
  netOf(column: Vector): Readable {
    const { stated } = this;
    return computed(stated.count, (k) => {
      const net = variable(column.get(stated.at(k)));
      stated.withMirror((mirror) => net.set(net.sub(column.get(mirror.at(k)))));
      return net;
    });
  }

  writeGradients({ x, y, u, v }: Sensitivity, earlier: Index): void {
    const { kind, stated } = this;
    const { scratch, variables } = this.frame;
    when(isWanted(`${kind}.a`), () =>
      loop(0, stated.count, (k) => {
        const [ownY, ownV] = [this.netOf(y).get(k), this.netOf(v).get(k)];
        writeGradient(`${kind}.a`, scratch.vectors, earlier.mul(stated.count).add(k), variables, (j) =>
          ownY.mul(u.get(j)).mulAdd(ownV, x.get(j)),
        );
      }),
    );
    writeGradient(`${kind}.b`, scratch.columns, earlier, stated.count, (k) => v.get(stated.at(k)).neg());
    stated.withMirror((mirror) =>
      writeGradient('inequality.lower', scratch.columns, earlier, mirror.count, (k) => v.get(mirror.at(k))),
    );
  }

  /** A side that is switched off keeps its normal for the other side's sake. */
  private normalIfOn(k: Index): Readable {
    const row = this.slopes.row(k);
    if ((this.stated.mirror?.count ?? index(0)).known === 0) return row;
    const isOn = this.frame.isOn.get(this.rows.at(k));
    return computed(row.length, (i) => row.get(i).mul(isOn));
  }
}
