// The adjoint as a job for any fused engine, on arrays or on GPU buffers.

import type { Job } from '../kernel/job.js';
import { buildProgram, presenceName, strideName } from '../kernel/language.js';
import { THRESHOLDS } from '../model/thresholds.js';
import type { Batch, Stream } from '../problem/batch.js';
import { cameAsFloat32 } from '../problem/field.js';
import { FIELD_NAMES, type FieldName, type Sizes } from '../problem/layout.js';
import {
  mapMultipliers,
  MULTIPLIER_KINDS,
  multiplierSizes,
  type MultiplierKind,
  type OutputGradients,
} from '../problem/solution.js';
import type { Multipliers, Precision } from '../problem/types.js';
import { adjoint } from './adjoint.js';
import { planMemory, type InputPort, type OutputName, type OutputPort, type Plan } from './memory.js';

/** All that the adjoint reads. */
export interface AdjointInput<Data> {
  batch: Batch<Data>;
  ports: Partial<Record<InputPort, Stream<Data>>>;
  /** Whether the answer is no finer than float32, whatever the arithmetic of the adjoint. */
  coarse: boolean;
}

export type FieldGradients<Data> = Partial<Record<FieldName, Data>>;

const MULTIPLIER_NAMES = MULTIPLIER_KINDS.map((kind) => `multipliers.${kind}` as const);

const OUTPUT_NAMES: readonly OutputName[] = ['x', 'objective', 'dualObjective', 'constraints', ...MULTIPLIER_NAMES];

const PORTS: readonly (InputPort | OutputPort)[] = [
  ...FIELD_NAMES,
  'status',
  'x',
  ...MULTIPLIER_NAMES,
  ...[...OUTPUT_NAMES, ...FIELD_NAMES].map((name) => `gradient ${name}` as const),
];

/** The value's own gradient needs no linear solve. Those of the other outputs do. */
const SOLVE_PORTS = OUTPUT_NAMES.filter((name) => name !== 'objective' && name !== 'dualObjective').map(
  (name) => `gradient ${name}` as const,
);

/** A row depends on others if all but this share of it cancels. The solver's tolerance limits how well J is known. */
const DEPENDENT = { fine: 1e-8, coarse: 2e-6, float32: 1e-5 };

/** A direction is flat if all but this share of its curvature cancels. */
const FLAT: Record<Precision, number> = { float64: 1e-12, float32: 1e-6 };

export function mapOutputs<From, To>(outputs: OutputGradients<From>, change: (data: From) => To): OutputGradients<To> {
  const apply = (data: From | undefined): To | undefined => (data === undefined ? undefined : change(data));
  const { x, objective, dualObjective, constraints, multipliers = {} } = outputs;
  return {
    x: apply(x),
    objective: apply(objective),
    dualObjective: apply(dualObjective),
    constraints: apply(constraints),
    multipliers: mapMultipliers(multipliers as Multipliers<From | undefined>, apply),
  };
}

function outputNamed<Data>(outputs: OutputGradients<Data>, name: OutputName): Data | undefined {
  const [key, kind] = name.split('.');
  return kind ? outputs.multipliers?.[kind as MultiplierKind] : (outputs[key as keyof typeof outputs] as Data);
}

/** The adjoint's input, from arrays that each hold every instance. */
export function adjointInput<Data>(
  batch: Batch<Data>,
  answer: OutputGradients<Data> & { status?: Data },
  given: OutputGradients<Data>,
  coarse: boolean,
): AdjointInput<Data> {
  const ports: AdjointInput<Data>['ports'] = { ...batch.fields };
  const add = (port: InputPort, data: Data | undefined, size: number): void => {
    if (data !== undefined && size > 0) ports[port] = { data, size, stride: size };
  };
  const { variables: x, quadratics: constraints } = batch;
  const sizes = { x, objective: 1, dualObjective: 1, constraints, multipliers: multiplierSizes(batch) };
  for (const name of OUTPUT_NAMES) add(`gradient ${name}`, outputNamed(given, name), outputNamed(sizes, name)!);
  for (const name of MULTIPLIER_NAMES) add(name, outputNamed(answer, name), outputNamed(sizes, name)!);
  add('x', answer.x, x);
  add('status', answer.status, 1);
  for (const side of ['lower', 'upper'] as const) {
    if (batch.fields[`bounds.${side}`]) continue;
    delete ports[`multipliers.${side}`];
    delete ports[`gradient multipliers.${side}`];
  }
  return { batch, ports, coarse: coarse || batch.anyFloat32 };
}

