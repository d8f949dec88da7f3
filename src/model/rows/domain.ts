import type { Num } from '../../kernel/language.js';

/** Where a row's multiplier may lie. */
export interface Domain {
  /** Whether it may have either sign. */
  isFree: boolean;
  /** The nearest multiplier that it allows. */
  project(y: Num): Num;
  /** By how much a row with this value is broken. It is not positive if the row holds. */
  excess(value: Num): Num;
}

/** For f(x) <= 0. */
export const NONNEGATIVE: Domain = { isFree: false, project: (y) => y.max(0), excess: (value) => value };

/** For f(x) = 0. */
export const FREE: Domain = { isFree: true, project: (y) => y, excess: (value) => value.abs() };
