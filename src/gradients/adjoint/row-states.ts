// Whether x is on a row at the answer.

import { setting, type Index, type Mask, type Num } from '../../kernel/language.js';
import type { RowRange } from '../../model/frame.js';
import type { Normal } from '../../model/rows/row.js';
import type { Linearisation } from './linearise.js';

/** How far x yields to a multiplier of 1 on a row with this slope. */
export const reachOf = ({ softness }: Linearisation, slope: Normal): Num =>
  slope.largest((entry, j) => entry.abs().mul(softness.get(j)));

/**
 * A row with a multiplier binds if x is on it, to a small share of its limit, or if the multiplier moves x by more than
 * x lies inside. That sets aside the traces of a multiplier which a damped step leaves on a row with room.
 * `rise` is the row's value without its constant.
 */
export function binds({ model, loss }: Linearisation, s: Index, rise: Num, reach: Num): Mask {
  const [y, limit] = [loss.answer.y.get(s), model.constants.get(s).neg()];
  const room = limit.sub(rise).mulSub(limit.abs(), setting('touching'));
  return y.gt(0).and(y.mul(reach).mul(reach).ge(room));
}

/** The lanes where two-sided row k has no width and no multiplier. Its upper side then stands for an equality. */
export function isPinned({ model, loss }: Linearisation, rows: RowRange, k: Index): Mask {
  const [upper, lower, { y }] = [rows.at(k), rows.mirror!.at(k), loss.answer];
  const hasNoWidth = model.constants.get(upper).eq(model.constants.get(lower).neg());
  return hasNoWidth.and(y.get(upper).eq(y.get(lower))).and(loss.solved.get());
}
