import type { Vector } from '../../../kernel/language.js';
import type { Factor } from '../../../model/factor.js';
import type { Model } from '../../../model/model.js';

/** What states a nonnegative QP. */
export interface NnqpData {
  /** Its slopes are J, and its domains bound the multipliers. */
  readonly model: Model;
  /** L D L' */
  readonly K: Factor;
  /** The diagonal of D^-1/2. */
  readonly roots: Vector;
  /** A column: the multipliers that the step starts from. */
  readonly origin: Vector;
  /** A column, only with soft rows: the multiplier of each row outside the working set. Without, they are all 0. */
  readonly rests: Vector;
  /** A column: by how much each row's value should fall. */
  readonly goals: Vector;
}
