// The C target: one instance in each lane of a vector register. It needs GCC's vector extensions, which Clang shares.

import type { Precision } from '../../problem/types.js';
import type { Program } from '../program.js';
import { C_TYPES, FORMATS } from './c-family.js';
import type { Dialect } from './dialect.js';
import { INSTRUCTION_SETS, type InstructionSet } from './instruction-sets.js';
import { inMacros, vectorMacros } from './macros.js';
import { entryName, printRoutines } from './print.js';
import { combination } from './vector-combine.js';
import { lookups } from './vector-lookups.js';
import { transfers } from './vector-moves.js';
import { SOLO_MOVES, soloDialect } from './vector-solo.js';

export const laneCount = ({ vectorBytes }: InstructionSet, precision: Precision): number =>
  (8 * vectorBytes) / FORMATS[precision].bits;

/** Wider registers would leave more of each short loop to run number by number. */
export const soloInstructions = (instructions: InstructionSet): InstructionSet =>
  instructions === INSTRUCTION_SETS.avx512 ? INSTRUCTION_SETS.avx2 : instructions;

/** GCC then scales a loop's counter once, and not each address. With run-time sizes it only slows the build. */
const inBytes = (vectorBytes: number): Partial<Dialect> => ({
  placeScale: vectorBytes,
  load: (at) => `AT_BYTE(${at})`,
  store: (at, value) => `AT_BYTE(${at}) = ${value}`,
});

const dialect = ({ precision, sizes, solo }: Program, { vectorBytes }: InstructionSet): Dialect => ({
  ...inMacros(precision),
  ...(sizes.length === 0 && inBytes(vectorBytes)),
  size: (slot) => `c->sizes[${slot}]`,
  forever: 'for (;; LEAVE_IF_STOPPED)',
  ...(solo && soloDialect(solo)),
});

/**
 * Defines `run_group(Number *work, const Context *c)`, which runs the program for `c->lanes` instances from `c->first`.
 * Once `*c->stop` is set, it leaves any long loop by a jump to `c->exit`.
 */
export function printVectorC(program: Program, available: InstructionSet): string {
  const instructions = program.solo ? soloInstructions(available) : available;
  const { precision, inputs, outputs, sizes, settings } = program;
  const lanes = laneCount(instructions, precision);
  return `#include <setjmp.h>

#define LANES ${lanes}
#define INPUTS ${inputs.length}
#define OUTPUTS ${outputs.length}
#define SIZES ${sizes.length}
#define SETTINGS ${settings.length}

typedef ${C_TYPES[precision]} Real;
typedef __UINT${FORMATS[precision].bits}_TYPE__ Word;
typedef __PTRDIFF_TYPE__ Index;
typedef Real Number __attribute__((vector_size(${instructions.vectorBytes})));
typedef Word Bits __attribute__((vector_size(${instructions.vectorBytes})));

// An array of the caller's. While it is read, the memory that lies "ahead" bytes further on is prefetched.
typedef struct { void *data; Index length, isDouble, ahead; } Port;

typedef struct {
  Index first, lanes, fresh, sizes[SIZES + 1];
  Real settings[SETTINGS + 1];
  Port inputs[INPUTS + 1], outputs[OUTPUTS + 1];
  const int *stop;
  jmp_buf *exit;
} Context;

#define CONTEXT Number *restrict w, const Context *restrict c
#define ROUTINE static __attribute__((noinline)) void
#define INPUT(slot) ((const Real *)c->inputs[slot].data)
#define LEAVE_IF_STOPPED __builtin_expect(__atomic_load_n(c->stop, __ATOMIC_RELAXED), 0) ? _longjmp(*c->exit, 1) : (void)0
#define REAL_INFINITY ((Real)__builtin_inf())
#define REAL_NAN ((Real)__builtin_nan(""))
#define SPLAT(x) ((Number){${Array(lanes).fill('x').join(', ')}})
${vectorMacros(precision)}
${instructions.definitions(precision)}

static inline __attribute__((always_inline)) Number broadcast(Real a) { return SPLAT(a); }
${program.solo ? SOLO_MOVES : groupMoves(lanes, C_TYPES[precision])}

${printRoutines(program, dialect(program, instructions))}
#define run_group ${entryName(program)}
`;
}

const groupMoves = (lanes: number, real: string): string => `
#define WORK(at) w[at]
#define AT_BYTE(at) *(Number *)((char *)w + at)
${transfers(lanes, real)}
${lookups(lanes, real)}
${combination(lanes, real)}

static inline Index largest_lane(Number a) {
${largestLaneSteps(lanes)}
  return (Index)a[0];
}`;

function largestLaneSteps(lanes: number): string {
  const steps: string[] = [];
  for (let bit = lanes / 2; bit >= 1; bit /= 2) {
    const partners = Array.from({ length: lanes }, (_, lane) => lane ^ bit);
    steps.push(`  { Number other = SHUFFLE(a, a, ${partners}); a = MAX(a, other); }`);
  }
  return steps.join('\n');
}
