// What an exported solver consists of, whatever the language: its fields, its outputs and its jobs.

import { adjointInput, adjointJob, isConic, type FieldGradients } from '../gradients/adjoint-job.js';
import { conicAdjointJob } from '../gradients/conic/job.js';
import type { Job } from '../kernel/job.js';
import { secondTryFor } from '../methods/handover/rules.js';
import { checkWorkSize } from '../methods/runners.js';
import { planMethod, planPrepared, type Carried, type Plan } from '../prepared/plan.js';
import type { Batch } from '../problem/batch.js';
import { InputError, mismatch } from '../problem/errors.js';
import { cameAsFloat32, numbersOf, shapeOf, sizeOf } from '../problem/field.js';
import { layoutOf } from '../problem/layout.js';
import { mapFields, withoutPosition } from '../problem/map-fields.js';
import { stoppingRules } from '../problem/options.js';
import { FIELD_SPECS, hasFactor, type FieldName } from '../problem/parts.js';
import { valuesLabel } from '../problem/piece.js';
import { smoothed } from '../problem/smoothing.js';
import { columnsOf, type OutputGradients } from '../problem/solution.js';
import { isSparse } from '../problem/sparse.js';
import type { FloatArray, Precision } from '../problem/types.js';
import type { ExportOptions } from './options.js';

/** An array of one instance that the caller gives or gets. */
export interface Member {
  name: string;
  shape: readonly number[];
  size: number;
  isWhole?: boolean;
  /** It is the method's own, and serves only the next warm start. The kernel may leave parts of it unwritten. */
  isState?: boolean;
}

/** A job, and the settings that replace its own if the caller's numbers were rounded to float32. */
export interface ExportedJob {
  job: Job;
  roundedSettings: Job['settings'];
}

export interface Blueprint {
  precision: Precision;
  plan: Plan;
  /** In the order of `plan.inputs`. */
  fields: Member[];
  /** Those that the solve writes. The others are zero or empty. */
  outputs: Member[];
  /** The solve's inputs that an earlier result gives. */
  carried: Carried[];
  solve: ExportedJob;
  /** The interior method, if it takes over what the dual one leaves unfinished. */
  handover?: ExportedJob;
  adjoint: ExportedJob & { batch: Batch };
}

export const howItSolves = ({ plan, handover, precision }: Blueprint): string =>
  `by the ${handover ? 'dual and interior methods' : `${plan.method} method`} in ${precision}`;

const SCALAR_OUTPUTS = ['objective', 'dualObjective', 'status', 'iterations', 'residual'];

export function blueprintOf(problem: unknown, options: ExportOptions): Blueprint {
  const { precision = 'float64' } = options;
  const plan = planPrepared(firstInstance(problem, options.vary), options.vary, options);
  refuseHostWork(plan);
  checkWorkSize({}, precision, plan.job.workSize);
  const outputs = Object.entries(plan.job.outputs).flatMap(([name, stream]): Member[] => {
    if (!stream) return [];
    const { size, data } = stream;
    const [isWhole, isState] = [data instanceof Int32Array, !columnsOf(plan.solution).includes(data)];
    return [{ name, shape: SCALAR_OUTPUTS.includes(name) ? [] : [size], size, isWhole, isState }];
  });
  const exported = (job: Job): ExportedJob => ({
    job,
    roundedSettings: { ...job.settings, ...stoppingRules(options, precision, true) },
  });
  const batch = smoothed(withRounding(plan, plan.batch.anyFloat32), options);
  const second = handoverOf(plan, options, precision);
  return {
    precision,
    plan,
    fields: plan.inputs.map(({ name, stream }) => fieldOf(plan, name, stream.size)),
    outputs: [...outputs.filter(({ isWhole }) => !isWhole), ...outputs.filter(({ isWhole }) => isWhole)],
    carried: carriedPorts(plan),
    solve: exported(plan.job),
    handover: second && exported(second),
    adjoint: {
      batch,
      job: adjointOf(plan, batch, precision),
      roundedSettings: adjointOf(plan, smoothed(withRounding(plan, true), options), precision).settings,
    },
  };
}

