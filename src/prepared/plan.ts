// All of a prepared solver that does not depend on its engine: a job that can be run again and again on the same arrays.
//
// One solve is: write the inputs; `refresh`; run the job; `carry`. The caller's numbers reach the job's ports by way of
// `copies`, then `shifts`, then `sums`. Most problems have none of these, and each input is then a port's own stream.

import type { Job } from '../kernel/job.js';
import { repeatedJob } from '../methods/dual/repeated-job.js';
import { KEPT_SET_PORTS } from '../methods/dual/shortcuts/kept-set.js';
import { methodJob } from '../methods/job.js';
import { methodFor } from '../methods/preference.js';
import type { Batch, Stream } from '../problem/batch.js';
import { layoutOf, type FieldName, type Layout } from '../problem/layout.js';
import type { FusedMethod, Options } from '../problem/options.js';
import {
  ALL_MULTIPLIER_KINDS,
  emptySolution,
  floatArray,
  mapMultipliers,
  multiplierSizes,
} from '../problem/solution.js';
import type { Solution } from '../problem/solution.js';
import { readStart, type WarmStart } from '../problem/start.js';
import type { FloatArray, Precision } from '../problem/types.js';
import { runCopy, varyingBatch, type Copy, type Input } from './inputs.js';
import { runShift, shiftedBatch, type Shift } from './shifts.js';
import { denseBatch, type Sum } from './sums.js';

/** An input port that holds what the last call wrote to an output port. */
export interface Carried {
  input: string;
  output: string;
}

/** One method's job on the batch. */
export interface MethodPlan {
  method: FusedMethod;
  job: Job;
  /** The arrays of the job's outputs. Those that no port writes stay zero. */
  solution: Solution;
  sums: Sum[];
  /** The fields of the job that change between calls. One with stride 0 needs fresh work arrays and uniform region. */
  varyingPorts: FieldName[];
  /**
   * The two ports of a pair have the same array, since a kernel reads an instance's start before it writes its answer.
   * Only `start.status` has its own, because `status` holds integers.
   */
  carried: Carried[];
}

export interface Plan extends MethodPlan {
  layout: Layout;
  /** With `convexify` applied, and not multiplied out. */
  batch: Batch;
  /** The fields of `batch` that change between calls. */
  varying: ReadonlySet<FieldName>;
  inputs: Input[];
  copies: Copy[];
  shifts: Shift[];
}

/** An instance whose `start.status` is anything but 0 starts cold, whatever the other carried ports hold. */
export const COLD = -1;

const CARRIED: readonly Carried[] = [
  { input: 'start.x', output: 'x' },
  { input: 'start.status', output: 'status' },
  ...ALL_MULTIPLIER_KINDS.map((kind) => ({ input: `start.${kind}`, output: `multipliers.${kind}` })),
  KEPT_SET_PORTS,
];

/** The plan is ready for its first run: it holds the problem's own values, and `options.start` or a cold start. */
export function planPrepared(problem: unknown, vary: unknown, options: Options): Plan {
  const { precision = 'float64' } = options;
  const layout = layoutOf(problem);
  const { batch: given, inputs, copies } = varyingBatch(layout, vary, precision);
  const varying = new Set(inputs.map(({ field }) => field));
  const { batch, shifts } = shiftedBatch(given, varying, options.convexify);
  for (const { field } of shifts) varying.add(field);
  const start = readStart(options.start, batch);
  const first = planMethod(batch, varying, methodFor(batch, options), options, precision);
  if (start) writeStart(first.job, start);
  return { ...first, layout, batch, varying, inputs, copies, shifts };
}

export function planMethod(
  batch: Batch,
  varying: ReadonlySet<FieldName>,
  method: FusedMethod,
  options: Options,
  precision: Precision,
): MethodPlan {
  const { batch: own, sums } = method === 'dual' ? denseBatch(batch, varying) : { batch, sums: [] };
  const solution = emptySolution(batch, batch.count, precision);
  const changing = new Set([...varying, ...sums.map(({ field }) => field)]);
  const { job: once } = methodJob(
    own,
    method,
    options,
    precision,
    startFrom(solution, batch, precision),
    () => solution,
  );
  const job = method === 'dual' ? repeatedJob(once, own, changing) : once;
  const varyingPorts = [...changing].filter((name) => job.inputs[name]);
  const carried = CARRIED.filter(({ input, output }) => job.inputs[input] && job.outputs[output]);
  return { method, job, solution, sums, varyingPorts, carried };
}

function startFrom({ x, multipliers }: Solution, batch: Batch, precision: Precision): WarmStart {
  const stream = (data: FloatArray, size: number): Stream | undefined =>
    size > 0 ? { data, size, stride: size } : undefined;
  return {
    x: stream(x, batch.variables),
    status: stream(floatArray(precision, batch.count).fill(COLD), 1),
    multipliers: mapMultipliers(multiplierSizes(batch), (size, kind) => stream(multipliers[kind]!, size)),
  };
}

/** A start without `x` begins at the cost's centre. */
function writeStart({ inputs, count }: Job, { x = inputs['objective.center'], status, multipliers }: WarmStart): void {
  const write = (port: string, from: Stream | undefined): void => {
    const to = inputs[port];
    to?.data.fill(0);
    if (to && from) runCopy({ from, start: 0, step: 1, to, offset: 0, length: to.size }, count);
  };
  write('start.x', x);
  write('start.status', status);
  for (const kind of ALL_MULTIPLIER_KINDS) write(`start.${kind}`, multipliers[kind]);
}

/** Brings the inputs' present numbers to the job's ports. */
export function refresh({ batch, copies, shifts, sums }: Plan): void {
  for (let k = 0; k < copies.length; k++) runCopy(copies[k], batch.count);
  for (let k = 0; k < shifts.length; k++) runShift(shifts[k], batch);
  for (let k = 0; k < sums.length; k++) sums[k].run();
}

/** Makes the last run's outputs the next one's start. */
export function carry({ job, carried }: MethodPlan): void {
  for (const { input, output } of carried) {
    const [to, from] = [job.inputs[input]!.data, job.outputs[output]!.data];
    if (to !== from) to.set(from);
  }
}
