// C for a compiler and a processor that are not known yet. The routines are printed once, in macros, and the
// preprocessor gives them vectors where it can, and plain C99 scalars elsewhere.

import type { Precision } from '../../problem/types.js';
import type { Program } from '../program.js';
import { C_FAMILY, C_TYPES, FORMATS } from './c-family.js';
import type { Dialect } from './dialect.js';
import { inMacros } from './macros.js';
import { scalarLanes, vectorLanes } from './portable-lanes.js';
import { entryName, printRoutines } from './print.js';

/** Without underscores, so that no name that starts with a user's prefix can be the same. */
const inKernel = (kernel: string, routine: string): string =>
  routine.replace(/^r_(.)/, (_, first: string) => kernel + first.toUpperCase());

const dialect = (kernel: string, precision: Precision): Dialect => ({
  ...inMacros(precision),
  size: () => {
    throw new Error('portable C takes specialised programs only');
  },
  forever: 'for (;;)',
  routine: (name, parameters) => C_FAMILY.routine(inKernel(kernel, name), parameters),
  call: (name, operands) => C_FAMILY.call(inKernel(kernel, name), operands),
  read: ({ slot, offset, count, at }) => `READ(&WORK(${at}), ${slot}, ${offset}, ${count})`,
  write: ({ slot, type, offset, count, at }) => `WRITE(write_${type}, &WORK(${at}), ${slot}, ${offset}, ${count})`,
});

/** The routines of a specialised program, whose names start with `kernel`, and the name of the one that runs a group. */
export function printPortableC(program: Program, kernel: string): { routines: string; entry: string } {
  const routines = printRoutines(program, dialect(kernel, program.precision));
  return { routines, entry: inKernel(kernel, entryName(program)) };
}

/**
 * What the routines of these programs need before them. Defining the macro `scalarSwitch` turns the vectors off.
 * A port's stride is given at run time. An input without data reads as zeros, and such an output is not written.
 */
export function portablePrelude(programs: readonly Program[], scalarSwitch: string): string {
  const { precision } = programs[0];
  const most = (list: 'inputs' | 'outputs' | 'settings'): number =>
    Math.max(1, ...programs.map((program) => program[list].length));
  return `#include <limits.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST)
#error "The solver's verdicts need IEEE arithmetic: compile this file without -ffast-math, -Ofast and their parts."
#endif
#if INT_MAX < 2147483647
#error "The solver needs an int of 32 bits."
#endif

#ifdef __GNUC__
// A kernel is printed without regard to which of its values and helpers it uses.
#pragma GCC diagnostic ignored "-Wunused-variable"
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wunused-function"
#if __GNUC__ >= 6 || __clang_major__ >= 14
#pragma GCC diagnostic ignored "-Wmisleading-indentation"
#pragma GCC diagnostic ignored "-Wunused-but-set-variable"
#endif
#if !defined(__clang__) && !defined(__STRICT_ANSI__)
// Outside the ISO modes, GCC would fuse a product of one statement with a sum of another.
#pragma GCC optimize("fp-contract=off")
#endif
#define ROUTINE static __attribute__((noinline)) void
#else
#define ROUTINE static void
#endif

typedef ${C_TYPES[precision]} Real;
typedef uint${FORMATS[precision].bits}_t Word;
typedef ptrdiff_t Index;

// The arrays of one group of instances. A vector load may touch all of "length", and prefetches "ahead" bytes on.
typedef struct { void *data; Index stride, length, isDouble, ahead; } Port;

typedef struct {
  Index first, lanes, fresh;
  Real settings[${most('settings')}];
  Port inputs[${most('inputs')}], outputs[${most('outputs')}];
} Context;

#define CONTEXT Number *restrict w, const Context *restrict c
#define WORK(at) w[at]
#define INPUT(slot) ((const Real *)c->inputs[slot].data)
#define REAL_INFINITY ((Real)INFINITY)
#define REAL_NAN ((Real)NAN)

#if !defined(${scalarSwitch}) && (defined(__x86_64__) || defined(__aarch64__)) && defined(__GNUC__) && (__GNUC__ >= 9 || __clang_major__ >= 8)
${vectorLanes(precision)}
#else
${scalarLanes(precision)}
#endif

ROUTINE clear(Number *to, Index count) {
  for (Index k = 0; k < count; k++) to[k] = SPLAT(0);
}

#define READ(to, slot, offset, count) \\
  (c->inputs[slot].data ? read_port(to, c, slot, c->inputs[slot].stride, offset, count) : clear(to, count))
#define WRITE(write, from, slot, offset, count) \\
  (c->outputs[slot].data ? write(from, c, slot, c->outputs[slot].stride, offset, count) : (void)0)
`;
}
