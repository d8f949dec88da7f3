import {
  assign,
  each,
  loop,
  variable,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { readLimits } from '../fields.js';
import type { Frame } from '../frame.js';
import type { Point } from '../point.js';
import type { Tally } from '../scaling/tally.js';
import { writeGradient, type Sensitivity } from '../sensitivity.js';
import { hasPort } from '../shape.js';
import { thresholds, WIDEST_LIMIT } from '../thresholds.js';
import type { RowErrors } from '../verdicts/row-errors.js';
import { NONNEGATIVE } from './domain.js';
import { RowBlock } from './row-block.js';
import { axisNormal, type Row } from './row.js';

/** The lower or the upper bounds: row j is sign * x_j + constant <= 0. A side that the problem lacks has no rows. */
export class Bounds extends RowBlock {
  readonly form = 'axis';
  readonly domain = NONNEGATIVE;
  readonly sign: 1 | -1;

  readonly slopes: RowBlock['slopes'] = {
    eachDot: (x, use) => this.rows.each((j) => use(this.signed(x.get(j)), j)),
    addRows: (into, weights) => this.rows.each((j) => into.set(j, into.get(j).add(this.signed(weights.get(j))))),
    gather: (into, j) => assign(into, (i) => this.slopeEntry(j, i)),
  };

  constructor(
    frame: Frame,
    override readonly kind: 'lower' | 'upper',
  ) {
    const field = `bounds.${kind}` as const;
    super(frame, kind, hasPort(frame.shape, field) ? frame.shape.variables : 0, [field]);
    this.sign = kind === 'upper' ? 1 : -1;
  }

  signed(value: Num): Num {
    return this.sign === 1 ? value : value.neg();
  }

  limit(j: Index): Num {
    return this.signed(this.frame.constants.get(this.rows.at(j))).neg();
  }

  /** The same, or a limit out of reach if the problem lacks this side. */
  limitOrNone(j: Index): Num {
    const limit = variable(this.sign * thresholds().huge);
    when(this.rows.count, () => limit.set(this.limit(j)));
    return limit;
  }

  load(): Mask {
    return readLimits(this.frame, this.rows, `bounds.${this.kind}`, this.sign === 1 ? -1 : 1);
  }

  /** A bound's entries are 1 and its limit, so their mean is halfway between l_j and the limit's log. */
  createTally(): Tally {
    const { frame, rows } = this;
    const [pulls, weights, inertias] = ['pull', 'weight', 'inertia'].map((name) =>
      frame.layout.vector(`${this.kind} ${name}`, rows.length),
    );
    return {
      count: () =>
        rows.each((j, s) => {
          const limit = frame.constants.get(s).abs();
          const heard = frame.isRowOn(s).and(limit.lt(WIDEST_LIMIT));
          const hasLimit = heard.and(limit.gt(1 / WIDEST_LIMIT));
          pulls.set(j, hasLimit.select(limit.exponent().mul(0.5), 0));
          weights.set(j, heard.select(1, 0));
          inertias.set(j, hasLimit.select(0.5, heard.select(1, 0)));
        }),
      addTo: ({ pull, weight, inertia }) =>
        rows.each((j) => {
          pull.set(j, pull.get(j).add(pulls.get(j)));
          weight.set(j, weight.get(j).add(weights.get(j)));
          inertia.set(j, inertia.get(j).add(inertias.get(j)));
        }),
    };
  }

  scale(): void {
    const { frame } = this;
    const { constants, sizes, units } = frame;
    const { huge } = thresholds();
    this.rows.each((j, s) => {
      constants.set(s, frame.isRowOn(s).select(constants.get(s).mul(units.reciprocal.get(j)).max(-huge), -huge));
      sizes.set(s, units.unit.get(j));
    });
  }

  evaluate(x: Vector): void {
    const { constants, values } = this.frame;
    this.rows.each((j, s) => values.set(s, constants.get(s).add(this.signed(x.get(j)))));
  }

  measure(errors: RowErrors): void {
    this.rows.each((j, s) => errors.addOnAxis(s, j, (value) => this.signed(value)));
  }

  eachRow(body: (row: Row) => void): void {
    const { domain, frame, rows } = this;
    loop(0, rows.count, (j) => {
      const s = rows.at(j);
      body({ s, domain, normal: axisNormal(this.signed(frame.isOn.get(s)), j) });
    });
  }

  override gatherSlopeWhere(lanes: Mask, into: Vector, j: Num): void {
    each(into.length, (i) => into.setWhere(i, lanes, this.slopeEntry(j, i)));
  }

  /** A method meets the bounds to rounding. A weight of -1e-17 would still surprise a caller. */
  override snap({ x, y }: Point, lanes: Mask): void {
    this.rows.each((j, s) => {
      const limit = this.limit(j);
      const beyond = this.signed(x.get(j).sub(limit)).gt(0);
      x.setWhere(j, lanes.and(beyond.or(y.get(s).gt(0))), limit);
    });
  }

  /** Brings x within this side. It is in the model's units, or in the caller's if `unit` is given. */
  clamp(x: Vector, lanes: Mask, unit?: Vector): void {
    loop(0, this.rows.count, (j) => {
      const limit = unit ? this.limit(j).mul(unit.get(j)).add(0) : this.limit(j);
      x.setWhere(j, lanes.and(this.frame.isRowOn(this.rows.at(j))).and(this.signed(x.get(j).sub(limit)).gt(0)), limit);
    });
  }

  writeGradients({ v }: Sensitivity, earlier: Index): void {
    const { frame, rows } = this;
    writeGradient(`bounds.${this.kind}`, frame.scratch.vectors, earlier, rows.count, (j) =>
      this.signed(v.get(rows.at(j))).neg(),
    );
  }

  private slopeEntry(j: Num, i: Index): Num {
    return j.eq(i.toNumber()).select(this.sign, 0);
  }
}
