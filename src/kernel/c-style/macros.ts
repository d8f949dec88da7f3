// What the engine's C and exported C have in common: a dialect in macros, and the macros for any vector.

import type { Precision } from '../../problem/types.js';
import { C_FAMILY, FORMATS, realLiteral } from './c-family.js';
import { callTo, OPERATORS, type Dialect, type Operations } from './dialect.js';

const OPERATIONS: Operations = {
  ...OPERATORS,
  abs: callTo('ABS'),
  sqrt: callTo('SQRT'),
  round: callTo('ROUND'),
  exponent: callTo('EXPONENT'),
  exp2: callTo('EXP2'),
  min: callTo('MIN'),
  max: callTo('MAX'),
  mulAdd: callTo('MUL_ADD'),
  mulSub: callTo('MUL_SUB'),
  select: callTo('SELECT'),
  lt: callTo('LT'),
  le: callTo('LE'),
  eq: callTo('EQ'),
  ne: callTo('NE'),
  isFinite: (a) => `LT(ABS(${a}), SPLAT(REAL_INFINITY))`,
  isNaN: (a) => `NE(${a}, ${a})`,
  not: callTo('NOT'),
  andNot: (a, b) => `${a} & NOT(${b})`,
  any: callTo('ANY'),
  largestLane: callTo('largest_lane'),
};

export const inMacros = (precision: Precision): Omit<Dialect, 'size' | 'forever'> => ({
  ...C_FAMILY,
  operations: OPERATIONS,
  number: (value) => `SPLAT(${realLiteral(value, precision)})`,
  mask: (value) => (value ? 'NOT((Mask){0})' : '(Mask){0}'),
  toNumber: (index) => `SPLAT((Real)${index})`,
  uniform: (slot, at) => `broadcast(INPUT(${slot})[${at}])`,
  listed: (slot, at) => `((const int *)c->inputs[${slot}].data)[${at}]`,
  setting: (slot) => `SPLAT(c->settings[${slot}])`,
  fresh: 'c->fresh',
});

/** Those that need no particular processor. Adding WHOLE leaves a small whole number in the low bits, without a conversion. */
export function vectorMacros(precision: Precision): string {
  const { bits, fraction, bias } = FORMATS[precision];
  const literal = (value: number): string => realLiteral(value, precision);
  return `
#define EACH_LANE _Pragma("GCC unroll 16") for (int lane = 0; lane < LANES; lane++)
#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Bits){__VA_ARGS__})
#endif
#define SIGN ((Word)1 << ${bits - 1})
#define WHOLE ${literal(2 ** fraction)}
#define NOT(m) ((Mask)~m)
#define ABS(a) ((Number)((Bits)a & ~SIGN))
#define ROUND(a) ((Number)((Bits)(ABS(a) + WHOLE - WHOLE) | ((Bits)a & SIGN)))
#define EXPONENT(a) ((Number)((Bits)ABS(a) >> ${fraction} | (Bits)SPLAT(WHOLE)) - ${literal(2 ** fraction + bias)})
#define EXP2(a) ((Number)((Bits)(a + ${literal(2 ** fraction + bias)}) << ${fraction}))`;
}
