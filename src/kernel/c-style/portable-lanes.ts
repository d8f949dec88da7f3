// The two meanings of portable C's macros and moves. Each defines LANES, Number and Mask.

import type { Precision } from '../../problem/types.js';
import { C_TYPES, FORMATS, realLiteral } from './c-family.js';
import { INSTRUCTION_SETS, type InstructionSet } from './instruction-sets.js';
import { vectorMacros } from './macros.js';
import { laneCount } from './vector-c.js';
import { combination } from './vector-combine.js';
import { lookups } from './vector-lookups.js';
import { forLanes, transfers } from './vector-moves.js';

const { avx512, avx2, neon, baseline } = INSTRUCTION_SETS;

/** The bytes of the widest Number on each kind of processor that has vectors. */
export const WIDEST_VECTOR = { x86: avx512.vectorBytes, arm: neon.vectorBytes };

/** Whether the compiler was given the flags of this instruction set. */
const isEnabled = ({ compilerFlags }: InstructionSet): string =>
  compilerFlags.map((flag) => `defined(__${flag.slice(2).toUpperCase()}__)`).join(' && ');

/** Adding this leaves a small whole number in the low bits, and adding the bias too gives an exponent's field. */
function wholeConstants(precision: Precision): { whole: string; biased: string } {
  const { fraction, bias } = FORMATS[precision];
  return { whole: realLiteral(2 ** fraction, precision), biased: realLiteral(2 ** fraction + bias, precision) };
}

export function vectorLanes(precision: Precision): string {
  const ofWidth = (instructions: InstructionSet, definitions: string = instructions.definitions(precision)): string => {
    const [lanes, real] = [laneCount(instructions, precision), C_TYPES[precision]];
    return `#define LANES ${lanes}
typedef Real Number __attribute__((vector_size(${instructions.vectorBytes})));
typedef Word Bits __attribute__((vector_size(${instructions.vectorBytes})));
#define SPLAT(x) ((Number){${forLanes(lanes)(() => 'x', ', ')}})
static inline __attribute__((always_inline)) Number broadcast(Real a) { return SPLAT(a); }
${definitions}
${transfers(lanes, real)}
${lookups(lanes, real)}
${combination(lanes, real)}`;
  };
  const narrow = `#ifdef __aarch64__${neon.definitions(precision)}\n#else${baseline.definitions(precision)}\n#endif`;
  return `// One instance in each lane of a vector register.
#define SIZES 0${vectorMacros(precision)}

#if ${isEnabled(avx512)}
${ofWidth(avx512)}
#elif ${isEnabled(avx2)}
${ofWidth(avx2)}
#else
${ofWidth(baseline, narrow)}
#endif

static inline Index largest_lane(Number a) {
  Real most = 0;
  EACH_LANE most = a[lane] > most ? a[lane] : most;
  return (Index)most;
}`;
}

export function scalarLanes(precision: Precision): string {
  const { fraction, bias } = FORMATS[precision];
  const [f, fastFma] = precision === 'float32' ? ['f', 'FP_FAST_FMAF'] : ['', 'FP_FAST_FMA'];
  const writeTo = (name: string, type: string): string => `
ROUTINE write_${name}(const Number *from, const Context *c, Index slot, Index stride, Index offset, Index count) {
  for (Index k = 0; k < count; k++) ((${type} *)c->outputs[slot].data)[offset + k] = (${type})from[k];
}`;
  return `// One instance at a time, in plain C99.
#define LANES 1
typedef Real Number;
typedef int Mask;
typedef union { Real real; Word word; } Pun;

#define SPLAT(x) ((Real)(x))
#define LT(a, b) (a < b)
#define LE(a, b) (a <= b)
#define EQ(a, b) (a == b)
#define NE(a, b) (a != b)
#define NOT(m) (!m)
#define ANY(m) (m)
#define SELECT(m, a, b) (m ? a : b)
#define MIN(a, b) (b < a ? b : a)
#define MAX(a, b) (a < b ? b : a)
#define ABS(a) fabs${f}(a)
#define SQRT(a) sqrt${f}(a)
#define ROUND(a) rint${f}(a)
#define EXPONENT(a) ((Real)((int)((Pun){.real = a}.word >> ${fraction} & ${2 * bias + 1}) - ${bias}))
#define EXP2(a) ((Pun){.word = (Pun){.real = a + ${wholeConstants(precision).biased}}.word << ${fraction}}.real)
#if defined(${fastFma}) || defined(__${fastFma})
#define MUL_ADD(a, b, c) fma${f}(b, c, a)
#define MUL_SUB(a, b, c) fma${f}(-b, c, a)
#else
#define MUL_ADD(a, b, c) (a + b * c)
#define MUL_SUB(a, b, c) (a - b * c)
#endif
#define broadcast(a) (a)
#define largest_lane(a) ((Index)a)

ROUTINE move(Real *to, const Real *from, Index count) {
  for (Index k = 0; k < count; k++) to[k] = from[k];
}

#define read_port(to, c, slot, stride, offset, count) move(to, INPUT(slot) + offset, count)
#define gather(to, table, row, pitch, count) move(to, table + (Index)row * pitch, count)
#define gather_uniform gather
#define scatter(from, table, row, pitch, count) move(table + (Index)row * pitch, from, count)
${writeTo('real', 'Real')}
${writeTo('int32', 'int')}

ROUTINE combine(Number *to, const Real *table, const Number *terms, Index pitch, Index count) {
  for (Index d = 0; d < count; d++) to[d] = 0;
  for (const Real *term = terms + 1, *end = term + 2 * (Index)terms[0]; term < end; term += 2) {
    const Real *row = table + (Index)term[0] * pitch;
    for (Index d = 0; d < count; d++) to[d] = MUL_ADD(to[d], term[1], row[d]);
  }
}`;
}
