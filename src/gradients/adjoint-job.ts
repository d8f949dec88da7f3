// The adjoint as a job for any fused engine, on arrays or on GPU buffers.

import type { Job } from '../kernel/job.js';
import { KernelPlan, type Kernel } from '../model/plan.js';
import { shapeOf } from '../model/shape.js';
import type { Batch, Stream } from '../problem/batch.js';
import { cameAsFloat32 } from '../problem/field.js';
import { PLAIN_FIELD_NAMES, type FieldName } from '../problem/layout.js';
import { fitsDense } from '../problem/multiply-out.js';
import { hasSoftRows, ROW_KINDS } from '../problem/parts.js';
import { isSmoothed } from '../problem/smoothing.js';
import {
  ALL_MULTIPLIER_KINDS,
  mapMultipliers,
  mapViolations,
  MULTIPLIER_KINDS,
  multiplierSizes,
  type OutputGradients,
} from '../problem/solution.js';
import type { Multipliers, Precision, Violations } from '../problem/types.js';
import { adjointKernel } from './adjoint/kernel.js';
import {
  factorsPort,
  ROW_MATRICES,
  SOLVE_PORTS,
  type InputPort,
  type OutputName,
  type OutputPort,
} from './adjoint/ports.js';
import { adjointSettings } from './adjoint/thresholds.js';
import { RecentPlans } from './recent-plans.js';

/** All that the adjoint reads. */
export interface AdjointInput<Data> {
  batch: Batch<Data>;
  ports: Partial<Record<InputPort, Stream<Data>>>;
  /** Whether the answer is no finer than float32, whatever the arithmetic of the adjoint. */
  coarse: boolean;
}

export type FieldGradients<Data> = Partial<Record<FieldName, Data>>;

const MULTIPLIER_NAMES = MULTIPLIER_KINDS.map((kind) => `multipliers.${kind}` as const);

const OUTPUT_NAMES: readonly OutputName[] = [
  'x',
  'objective',
  'dualObjective',
  'constraints',
  ...MULTIPLIER_NAMES,
  ...ROW_KINDS.map((kind) => `violations.${kind}` as const),
];

const PORTS: readonly (InputPort | OutputPort)[] = [
  ...PLAIN_FIELD_NAMES,
  'status',
  'x',
  ...MULTIPLIER_NAMES,
  ...[...OUTPUT_NAMES, ...PLAIN_FIELD_NAMES].map((name) => `gradient ${name}` as const),
  ...ROW_MATRICES.map(factorsPort),
];

export function mapOutputs<From, To>(outputs: OutputGradients<From>, change: (data: From) => To): OutputGradients<To> {
  const apply = (data: From | undefined): To | undefined => (data === undefined ? undefined : change(data));
  const { x, objective, dualObjective, constraints, multipliers = {}, violations } = outputs;
  return {
    x: apply(x),
    objective: apply(objective),
    dualObjective: apply(dualObjective),
    constraints: apply(constraints),
    multipliers: mapMultipliers(multipliers as Multipliers<From | undefined>, apply),
    violations: violations && mapViolations(violations as Violations<From | undefined>, apply),
  };
}

/** The answer of a solve, as far as the adjoint needs it. */
export type AnswerParts<Data> = OutputGradients<Data> & { status?: Data };

const MULTIPLIER_PORTS = ALL_MULTIPLIER_KINDS.map(
  (kind) => ({ kind, port: `multipliers.${kind}`, gradientPort: `gradient multipliers.${kind}` }) as const,
);

/** The adjoint's input, from arrays that each hold every instance. */
export function adjointInput<Data>(
  batch: Batch<Data>,
  answer: AnswerParts<Data>,
  given: OutputGradients<Data>,
  coarse: boolean,
): AdjointInput<Data> {
  return adjointInputOf(batch, answer, given, coarse, (data, size) => ({ data, size, stride: size }));
}

/** The same, from anything that `streamOf` can read. */
export function adjointInputOf<From, Data>(
  batch: Batch<Data>,
  answer: AnswerParts<From>,
  given: OutputGradients<From>,
  coarse: boolean,
  streamOf: (from: From, size: number) => Stream<Data>,
): AdjointInput<Data> {
  const { fields } = batch;
  const ports: AdjointInput<Data>['ports'] = Object.assign({}, fields);
  const add = (port: InputPort, from: From | undefined, size: number = 0): void => {
    if (from !== undefined && size > 0) ports[port] = streamOf(from, size);
  };
  add('status', answer.status, 1);
  add('x', answer.x, batch.variables);
  add('gradient x', given.x, batch.variables);
  add('gradient objective', given.objective, 1);
  add('gradient dualObjective', given.dualObjective, 1);
  add('gradient constraints', given.constraints, batch.quadratics);
  const rows = multiplierSizes(batch);
  if (!fields['bounds.lower']) rows.lower = 0;
  if (!fields['bounds.upper']) rows.upper = 0;
  for (const { kind, port, gradientPort } of MULTIPLIER_PORTS) {
    add(port, answer.multipliers?.[kind], rows[kind]);
    add(gradientPort, given.multipliers?.[kind], rows[kind]);
  }
  if (given.violations && hasSoftRows(fields)) {
    for (const kind of ROW_KINDS) add(`gradient violations.${kind}`, given.violations[kind], rows[kind]);
  }
  return { batch, ports, coarse: coarse || batch.anyFloat32 };
}

