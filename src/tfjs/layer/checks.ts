// Refuses, when a layer is built, constants with which no sample could be solved.

import { quickEngine } from '../../engines/auto.js';
import { InputError, mismatch } from '../../problem/errors.js';
import { SOFT_FIELDS } from '../../problem/parts.js';
import type { Status } from '../../problem/statuses.js';
import type { ConstraintsInput } from '../../problem/types.js';
import { project, solve } from '../../solve.js';
import { assemble, partOf, specOf } from './fields.js';
import type { Settings } from './settings.js';

const FAULTS: Partial<Record<Status, string>> = {
  nonconvex: 'the constraints are nonconvex: a quadratic has a matrix that is not positive semidefinite',
  infeasible: 'the constraints are infeasible: the set of points that meet them is empty',
  invalid: 'the constraints are invalid: they hold a NaN, or an infinity where none has a meaning',
};

const COST_FAULTS: typeof FAULTS = {
  nonconvex: 'the objective is nonconvex: its matrix is not positive semidefinite',
  invalid: 'the objective is invalid: it holds a NaN or an infinity',
};

export function checkConstants(variables: number, settings: Settings): void {
  const { constants, patterns, inputs, solver } = settings;
  for (const [label, { data }] of constants) checkNumbers(label, data);
  for (const part of new Set([...constants.keys()].map(partOf))) {
    if (/^(objective|quadratic)/.test(part)) checkCurvature(part, variables, settings);
  }
  const varying = new Set(['objective', ...inputs.map(partOf).filter((part) => part !== 'bounds')]);
  const fixed = assemble(
    [...constants].filter(([label]) => !varying.has(partOf(label))),
    patterns,
  );
  const closeGaps = (entry: unknown): unknown =>
    Array.isArray(entry) ? entry.filter((part) => Object.keys(part).length > 0) : entry;
  const constraints = Object.fromEntries(Object.entries(fixed).map(([part, entry]) => [part, closeGaps(entry)]));
  refuse(FAULTS[statusOf(constraints, variables, solver.convexify)]);
}

function checkNumbers(label: string, data: Float64Array): void {
  const { part, name } = specOf(label);
  if (part === 'objective' && !data.every(Number.isFinite)) refuse(`${label}: ${COST_FAULTS.invalid}`);
  if (data.some(Number.isNaN)) refuse(`${label}: ${FAULTS.invalid}`);
  const negative = SOFT_FIELDS.includes(name) ? data.find((value) => value < 0) : undefined;
  if (negative !== undefined) throw mismatch(label, 'no negative number', String(negative));
}

/** Only the sum of a part's matrices has to be semidefinite, unless a step could take away what made it so. */
function checkCurvature(part: string, variables: number, settings: Settings): void {
  const { constants, patterns, inputs, learn, solver } = settings;
  const labels = ['a', 'diagonal', 'factor'].map((key) => `${part}.${key}`);
  const given = labels.filter((label) => constants.get(label)?.data.length);
  const learned = given.filter((label) => learn.includes(label));
  const fixed = given.filter((label) => !learn.includes(label));
  for (const label of learned) {
    // A shift could need entries that a sparse matrix lacks.
    const fault = faultOfSum([label], variables, settings, patterns.has(label) ? undefined : solver.convexify);
    refuse(fault && `${label}: ${fault}`);
  }
  if (fixed.length === 0 || labels.some((label) => inputs.includes(label))) return;
  const fault = faultOfSum(fixed, variables, settings, solver.convexify);
  refuse(
    fault && learned.length > 0
      ? `${fault} without ${learned.join(' and ')}, which may shrink as it is learned`
      : fault,
  );
}

function faultOfSum(labels: string[], variables: number, settings: Settings, convexify?: number): string | undefined {
  const { constants, patterns } = settings;
  const { objective, quadratic } = assemble(
    labels.map((label) => [label, constants.get(label)!]),
    patterns,
  );
  if (objective) {
    const problem = { objective: { ...objective, b: new Float32Array(variables) } };
    return COST_FAULTS[solve(problem, { engine: quickEngine(), convexify }).at(0).status];
  }
  const [label] = labels;
  const rows = (patterns.get(label) ?? constants.get(label)!).shape.at(-specOf(label).axes.length)!;
  const matrices = [quadratic!].flat().at(-1)!;
  return FAULTS[statusOf({ quadratic: { ...matrices, c: new Float64Array(rows).fill(-1) } }, variables, convexify)];
}

/** A float32 point brings the same tolerance as the layer's own inputs do. */
const statusOf = (constraints: ConstraintsInput, variables: number, convexify?: number): Status =>
  project(new Float32Array(variables), constraints, { engine: quickEngine(), convexify }).at(0).status;

function refuse(fault: string | undefined): void {
  if (fault) throw new InputError(fault);
}
