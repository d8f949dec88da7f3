import { anyOf, isFresh, mask, type Index, type Mask, type Vector } from '../kernel/language.js';
import type { FieldName } from '../problem/layout.js';
import type { Frame, RowRange } from './frame.js';
import type { Tally } from './scaling/tally.js';
import type { Sensitivity } from './sensitivity.js';
import { isShared } from './shape.js';

/** The cost, or one kind of constraint. It owns its coefficients, which are as given until `scale` is called. */
export abstract class Part {
  readonly rows: RowRange;
  private readonly sharing: Record<'isBatched', Index>;

  /** `fields` are those that `load` reads. */
  constructor(
    protected readonly frame: Frame,
    name: string,
    count: number,
    fields: readonly FieldName[],
  ) {
    this.rows = frame.numberRows(name, count);
    this.sharing = frame.layout.counts(name, { isBatched: Number(!fields.every((one) => isShared(frame.shape, one))) });
  }

  /** 0 if the lanes still hold this part from their last instances, which shared it. Else 1. */
  isStale(): Index {
    return anyOf(this.sharing.isBatched, isFresh());
  }

  /** Reads the part, and returns the lanes where it is valid. */
  abstract load(): Mask;

  /** Reads what has no say in the units, and multiplies any x in it by `perUnit`. Returns the lanes where it is valid. */
  loadUnscaled?(perUnit?: Vector): Mask;

  /** Reserves what the search for units needs to know of this part. */
  abstract createTally(): Tally;

  /** Writes each row in the variables' units, and divides it by its size. */
  abstract scale(): void;

  /** Once it is scaled: the lanes where it is convex. */
  isConvex(): Mask {
    return mask(true);
  }

  /** Writes a loss's gradient in each of its fields that the job asks for, after those of `earlier` losses. */
  abstract writeGradients(at: Sensitivity, earlier: Index): void;
}
