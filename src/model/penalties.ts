// What it costs to break a soft row by v: price v + stiffness v^2 / 2. That needs no variable, only a limit on the row's
// multiplier y. It may not pass the price, unless the row has a stiffness, and the row then gives way by
// (|y| - price) / stiffness.

import {
  loop,
  num,
  pick,
  variable,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
  type WorkLayout,
} from '../kernel/language.js';
import type { FieldName } from '../problem/layout.js';
import { SOFT_FIELDS, type RowKind } from '../problem/parts.js';
import { hasPort, type Shape } from './shape.js';
import { thresholds } from './thresholds.js';

/** One row's. A hard row has a huge price, and no stiffness. */
export class Penalty {
  constructor(
    readonly price: Num,
    readonly stiffness: Num,
  ) {}

  isSoft(): Mask {
    return this.price.lt(thresholds().huge);
  }

  isStiff(): Mask {
    return this.stiffness.gt(0);
  }

  /** The lanes where the multiplier has reached the price. Elsewhere the row counts as met. */
  isPaid(y: Num): Mask {
    return this.isSoft().and(y.abs().ge(this.price));
  }

  /** The largest that the multiplier may be, either way. */
  cap(): Num {
    return this.isStiff().select(thresholds().huge, this.price);
  }

  /** 1 over the stiffness, or 0 without one. */
  compliance(): Num {
    return this.isStiff().select(num(1).div(this.stiffness), 0);
  }

  /** The multiplier, cut off at the price. */
  clamp(y: Num): Num {
    return y.min(this.price).max(this.price.neg());
  }

  /** The value that a stiff row must have, to pull with y. */
  give(y: Num): Num {
    return y.sub(this.clamp(y)).mul(this.compliance());
  }

  costOf(violation: Num): Num {
    return this.price.mulAdd(this.stiffness.mul(0.5), violation).mul(violation);
  }
}

/** What the penalties need of the frame that owns them. */
interface Owner {
  readonly layout: WorkLayout;
  readonly shape: Shape;
  readonly rows: Index;
  readonly rowCount: number;
}

export class Penalties {
  /** Columns, which a problem without soft rows lacks. */
  readonly prices: Vector;
  readonly stiffnesses: Vector;
  /** `arePresent`, on the host. */
  readonly present: boolean;
  private readonly isOn: () => Index;

  constructor(private readonly frame: Owner) {
    const { layout, shape } = frame;
    this.present = hasSoftFields(shape);
    this.isOn = layout.switch('Soft', this.present);
    this.prices = this.column('prices');
    this.stiffnesses = this.column('stiffnesses');
  }

  /** 1 if the problem has any price or stiffness, else 0. Nothing else here may be used without. */
  get arePresent(): Index {
    return this.isOn();
  }

  /** Reserves a column that only a problem with soft rows has. */
  column(name: string): Vector {
    return this.frame.layout.vector(name, () => (this.present ? this.frame.rowCount : 0));
  }

  at(s: IndexLike): Penalty {
    return new Penalty(this.prices.get(s), this.stiffnesses.get(s));
  }

  /** That of the row which each lane names. */
  of(row: Num): Penalty {
    return new Penalty(pick(this.prices, row), pick(this.stiffnesses, row));
  }

  /** The sum of how far each row gives way at y, times its weight. This alone may be used without soft rows. */
  sumOfGives(weights: Vector, y: Vector): Num {
    const sum = variable(0);
    when(this.arePresent, () =>
      loop(1, this.frame.rows, (s) => sum.addProduct(weights.get(s), this.at(s).give(y.get(s)))),
    );
    return sum;
  }
}

export const hasSoftFields = (shape: Shape): boolean => SOFT_FIELDS.some((field) => hasPort(shape, field));

export const softFieldsOf = (kind: RowKind): FieldName[] => [`${kind}.price`, `${kind}.stiffness`];
