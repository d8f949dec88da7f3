// NAME.c: the kernels, their constants, and the public functions that run them.

import { isConic, isFactored, portOf, writtenSize } from '../gradients/adjoint-job.js';
import { portablePrelude } from '../kernel/c-style/portable-c.js';
import { COLD } from '../prepared/plan.js';
import { DEFAULT_MAX_ITERATIONS } from '../problem/options.js';
import { STATUSES } from '../problem/statuses.js';
import type { Blueprint, ExportedJob, Member } from './blueprint.js';
import { Constants, listOf, realsOf } from './constants.js';
import { bytesOf, GroupCall, NO_DATA, partOf } from './group-call.js';
import { SIGNATURES } from './header.js';
import { identifierOf } from './names.js';
import { PORT_HELPERS } from './ports.js';

export interface Source {
  text: string;
  /** How many numbers of the workspace one lane needs. */
  numbers: number;
}

/** Anything out of range, NaN included, means the default. */
const CHOICES: Record<string, (otherwise: string) => string> = {
  tolerance: (otherwise) => `settings->tolerance > 0 && settings->tolerance < 1 ? settings->tolerance : ${otherwise}`,
  maxIterations: (otherwise) =>
    `settings->max_iterations > 0 && settings->max_iterations <= 1000000 ? (Real)settings->max_iterations : ${otherwise}`,
};

const chosen = (setting: string, otherwise: string): string => CHOICES[setting]?.(otherwise) ?? otherwise;

export function printSource(blueprint: Blueprint): Source {
  const constants = new Constants(blueprint.precision);
  const solve = solveCall(blueprint, constants);
  const handover = blueprint.handover && handoverCall(blueprint.handover, blueprint, constants);
  const solveData = constants.take();
  const adjoint = adjointCall(blueprint, constants);
  const calls = handover ? [solve, handover, adjoint] : [solve, adjoint];
  const text = `// Printed by qpqc. To change it, export the problem again.

#include "solver.h"

${portablePrelude(
  calls.map(({ program }) => program),
  'SOLVER_SCALAR',
)}${PORT_HELPERS}
const solver_values solver_defaults = ${defaultsOf(blueprint)};

static const Member FIELD_MEMBERS[] = ${membersOf('solver_values', blueprint.fields)};
static const Member OUTPUT_MEMBERS[] = ${membersOf('solver_result', blueprint.outputs)};

#define BY_FIELD(arrays, structs) by_member(arrays, FIELD_MEMBERS, SOLVER_FIELDS, structs, sizeof(solver_values))
#define BY_OUTPUT(arrays, structs) by_member(arrays, OUTPUT_MEMBERS, SOLVER_OUTPUTS, structs, sizeof(solver_result))

${SIGNATURES.statusName} {
  static const char names[][16] = ${listOf(STATUSES.map((status) => `"${status}"`))};
  return status >= 0 && status < ${STATUSES.length} ? names[status] : "unknown";
}

${SIGNATURES.workspaceBytes} {
  return sizeof(solver_workspace);
}

${solveData}
${handover ? printHandover(handover) : ''}
// The ${blueprint.plan.method} method.

${solve.routines}
${SIGNATURES.solveArrays} {
${solve.print(chosen)}${handover ? '\n  hand_over(count, values, results, settings, workspace);' : ''}
}

${SIGNATURES.solve} {
  solver_array fields[SOLVER_FIELDS], earlier[SOLVER_OUTPUTS], outputs[SOLVER_OUTPUTS];
  solver_solve_arrays(count, BY_FIELD(fields, values), BY_OUTPUT(earlier, start), BY_OUTPUT(outputs, results), settings, workspace);
  for (size_t i = 0; i < count; i++) if (results[i].status != SOLVER_SOLVED) return (solver_status)results[i].status;
  return SOLVER_SOLVED;
}

#ifndef SOLVER_NO_GRADIENTS

// The adjoint.

${constants.take()}

${adjoint.routines}
${SIGNATURES.gradientsArrays} {
${adjoint.print()}
}

${SIGNATURES.gradients} {
  solver_array fields[SOLVER_FIELDS], outputs[SOLVER_OUTPUTS], given[SOLVER_OUTPUTS], found[SOLVER_FIELDS];
  solver_gradients_arrays(count, BY_FIELD(fields, values), BY_OUTPUT(outputs, results), BY_OUTPUT(given, slopes), BY_FIELD(found, gradients), settings, workspace);
}

#endif
`;
  return { text, numbers: Math.max(...calls.map(({ numbers }) => numbers)) };
}

const printHandover = (call: GroupCall): string => `
// The interior method, for what the dual one leaves unfinished.

${call.routines}
static void hand_over(size_t count, const solver_array *values, const solver_array *results,
    const solver_settings *settings, solver_workspace *workspace) {
${call.print(chosen)}
}
`;

