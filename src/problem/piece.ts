import type { Axis, FieldName, PartName } from './parts.js';

/** A field as the caller gave it, or one number that the caller implied by leaving the field out. */
export interface Piece {
  part: PartName;
  name: FieldName;
  /** Its name in messages, such as `quadratic[1].a`. */
  label: string;
  value: unknown;
  /** What a null stands for. */
  blank: number;
  shape: readonly number[];
  axes: readonly Axis[];
  /** The length of its batch axis, if it has one. */
  count: number | undefined;
  /** Its place among the rows of its kind, which differs from 0 only in a list of parts. */
  firstRow: number;
  rows: number;
}
