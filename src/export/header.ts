// NAME.h, for C and C++.

import { C_TYPES, FORMATS } from '../kernel/c-style/c-family.js';
import { WIDEST_VECTOR } from '../kernel/c-style/portable-lanes.js';
import { showShape } from '../problem/errors.js';
import { STATUSES } from '../problem/statuses.js';
import { howItSolves, type Blueprint, type Member } from './blueprint.js';
import { slotOf } from './group-call.js';
import { identifierOf } from './names.js';

const LAST = 'const solver_settings *settings, solver_workspace *workspace';

function signature(head: string, ...lines: string[]): string {
  return `${head}(${lines.join(`,\n${' '.repeat(4)}`)})`;
}

export const SIGNATURES = {
  solve: signature(
    'solver_status solver_solve',
    'size_t count, const solver_values *values',
    'const solver_result *start, solver_result *results',
    LAST,
  ),
  gradients: signature(
    'void solver_gradients',
    'size_t count, const solver_values *values',
    'const solver_result *results, const solver_result *slopes, solver_values *gradients',
    LAST,
  ),
  solveArrays: signature(
    'void solver_solve_arrays',
    'size_t count, const solver_array *values',
    'const solver_array *start, const solver_array *results',
    LAST,
  ),
  gradientsArrays: signature(
    'void solver_gradients_arrays',
    'size_t count, const solver_array *values',
    'const solver_array *results, const solver_array *slopes, const solver_array *gradients',
    LAST,
  ),
  statusName: 'const char *solver_status_name(int status)',
  workspaceBytes: 'size_t solver_workspace_bytes(void)',
};

function memberOf({ name, shape, size, isWhole, isState }: Member): string {
  const declaration = `${isWhole ? 'int' : 'solver_real'} ${identifierOf(name)}${shape.length > 0 ? `[${size}]` : ''};`;
  const remark =
    (name === 'status' && 'a solver_status') ||
    (isState && "the solver's own, for a warm start: leave it as it is, or make all of it 0") ||
    (shape.length > 1 && `${showShape(shape)}, row by row`);
  return `  ${declaration}${remark ? ` // ${remark}` : ''}`;
}

const slotsOf = (kind: 'FIELD' | 'OUTPUT', members: readonly Member[]): string =>
  `enum {\n${members.map((member) => `  ${slotOf(kind, member)},\n`).join('')}  SOLVER_${kind}S\n};`;

/** `numbers` is what one lane needs of the workspace, and `remark` goes into the first comment. */
export function printHeader(blueprint: Blueprint, numbers: number, remark: string): string {
  const { plan, fields, outputs, precision } = blueprint;
  const { tolerance, maxIterations } = blueprint.solve.job.settings;
  const lanesIn = (bytes: number): number => (8 * bytes) / FORMATS[precision].bits;
  return `// A solver for one convex problem, ${howItSolves(blueprint)}. Printed by qpqc.${remark}
//
// It allocates nothing and keeps nothing between calls. Threads may call it at once, each with its own workspace.

#ifndef SOLVER_HEADER_INCLUDED
#define SOLVER_HEADER_INCLUDED

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOLVER_VARIABLES ${plan.batch.variables}

typedef ${C_TYPES[precision]} solver_real;

// x meets the constraints only if the status is SOLVER_SOLVED.
typedef enum {
${STATUSES.map((status) => `  SOLVER_${identifierOf(status).toUpperCase()}`).join(',\n')}
} solver_status;

// The fields of one instance that vary.
typedef struct {
${fields.map(memberOf).join('\n')}
} solver_values;

// Their values in the problem that was exported.
extern const solver_values solver_defaults;

typedef struct {
${outputs.map(memberOf).join('\n')}
} solver_result;

// A member that is 0 or out of range means its default, and so does NULL in the place of all.
typedef struct {
  solver_real tolerance; // on the relative residual, below 1; ${tolerance} by default
  int max_iterations; // at most 1000000; ${maxIterations} by default
  int rounded; // not 0 if the values have been float32, which loosens the default tolerances
} solver_settings;

// The most instances that are solved side by side. It depends on no flag, so all files agree on the workspace's size.
#if defined(__x86_64__) || defined(_M_X64)
#define SOLVER_MOST_LANES ${lanesIn(WIDEST_VECTOR.x86)}
#elif defined(__aarch64__) || defined(_M_ARM64)
#define SOLVER_MOST_LANES ${lanesIn(WIDEST_VECTOR.arm)}
#else
#define SOLVER_MOST_LANES 1
#endif

// Room for a call with any count. It needs no initial value. Make it static or allocate it, if the stack is small.
typedef struct {
  solver_real numbers[${numbers + 1} * SOLVER_MOST_LANES];
} solver_workspace;

// Solves "count" instances, and returns the first status that is not SOLVER_SOLVED, or else that.
// "start" is NULL, or earlier results, which may be "results" itself. An instance that was not solved there starts cold.
${SIGNATURES.solve};

// From a loss's gradients in the outputs, "slopes", its gradients in the values. Set the slopes that do not matter to 0.
// "results" are the answers to "values". An instance that was not solved gets zeros.
${SIGNATURES.gradients};

// The same on one array for each member, listed in the order of these enums. Instance i starts i * stride numbers in.
// Without data, a value is its default, a start or a slope is zero, and a result or a gradient is not written.
// The results need a status.
// A stride of 0 shares an array that is only read between all instances.
typedef struct {
  void *data;
  size_t stride;
} solver_array;

${slotsOf('FIELD', fields)}

${slotsOf('OUTPUT', outputs)}

${SIGNATURES.solveArrays};

${SIGNATURES.gradientsArrays};

// Such as "solved" or "iteration-limit".
${SIGNATURES.statusName};

// sizeof(solver_workspace), for other languages.
${SIGNATURES.workspaceBytes};

#ifdef __cplusplus
}
#endif

#endif
`;
}