/** The exported solver takes a batch of any length, so only what varies can differ between instances. */
function firstInstance(problem: unknown, vary: readonly string[]): unknown {
  const { pieces, count } = layoutOf(problem);
  if (count === 0) throw mismatch('problem', 'an instance, for the defaults', 'an empty batch');
  return mapFields(problem, (given, label) => {
    const piece = pieces.find((one) => one.label === label);
    if (!piece) return withoutInstances(given, label);
    if (piece.count === undefined) return given;
    if (piece.count > 1 && !vary.includes(label) && !vary.includes(piece.name)) {
      const remedy = 'let it vary, or give one for all instances';
      throw mismatch(label, 'one instance in a field that is built in', `a batch of ${piece.count}`, remedy);
    }
    const shape = piece.shape.slice(1);
    const first = { data: numbersOf(piece.value, valuesLabel(piece), piece.blank).subarray(0, sizeOf(shape)), shape };
    return piece.sparse ? { ...(given as object), values: first } : first;
  });
}

/** A field of a part that has no rows may still have a batch axis. */
function withoutInstances(given: unknown, label: string): unknown {
  if (isSparse(given)) return { ...given, values: [] };
  const shape = shapeOf(given, label);
  const { axes } = FIELD_SPECS[withoutPosition(label) as FieldName];
  return shape.length > axes.length ? { data: [], shape: shape.slice(1) } : given;
}

/** These answers need code that runs on the host around the kernel, and would be wrong without it. */
function refuseHostWork({ method, batch, shifts }: Plan): void {
  if (shifts.length > 0) {
    const remedy = 'exported code shifts fixed matrices only, so add the shift before each call';
    throw mismatch('options.convexify', 'no matrix that varies', `a varying ${shifts[0].field}`, remedy);
  }
  if (method === 'dual' && hasFactor(batch.fields)) {
    const remedy = 'multiplying it out costs digits that only the interior method wins back';
    throw mismatch('options.method', 'the interior method for a problem with a factor', 'dual', remedy);
  }
}

/** The same field of several parts is their numbers side by side. */
function fieldOf({ layout }: Plan, name: string, size: number): Member {
  if (size === 0) throw mismatch('options.vary', 'fields that hold numbers', `${name}, which is empty`);
  const piece = layout.pieces.find((one) => one.label === name || one.name === name)!;
  return { name, shape: sizeOf(piece.shape) === size ? piece.shape : [size], size };
}

/** A method's own state is not listed by the plan, whose job reads and writes it in one array. */
function carriedPorts({ carried, job: { inputs, outputs } }: Plan): Carried[] {
  return Object.keys(inputs).flatMap((input) => {
    const sameArray = (output: string): boolean => inputs[input] !== undefined && outputs[output] === inputs[input];
    const output = carried.find((pair) => pair.input === input)?.output ?? Object.keys(outputs).find(sameArray);
    return output ? [{ input, output }] : [];
  });
}

/** The other way round is left out: the dual method's dense matrices would dwarf a sparse problem's solver. */
function handoverOf({ method, batch, varying }: Plan, options: ExportOptions, precision: Precision): Job | undefined {
  if (secondTryFor(batch, options, method)?.method !== 'interior') return undefined;
  try {
    return planMethod(batch, varying, 'interior', options, precision).job;
  } catch (error) {
    // As in `solve`, a problem that is too large for the interior method is not handed over.
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function adjointOf(plan: Plan, batch: Batch, precision: Precision): Job {
  // Only the ports' presence and sizes reach the program, so the solution can stand for the loss's gradients too.
  const answer = plan.solution as OutputGradients<FloatArray>;
  const input = adjointInput(batch, answer, answer, false);
  const into: FieldGradients<FloatArray> = {};
  for (const { field } of plan.inputs) into[field] = new Float64Array(0);
  return (isConic(batch) ? conicAdjointJob : adjointJob)(input, precision, into);
}

/** The adjoint takes its thresholds from whether any field, and the cost's matrix in particular, came as float32. */
function withRounding({ batch, layout, varying }: Plan, rounded: boolean): Batch {
  const cost = batch.fields['objective.a'];
  const given = layout.pieces.find(({ name }) => name === 'objective.a')?.value;
  // A shift by `convexify` is added in float64.
  const staysRounded = cameAsFloat32(given) && cost?.data.every((entry) => entry === Math.fround(entry));
  const isCostRounded = varying.has('objective.a') ? rounded : staysRounded;
  const fields = { ...batch.fields };
  if (cost && isCostRounded) fields['objective.a'] = { ...cost, data: Float32Array.from(cost.data) };
  return { ...batch, fields, anyFloat32: rounded };
}
