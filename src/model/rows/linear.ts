import { copy, loop, when, type Index, type Mask, type Vector } from '../../kernel/language.js';
import { normalsFor } from '../coefficients/choose.js';
import type { Normals } from '../coefficients/normals.js';
import type { Frame } from '../frame.js';
import { sizeRow } from '../scaling/size.js';
import type { Tally } from '../scaling/tally.js';
import { isWanted, writeGradient, type Sensitivity } from '../sensitivity.js';
import type { RowErrors } from '../verdicts/row-errors.js';
import { RowBlock } from './row-block.js';
import { denseNormal, type Row } from './row.js';

/** Rows a x - b, whichever way they bind. */
export abstract class LinearRows extends RowBlock {
  readonly form = 'plane';
  readonly slopes: Normals;

  constructor(
    frame: Frame,
    override readonly kind: 'inequality' | 'equality',
    count: number,
  ) {
    super(frame, kind, count, [`${kind}.a`, `${kind}.b`]);
    this.slopes = normalsFor(frame, this.rows, `${kind}.a`);
  }

  /** Reads b, and returns the lanes where it is valid. */
  protected abstract loadConstants(): Mask;

  load(): Mask {
    return this.slopes.load().and(this.loadConstants());
  }

  createTally(): Tally {
    return this.slopes.createTally();
  }

  scale(): void {
    loop(0, this.rows.count, (k) => this.slopes.scale(k, (largest) => sizeRow(this.frame, this.rows.at(k), largest)));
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
    const { domain, rows, slopes } = this;
    loop(0, rows.count, (k) => body({ s: rows.at(k), domain, normal: denseNormal(slopes.row(k)) }));
  }

  writeGradients(at: Sensitivity): void {
    const { x, u } = at;
    const { kind, rows } = this;
    const { scratch, variables } = this.frame;
    const [y, v] = [rows.of(at.y), rows.of(at.v)];
    when(isWanted(`${kind}.a`), () =>
      loop(0, rows.count, (k) =>
        writeGradient(`${kind}.a`, scratch.vectors, k, variables, (j) =>
          y.get(k).mul(u.get(j)).mulAdd(v.get(k), x.get(j)),
        ),
      ),
    );
    writeGradient(`${kind}.b`, scratch.columns, 0, rows.count, (k) => v.get(k).neg());
  }
}
