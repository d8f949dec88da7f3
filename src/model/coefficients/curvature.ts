import type { Index, IndexLike, Mask, Num, Vector } from '../../kernel/language.js';
import type { LaneScales } from './lane-scales.js';

/** What one factorisation tells of a matrix A. */
export interface Examination {
  convex: Mask;
  /** Safely so. */
  definite: Mask;
  /** Where `depth` is known, because A is not zero and its pivots are positive. */
  factored: Mask;
  /** Where no pivot has lost its digits to cancellation. */
  exact: Mask;
  /** b'A^-1 b, if a b was given. */
  depth: Num;
}

/** The matrices A_k of a part's functions, however they are stored. A matrix that is passed to it is packed. */
export interface Curvature {
  /** Returns the lanes where every entry is finite. */
  load(): Mask;
  /** Before `scale`. */
  givenDiagonal(k: Index, i: IndexLike): Num;
  /** Writes A_k in the variables' units, times `factor`. */
  scale(k: Index, factor: Num): void;

  diagonal(k: IndexLike, i: IndexLike): Num;
  /** The lanes where A_k has an entry off its diagonal. */
  isCoupled(k: IndexLike): Mask;
  largestEntry(k: Index): Num;
  /** `bend` is A_k's largest entry. */
  examine(k: Index, bend: Num, b?: Vector): Examination;
  /** into += A_k x, with `view` applied to each entry of A_k. It must commute with a positive factor. */
  apply(k: IndexLike, into: Vector, x: Vector, view?: (entry: Num) => Num): void;
  /** matrix = A_k */
  copyTo(k: IndexLike, matrix: Vector): void;
  /** matrix += the sum of the A_k, each times its weight. */
  addTo(matrix: Vector, weightAt: (k: Index) => Num): void;

  // Only for matrices in the uniform region.
  readonly scales?: LaneScales;
  /** The lanes that cannot use the region's factors. */
  lacksFactor?(): Mask;
  /** v = A_k^-1 v, with the shift of `factoriseShifted`, for a definite matrix. */
  solve?(k: IndexLike, v: Vector): void;
}
