// From the adjoint's solution to the gradient in a field. With d = x - center_s, and y_0 = 1 for the cost:
//
//     dL/dc_s = v_s                                 dL/db_s      = y_s u + v_s d
//     dL/dA_s = y_s (u d' + d u')/2 + v_s d d'/2    dL/dcenter_s = -(A_s dL/db_s + v_s b_s)

import {
  assign,
  has,
  index,
  when,
  write,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Scratch,
  type Vector,
} from '../kernel/language.js';
import type { FieldName } from '../problem/layout.js';

/** An answer, and the adjoint's solution there: u goes with x, and the column v with y. */
export interface Sensitivity {
  x: Vector;
  y: Vector;
  u: Vector;
  v: Vector;
}

export const isWanted = (field: FieldName): Index => has(`gradient ${field}`);

/** The value if it is finite and the lane counts, else 0. Adding 0 drops a zero's sign, which neighbours can flip. */
export function finiteOrZero(value: Num, lanes?: Mask): Num {
  return (lanes ? value.isFinite().and(lanes) : value.isFinite()).select(value.add(0), 0);
}

/** If the field is wanted, writes `length` entries as run k of its gradient. They pass through `scratch`. */
export function writeGradient(
  field: FieldName,
  scratch: Scratch,
  k: IndexLike,
  length: IndexLike,
  entry: (j: Index) => Num,
): void {
  when(isWanted(field), () => {
    const entries = scratch.take().slice(0, length);
    assign(entries, (j) => finiteOrZero(entry(j)));
    write(`gradient ${field}`, entries, index(k).mul(length));
  });
}
