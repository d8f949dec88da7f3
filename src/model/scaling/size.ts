// Each function is divided by its "size", a power of two near its largest entry. That is exact.

import { setting, type Index, type Num } from '../../kernel/language.js';
import type { Frame, RowRange } from '../frame.js';
import { thresholds } from '../thresholds.js';

/** The log of a function's size. Its reciprocal times a unit does not overflow. */
export function logOfSize(largest: Num): Num {
  const { widestExponent, widestUnit } = thresholds();
  const log = largest
    .exponent()
    .min(widestExponent)
    .max(widestUnit - widestExponent);
  return largest.eq(0).select(0, log);
}

/** Gives row k its size, scales its constant, and returns the factor for its entries. If it is off, it becomes 0 <= huge. */
export function sizeRow(frame: Frame, rows: RowRange, k: Index, largest: Num): Num {
  const { huge } = thresholds();
  const log = logOfSize(largest);
  const factor = frame.limitOf(rows, k).on.select(log.neg().exp2(), 0);
  const sizeSide = (s: Index): void => {
    const constant = frame.constants.get(s);
    // A row of zeros has no scale of its own: 0 <= -1e-17 is rounding, and no contradiction.
    const vacuous = largest.eq(0).and(constant.abs().lt(setting('tolerance')));
    frame.constants.set(s, frame.isRowOn(s).select(vacuous.select(0, constant.mul(factor).max(-huge)), -huge));
    frame.sizes.set(s, log.exp2());
  };
  sizeSide(rows.at(k));
  rows.withMirror((mirror) => sizeSide(mirror.at(k)));
  return factor;
}
