// Reads the fields of each lane's instance, and finds out whether they are valid.

import {
  assign,
  eachInRuns,
  maskVariable,
  packSymmetric,
  read,
  readOrZero,
  routine,
  type Index,
  type Mask,
  type Num,
  type Readable,
  type Scratch,
  type Vector,
} from '../kernel/language.js';
import { NO_LIMIT } from '../problem/batch.js';
import type { FieldName } from '../problem/layout.js';
import type { Frame, RowRange } from './frame.js';

/** Joined in pairs, since in one long chain each test would wait for the last. */
function allFinite(entries: Num[]): Mask {
  const half = entries.length >> 1;
  return half === 0 ? entries[0].isFinite() : allFinite(entries.slice(0, half)).and(allFinite(entries.slice(half)));
}

export function isFinite(vector: Readable): Mask {
  const finite = maskVariable(true);
  eachInRuns(vector.length, 4, (run) => finite.require(allFinite(run.map((i) => vector.get(i)))));
  return finite;
}

/** An absent field is zero. Returns the lanes where it is finite. */
export function readField(field: FieldName, into: Vector): Mask {
  readOrZero(field, into);
  return isFinite(into);
}

const pack = routine('packMatrix', (owner: { variables: Index }, into: Vector, full: Vector): Mask => {
  const finite = maskVariable(true);
  packSymmetric(into, full, owner.variables, (entries) => finite.require(allFinite(entries)));
  return finite;
});

/** Packs the symmetric part of the field's matrix k, by way of `scratch`. Returns the lanes where it is finite. */
export function readMatrix(
  owner: { variables: Index },
  field: FieldName,
  k: Index,
  into: Vector,
  scratch: Scratch,
): Mask {
  const full = scratch.take().slice(0, owner.variables.mul(owner.variables));
  readOrZero(field, full, k.mul(full.length));
  return pack(owner, into, full);
}

/** Reads the rows' constants, which are the field's entries times `sign`. */
export function readConstants(frame: Frame, rows: RowRange, field: FieldName, sign: 1 | -1): Vector {
  const constants = rows.of(frame.constants);
  read(field, constants);
  if (sign === -1) assign(constants, (k) => constants.get(k).neg());
  return constants;
}

/** As `readConstants`, for rows that a limit out of reach switches off. Returns the lanes where they are valid. */
export function readLimits(frame: Frame, rows: RowRange, field: FieldName, sign: 1 | -1): Mask {
  const [constants, valid] = [readConstants(frame, rows, field, sign), maskVariable(true)];
  rows.each((k, s) => {
    const constant = constants.get(k);
    const off = constant.le(-NO_LIMIT).andNot(constant.isNaN());
    valid.require(off.or(constant.isFinite()));
    frame.isOn.cell(s).setMask(off.not());
  });
  return valid;
}