function defaultsOf({ plan, fields, precision }: Blueprint): string {
  const members = plan.inputs.map(({ stream }, k) => {
    const numbers = realsOf(stream.data, precision);
    return fields[k].shape.length === 0 ? numbers[0] : listOf(numbers);
  });
  return `{\n  ${members.join(',\n  ')}\n}`;
}

const membersOf = (struct: string, members: readonly Member[]): string =>
  listOf(members.map((member) => `{offsetof(${struct}, ${identifierOf(member.name)}), ${bytesOf(member)}}`));

const coldStart = (constants: Constants): string => `constant(${constants.reals('cold', [COLD])}, 1)`;

function solveCall(blueprint: Blueprint, constants: Constants): GroupCall {
  const { plan, outputs, carried } = blueprint;
  const call = new GroupCall('solve', blueprint.solve, blueprint, constants);
  const startOf = (port: string): string | undefined => {
    const output = carried.find(({ input }) => input === port)?.output;
    if (output !== 'status') return output && call.earlier('start', output);
    return `start ? ${call.earlier('start', output)} : ${coldStart(constants)}`;
  };
  const resultOf = (port: string): Member | undefined => outputs.find(({ name }) => name === port);
  for (const state of outputs.filter(({ isState }) => isState)) {
    call.add(
      `clear_unless_same(group, ${partOf('results', 'OUTPUT', state)}, ${call.earlier('start', state.name)}, ${state.size});`,
    );
  }
  call.addUp(plan.sums);
  call.run(startOf, (port) => partOf('results', 'OUTPUT', resultOf(port)));
  return call;
}

function handoverCall(handover: ExportedJob, blueprint: Blueprint, constants: Constants): GroupCall {
  const status = blueprint.outputs.find(({ name }) => name === 'status')!;
  const first = partOf('results', 'OUTPUT', status);
  // A caller who cuts the iterations short wants to be done.
  const limit = chosen('maxIterations', `${handover.job.settings.maxIterations}`);
  const needed = `((${limit}) >= ${DEFAULT_MAX_ITERATIONS} && has_unfinished(group, ${first}))`;
  const call = new GroupCall('handover', handover, blueprint, constants, needed);
  // The status comes last, since it says which instances are taken over.
  const outputs = [...blueprint.outputs.filter((output) => output !== status), status];
  const own = new Map(outputs.map((output) => [output.name, call.stageOutput(output)]));
  const startOf = (port: string): string | undefined =>
    port === 'start.status' ? coldStart(constants) : port.startsWith('start.') ? NO_DATA : undefined;
  call.run(startOf, (port) => own.get(port));
  call.add(`Port before = ${first};`);
  for (const output of outputs) {
    const [to, from] = [partOf('results', 'OUTPUT', output), own.get(output.name)];
    call.add(`take_over(group, before, ${own.get('status')}, ${to}, ${from}, ${bytesOf(output)});`);
  }
  return call;
}

function adjointCall(blueprint: Blueprint, constants: Constants): GroupCall {
  const { plan, fields, outputs } = blueprint;
  const { batch } = blueprint.adjoint;
  const call = new GroupCall('adjoint', blueprint.adjoint, blueprint, constants);
  const written = new Map<string, string>();
  const finishes: string[] = [];
  plan.inputs.forEach(({ field, stream }, k) => {
    const port = isConic(batch) ? `gradient ${field}` : portOf(batch, field);
    const [part, n] = [partOf('gradients', 'FIELD', fields[k]), batch.variables];
    const [whole, factored] = [stream === plan.batch.fields[field], isFactored(field) && !isConic(batch)];
    if (whole && !factored) return void written.set(port, part);
    if (!written.has(port)) written.set(port, call.stage(port, writtenSize(batch, field)));
    const copies = whole
      ? [{ offset: 0, length: stream.size, start: 0, step: 1 }]
      : plan.copies.filter(({ from }) => from === stream);
    for (const { offset, length, start, step } of copies) {
      finishes.push(
        factored
          ? `multiply_out(group, ${written.get(port)}, ${offset / n ** 2}, ${length / n ** 2}, ${n}, ${part}, ${start});`
          : `split_part(group, ${written.get(port)}, ${offset}, ${length}, ${part}, ${start}, ${step});`,
      );
    }
  });
  const answerOf = (port: string): string | undefined => {
    if (port.startsWith('gradient ')) return call.earlier('slopes', port.slice('gradient '.length));
    return outputs.some(({ name }) => name === port) ? call.earlier('results', port) : undefined;
  };
  call.run(answerOf, (port) => written.get(port));
  for (const finish of finishes) call.add(finish);
  return call;
}