/** The gradient of each matrix of such a field is h d' + d h', and the job writes h and then d in its place. */
export const isFactored = (name: FieldName): boolean => name === 'objective.a' || name === 'quadratic.a';

/** How many numbers the job writes for one instance. */
export function writtenSize({ fields, variables }: Batch<unknown>, name: FieldName): number {
  const { size } = fields[name]!;
  return isFactored(name) ? (2 * size) / variables : size;
}

/** Whether what the job writes has still to be multiplied out or summed over the batch. */
export const isUnfinished = (batch: Batch<unknown>, name: FieldName): boolean =>
  isFactored(name) || batch.fields[name]!.stride === 0;

/** How many instances to take at a time, so that about this many numbers wait to be finished. */
export function chunkLength(batch: Batch<unknown>, wanted: readonly FieldName[], numbers: number): number {
  const waiting = wanted.reduce((sum, name) => sum + (isUnfinished(batch, name) ? writtenSize(batch, name) : 0), 0);
  return Math.max(1, Math.min(batch.count, Math.ceil(numbers / waiting)));
}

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

/** A training loop asks for one shape again and again, and planning it takes as long as a small batch does. */
let lastPlan: (Plan & { shapeKey: string }) | undefined;

function planSizes(extent: Sizes, streams: (Stream<unknown> | undefined)[], solves: number): Plan {
  const { sizes, workSize } = planMemory(extent);
  sizes['needs solve'] = solves;
  PORTS.forEach((port, k) => {
    sizes[presenceName(port)] = streams[k] ? 1 : 0;
    sizes[strideName(port)] = streams[k]?.stride ?? 0;
  });
  return { sizes, workSize };
}

/** Writes each instance's own gradient in each field that `into` names, also where the field is shared. */
export function adjointJob<In, Out>(
  { batch, ports: inputs, coarse }: AdjointInput<In>,
  precision: Precision,
  into: FieldGradients<Out>,
): Job<In, Out> {
  const outputs: Record<string, Stream<Out>> = {};
  let written = 0;
  for (const name of FIELD_NAMES) {
    if (into[name] === undefined) continue;
    const size = writtenSize(batch, name);
    outputs[`gradient ${name}`] = { data: into[name], size, stride: size };
    written += size;
  }
  const { variables: n, quadratics: p, inequalities: m, equalities: e, count } = batch;
  const solves = Number(needsSolve(inputs));
  const streams = PORTS.map((port) => inputs[port as InputPort] ?? outputs[port]);
  const sharing = streams.map((stream) => (!stream ? 'n' : stream.stride === 0 ? 's' : 'b'));
  const shapeKey = `${n} ${p} ${m} ${e} ${sharing.join('')}`;
  if (lastPlan?.shapeKey !== shapeKey) lastPlan = { shapeKey, ...planSizes(batch, streams, solves) };
  const { sizes, workSize } = lastPlan;
  const dependent = DEPENDENT[precision === 'float32' ? precision : coarse ? 'coarse' : 'fine'];
  const roundedCost = cameAsFloat32(batch.fields['objective.a']);
  return {
    kernel: 'adjoint',
    shapeKey,
    precision,
    build: ({ specialised, unroll }) =>
      buildProgram({ precision, unroll, sizes: specialised ? sizes : undefined }, adjoint),
    count,
    inputs,
    outputs,
    sizes,
    settings: {
      dependent,
      touching: 100 * dependent,
      flat: FLAT[roundedCost ? 'float32' : precision],
      rigid: THRESHOLDS[precision].epsilon ** -2,
    },
    workSize,
    cost: 300 + 4 * (written + m) + solves * n * n * (20 + n / 3 + 5 * p + 4 * Math.min(n, p + m + e)),
  };
}
