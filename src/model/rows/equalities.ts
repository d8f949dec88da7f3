// a x = b. An equality that the others imply, to the tolerance, is "spare": it has no weight, so it gets no multiplier.
// It is still checked at the end. Gram-Schmidt finds such rows, with the longest row first. A soft row may be broken, so
// it implies nothing and is never spare.

import {
  addScaled,
  copy,
  dot,
  fill,
  gather,
  index,
  loop,
  maskVariable,
  maxNorm,
  setting,
  variable,
  when,
  whileAny,
  type Cell,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Scratch,
  type Vector,
} from '../../kernel/language.js';
import { isFinite, readConstants } from '../fields.js';
import type { Frame } from '../frame.js';
import { softFieldsOf } from '../penalties.js';
import { FREE } from './domain.js';
import { LinearRows } from './linear.js';

/** What is left of an equality once the rows chosen so far are taken out of it. */
interface Remainder {
  all: Vector;
  normal: Vector;
  constant: Cell;
  /** The size of the terms that `constant` is summed from. */
  size: Cell;
  chosen: Cell;
}

const REMAINDER_CELLS = 3;

function remainderIn(table: Vector, k: IndexLike, n: Index): Remainder {
  const all = table.row(k, n.add(REMAINDER_CELLS));
  return { all, normal: all.slice(0, n), constant: all.cell(n), size: all.cell(n.add(1)), chosen: all.cell(n.add(2)) };
}

export class Equalities extends LinearRows {
  readonly domain = FREE;
  /** 0 for a spare row, else 1. */
  private readonly isNeeded: Vector;
  private readonly remainders: Scratch;

  constructor(frame: Frame) {
    const { equalities, variables } = frame.shape;
    super(frame, 'equality', equalities, softFieldsOf('equality'));
    this.isNeeded = frame.layout.vector('needed equalities', equalities);
    const tableLength = equalities > 1 ? (equalities + 1) * (variables + REMAINDER_CELLS) : 0;
    this.remainders = frame.layout.scratch('tables of remainders', tableLength, 1);
  }

  protected loadConstants(): Mask {
    fill(this.rows.of(this.frame.isOn), 1);
    return isFinite(readConstants(this.frame, this.rows, 'equality.b', -1));
  }

  override scale(): void {
    super.scale();
    when(
      index(1).lt(this.rows.count),
      () => this.findSpare(),
      () => fill(this.isNeeded, 1),
    );
  }

  override weightOf(k: Index): Num {
    return this.isNeeded.get(k);
  }

  private findSpare(): void {
    const [table, tolerance] = [this.remainders.take(), setting('tolerance')];
    const [{ count }, { penalties }] = [this.rows, this.frame];
    const constants = this.rows.of(this.frame.constants);
    const eachRow = (body: (row: Remainder, k: Index) => void): void =>
      loop(0, count, (k) => body(remainderIn(table, k, this.frame.variables), k));
    eachRow((row, k) => {
      copy(row.normal, this.slopes.row(k));
      row.constant.set(constants.get(k));
      row.size.set(constants.get(k).abs().add(1));
      row.chosen.set(0);
      when(penalties.arePresent, () => row.chosen.setMask(penalties.at(this.rows.at(k)).isSoft()));
    });

    const pivot = remainderIn(table, count, this.frame.variables);
    const choosing = maskVariable(true);
    whileAny(
      () => choosing,
      () => {
        const [longest, place] = [variable(0), variable(0)];
        eachRow((row, k) => {
          const length = dot(row.normal, row.normal);
          const longer = length.gt(longest).andNot(row.chosen.getMask());
          longest.setWhere(longer, length);
          place.setWhere(longer, k.toNumber());
        });
        gather(pivot.all, table, place);
        choosing.require(longest.gt(0).and(maxNorm(pivot.normal).gt(tolerance)));
        when(choosing, () =>
          eachRow((row, k) => {
            row.chosen.setWhere(choosing.and(place.eq(k.toNumber())), 1);
            const share = choosing.select(dot(row.normal, pivot.normal).div(longest), 0);
            addScaled(row.normal, share.neg(), pivot.normal);
            row.constant.set(row.constant.get().mulSub(share, pivot.constant.get()));
            row.size.set(row.size.get().mulAdd(share.abs(), pivot.size.get()));
          }),
        );
      },
    );

    eachRow((row, k) => {
      const implied = row.constant.get().abs().le(tolerance.mul(row.size.get()));
      this.isNeeded.cell(k).setMask(row.chosen.getMask().or(implied.not()));
    });
  }
}
