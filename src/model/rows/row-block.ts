import {
  assign,
  copyWhere,
  readOrZero,
  scoped,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import type { FieldName } from '../../problem/layout.js';
import type { MultiplierKind } from '../../problem/solution.js';
import type { Slopes } from '../coefficients/normals.js';
import type { Frame, RowRange } from '../frame.js';
import { Part } from '../part.js';
import type { Point } from '../point.js';
import type { RowErrors } from '../verdicts/row-errors.js';
import type { Domain } from './domain.js';
import type { Row } from './row.js';

/**
 * One kind of constraint. Methods, verdicts and the adjoint see constraints through this class, so a new kind is a file
 * beside this one, and an entry in `Model`.
 */
export abstract class RowBlock extends Part {
  /** A row on an `axis` limits one variable, a `plane` is any other without a matrix. */
  abstract readonly form: 'axis' | 'plane' | 'curved';
  abstract readonly domain: Domain;
  /** Its rows of the Jacobian J, at the point that was evaluated last. */
  abstract readonly slopes: Omit<Slopes, 'row'>;

  /** `kind` names its multipliers in a start and in a result. */
  constructor(
    frame: Frame,
    readonly kind: MultiplierKind,
    count: number,
    fields: readonly FieldName[],
  ) {
    super(frame, kind, count, fields);
  }

  /** The rows as the caller counts them. Their `mirror` has the block's other rows. */
  get stated(): RowRange {
    return this.rows;
  }

  /** Reads a port, or zeros, into its part of a column. A lower side gets `mirrored` of its row's number. */
  readRows(port: string, column: Vector, mirrored: (given: Num) => Num): void {
    const given = this.stated.of(column);
    readOrZero(port, given);
    this.stated.withMirror((mirror) => assign(mirror.of(column), (k) => mirrored(given.get(k))));
  }

  /** Its part of a column as the caller counts rows: `join` adds each lower side to its row, in place. */
  joinSides(column: Vector, join: (upper: Num, lower: Num) => Num): Vector {
    const joined = this.stated.of(column);
    this.stated.withMirror((mirror) => assign(joined, (k) => join(joined.get(k), column.get(mirror.at(k)))));
    return joined;
  }

  /** Sets its rows' values and slopes. */
  abstract evaluate(x: Vector): void;

  /** Adds its rows' errors at a point that has been evaluated. */
  abstract measure(errors: RowErrors): void;

  abstract eachRow(body: (row: Row) => void): void;

  /** As `slopes.gather`, in these lanes only. Every lane must name one of its rows. */
  gatherSlopeWhere(lanes: Mask, into: Vector, k: Num): void {
    scoped(() => {
      const slope = this.frame.scratch.vectors.take();
      this.slopes.gather(slope, k);
      copyWhere(lanes, into, slope);
    });
  }

  /** What row k's excess counts for when rows compete to be active. It makes them comparable. */
  weightOf?(k: Index): Num;

  /** Brings `weightOf` up to date with the slopes. */
  reweigh?(): void;

  /** Puts x on the rows that it crosses or that have a multiplier, where that can be done exactly. */
  snap?(point: Point, lanes: Mask): void;
}
