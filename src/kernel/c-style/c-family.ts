// What vector C and CUDA C spell alike. Each defines the types Real, Number, Mask and Index, and the moves.
// A routine gets its work array as `w`, and all that it knows of the job as `c`.

import type { Precision } from '../../problem/types.js';
import type { ValueType } from '../program.js';
import { decimal, type Dialect, type PrintedLookup } from './dialect.js';

const TYPE_NAMES: Record<ValueType, string> = { number: 'Number', mask: 'Mask', index: 'Index' };

export const C_TYPES: Record<Precision, string> = { float64: 'double', float32: 'float' };

/** The fields of a floating-point number, in bits, and the bias of its exponent. */
export const FORMATS: Record<Precision, { bits: number; fraction: number; bias: number }> = {
  float64: { bits: 64, fraction: 52, bias: 1023 },
  float32: { bits: 32, fraction: 23, bias: 127 },
};

/** A constant of type Real. The target defines REAL_INFINITY and REAL_NAN. */
export function realLiteral(value: number, precision: Precision): string {
  const rounded = precision === 'float32' ? Math.fround(value) : value;
  if (Number.isNaN(rounded)) return 'REAL_NAN';
  if (!Number.isFinite(rounded)) return rounded > 0 ? 'REAL_INFINITY' : '-REAL_INFINITY';
  return decimal(rounded) + (precision === 'float32' ? 'f' : '');
}

const lookup =
  (name: string) =>
  ({ table, row, pitch, count, at }: PrintedLookup): string =>
    `${name}(&WORK(${at}), &WORK(${table}), ${row}, ${pitch}, ${count})`;

export const C_FAMILY = {
  toIndex: (comparison) => comparison,
  load: (at) => `WORK(${at})`,
  store: (at, value) => `WORK(${at}) = ${value}`,
  declare: (name, type, value) => `${TYPE_NAMES[type]} ${name} = ${value}`,
  routine: (name, parameters) => `ROUTINE ${name}(${['CONTEXT', ...parameters.map((p) => `Index ${p}`)].join(', ')})`,
  call: (name, operands) => `${name}(${['w', 'c', ...operands].join(', ')})`,
  read: ({ slot, stride, offset, count, at }) => `read_port(&WORK(${at}), c, ${slot}, ${stride}, ${offset}, ${count})`,
  write: ({ slot, type, stride, offset, count, at }) =>
    `write_${type}(&WORK(${at}), c, ${slot}, ${stride}, ${offset}, ${count})`,
  gather: lookup('gather'),
  gatherUniform: (slot, { table, row, pitch, count, at }) =>
    `gather_uniform(&WORK(${at}), INPUT(${slot}) + ${table}, ${row}, ${pitch}, ${count})`,
  scatter: lookup('scatter'),
  combine: (slot, { table, pitch, terms, count, at }) =>
    `combine(&WORK(${at}), INPUT(${slot}) + ${table}, &WORK(${terms}), ${pitch}, ${count})`,
} satisfies Partial<Dialect>;
