import type { Index, IndexLike, Mask, Num, Readable, Vector } from '../../kernel/language.js';
import type { Tally } from '../scaling/tally.js';
import type { LaneScales } from './lane-scales.js';

/** A matrix J with a row for each of a part's functions, and a column for each variable. */
export interface Slopes {
  row(k: IndexLike): Readable;
  /** Calls `use` with each entry of J x. */
  eachDot(x: Vector, use: (product: Num, k: Index) => void): void;
  /** into += J' weights */
  addRows(into: Vector, weights: Readable): void;
  /** into = the row that each lane names. */
  gather(into: Vector, k: Num): void;
}

/** The vectors b_k of a part's functions, however they are stored. */
export interface Normals extends Slopes {
  /** Only for vectors in the uniform region. */
  readonly scales?: LaneScales;
  /** Returns the lanes where every entry is finite. */
  load(): Mask;
  /** For functions that have no matrix. */
  createTally(): Tally;
  /** Writes each b_k in the variables' units, times the factor that its largest entry there leads to. */
  scaleEach(factorFor: (k: Index, largest: Num) => Num): void;
}
