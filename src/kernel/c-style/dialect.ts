// What differs between the languages that look like C. Every string that a dialect receives is safe as an operand.

import type { Affine, Combination, LaneOperation, Port, ValueType } from '../program.js';

/** A `read` or a `write`, with its indices printed. `slot` is the port's place among the inputs or the outputs. */
export interface PrintedTransfer {
  slot: number;
  type: Port['type'];
  stride: string;
  offset: string;
  count: string;
  at: string;
}

/** A `gather` or a `scatter`, with its indices printed. `row` names a number. */
export interface PrintedLookup {
  table: string;
  row: string;
  pitch: string;
  count: string;
  at: string;
}

export type PrintedCombination = Record<Exclude<keyof Combination, 'port'>, string>;

export type Operations = Record<LaneOperation, (...operands: string[]) => string>;

/** Values are named `v` and a number, and routines `r_` and their name. A dialect must keep clear of both. */
export interface Dialect {
  /** If set, `load` and `store` get their place times this, as a sum without brackets. */
  placeScale?: number;
  /** If set, it prints every place in the work array. */
  place?(at: Affine, print: (index: Affine) => string): string;

  // Expressions.
  operations: Operations;
  number(value: number): string;
  mask(value: boolean): string;
  toNumber(index: string): string;
  /** The index 1 or 0, from a comparison of indices. */
  toIndex(comparison: string): string;
  load(at: string, step?: number): string;
  uniform(slot: number, at: string, step?: number): string;
  listed(slot: number, at: string): string;
  size(slot: number): string;
  setting(slot: number): string;
  fresh: string;
  /** Only a target that asks for solo programs meets these, or a `step`. */
  solo?: { laneNumber: string; exchange(value: string, distance: number): string };

  // Statements, without their semicolon.
  declare(name: string, type: ValueType, value: string, mutable: boolean): string;
  store(at: string, value: string, step?: number): string;
  call(name: string, operands: readonly string[]): string;
  read(transfer: PrintedTransfer): string;
  write(transfer: PrintedTransfer): string;
  gather(lookup: PrintedLookup): string;
  /** From a table in the input with this slot. */
  gatherUniform(slot: number, lookup: PrintedLookup): string;
  scatter(lookup: PrintedLookup): string;
  combine(slot: number, combination: PrintedCombination): string;

  // The heads of blocks, without their brace.
  routine(name: string, parameters: readonly string[]): string;
  forever: string;
  /** What opens a counted loop, brace included, if not C's `for`. `start` declares the counter. */
  countedLoop?(start: string, counter: string, to: string, step: number): string;
}

/** The operations that are spelt with an operator where a number and a mask are plain scalars. */
export const OPERATORS = {
  neg: (a) => `-${a}`,
  add: (a, b) => `${a} + ${b}`,
  sub: (a, b) => `${a} - ${b}`,
  mul: (a, b) => `${a} * ${b}`,
  div: (a, b) => `${a} / ${b}`,
  lt: (a, b) => `${a} < ${b}`,
  le: (a, b) => `${a} <= ${b}`,
  eq: (a, b) => `${a} == ${b}`,
  ne: (a, b) => `${a} != ${b}`,
  not: (a) => `!${a}`,
  and: (a, b) => `${a} & ${b}`,
  or: (a, b) => `${a} | ${b}`,
  andNot: (a, b) => `${a} & !${b}`,
} satisfies Partial<Operations>;

export const forLoop = (start: string, counter: string, to: string, step: number): string =>
  `for (${start}; ${counter} < ${to}; ${counter} += ${step}) {`;

/** An operation that is spelt as a call. */
export const callTo =
  (name: string) =>
  (...operands: string[]): string =>
    `${name}(${operands.join(', ')})`;

/** A finite number in digits that read back as the same number, always with a point or an exponent. */
export function decimal(value: number): string {
  const digits = Object.is(value, -0) ? '-0' : `${value}`;
  return /[.e]/.test(digits) ? digits : `${digits}.0`;
}