const GRADIENT_PORTS = Object.fromEntries(PLAIN_FIELD_NAMES.map((name) => [name, `gradient ${name}`])) as Record<
  FieldName,
  OutputPort
>;

/** Whether the batch has the conic model's adjoint, which writes every gradient in full. */
export const isConic = (batch: Batch<unknown>): boolean => batch.structured || isSmoothed(batch) || !fitsDense(batch);

/** The gradient of each matrix of such a field is h d' + d h', and the job writes h and then d in its place. */
export const isFactored = (name: FieldName): boolean => name === 'objective.a' || name === 'quadratic.a';

/** Whether the field is a matrix of linear rows that differing instances share. The job then writes u, x, y and v. */
export function hasRowFactors(batch: Batch<unknown>, name: FieldName): boolean {
  const { fields } = batch;
  return (
    !isConic(batch) &&
    ROW_MATRICES.includes(name) &&
    fields[name]!.stride === 0 &&
    PLAIN_FIELD_NAMES.some((other) => fields[other]?.stride)
  );
}

/** The port through which the job writes for a field. */
export const portOf = (batch: Batch<unknown>, name: FieldName): OutputPort =>
  hasRowFactors(batch, name) ? factorsPort(name) : GRADIENT_PORTS[name];

/** How many numbers the job writes for one instance. */
export function writtenSize(batch: Batch<unknown>, name: FieldName): number {
  const { variables: n } = batch;
  const { size } = batch.fields[name]!;
  if (hasRowFactors(batch, name)) return 2 * (n + size / n);
  return isConic(batch) ? size : factoredSize(batch, name);
}

const factoredSize = ({ fields, variables }: Batch<unknown>, name: FieldName): number =>
  isFactored(name) ? (2 * fields[name]!.size) / variables : fields[name]!.size;

/** Whether what the job writes has still to be multiplied out or summed over the batch. */
export const isUnfinished = (batch: Batch<unknown>, name: FieldName): boolean =>
  isFactored(name) || batch.fields[name]!.stride === 0;

/** The input for `count` instances. `cut` takes their numbers out of a stream that is not shared. */
export function chunkOf<Data>(
  input: AdjointInput<Data>,
  count: number,
  cut: (stream: Stream<Data>) => Data,
): AdjointInput<Data> {
  if (count === input.batch.count) return input;
  const cutPorts = Object.entries(input.ports).map(([port, stream]) => [
    port,
    stream.stride === 0 ? stream : { ...stream, data: cut(stream) },
  ]);
  return { ...input, batch: { ...input.batch, count }, ports: Object.fromEntries(cutPorts) };
}

const needsSolve = (ports: AdjointInput<unknown>['ports']): boolean => SOLVE_PORTS.some((port) => ports[port]);

const plans = new RecentPlans<KernelPlan>();

/**
 * Writes each instance's own gradient in each field that `into` names, also where the field is shared. The Jacobian's
 * kernel writes n of them, and has no row factors.
 */
export function adjointJob<In, Out>(
  { batch, ports: inputs, coarse }: AdjointInput<In>,
  precision: Precision,
  into: FieldGradients<Out>,
  jacobianKernel?: Kernel,
): Job<In, Out> {
  const outputs: Record<string, Stream<Out>> = {};
  let written = 0;
  for (const name of PLAIN_FIELD_NAMES) {
    if (into[name] === undefined) continue;
    const size = jacobianKernel ? batch.variables * factoredSize(batch, name) : writtenSize(batch, name);
    outputs[jacobianKernel ? GRADIENT_PORTS[name] : portOf(batch, name)] = { data: into[name], size, stride: size };
    written += size;
  }
  const { variables: n, quadratics: p, inequalities: m, equalities: e, count } = batch;
  const solves = jacobianKernel ? 4 : Number(needsSolve(inputs));
  const streams = PORTS.map((port) => inputs[port as InputPort] ?? outputs[port]);
  const sharing = streams.map((stream) => (!stream ? 'n' : stream.stride === 0 ? 's' : 'b'));
  const shapeKey = `${n} ${p} ${m} ${e} ${sharing.join('')}`;
  const kernel = jacobianKernel ? 'jacobian' : 'adjoint';
  const plan = plans.get(kernel + shapeKey, () => {
    const shape = shapeOf(batch, Object.fromEntries(PORTS.map((port, k) => [port, streams[k]])));
    return new KernelPlan(shapeKey, shape, jacobianKernel ?? adjointKernel);
  });
  const { sizes, workSize } = plan;
  return {
    kernel: kernel + plan.family,
    shapeKey: plan.shapeKey,
    precision,
    build: (tuning) => plan.build(precision, tuning),
    absent: plan.absent,
    count,
    inputs,
    outputs,
    sizes,
    settings: adjointSettings(precision, coarse, cameAsFloat32(batch.fields['objective.a'])),
    workSize,
    uniform: plan.uniformRegion(precision, inputs),
    cost: 300 + 4 * (written + m) + solves * n * n * (20 + n / 3 + 5 * p + 4 * Math.min(n, p + m + e)),
  };
}
