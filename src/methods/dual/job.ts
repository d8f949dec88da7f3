// The default method as a job that any fused engine can run.

import type { Job, Tuning } from '../../kernel/job.js';
import type { Program } from '../../kernel/program.js';
import { KernelPlan } from '../../model/plan.js';
import { shapeOf, type Shape } from '../../model/shape.js';
import type { Batch, Stream } from '../../problem/batch.js';
import { PLAIN_FIELD_NAMES, MOST_ROWS, type Sizes } from '../../problem/layout.js';
import { hasSoftRows } from '../../problem/parts.js';
import { MULTIPLIER_KINDS, multiplierSizes, type Outputs } from '../../problem/solution.js';
import type { WarmStart } from '../../problem/start.js';
import type { Precision } from '../../problem/types.js';
import { dualKernel } from './kernel.js';
import { costOf } from './operation-count.js';

export interface SolveSettings<Data> {
  precision: Precision;
  tolerance: number;
  /** With 0, the start is judged as it stands, and is returned with its status and residual. */
  maxIterations: number;
  start?: WarmStart<Data>;
}

type Inputs<Data> = Record<string, Stream<Data> | undefined>;

interface Plan {
  name: string;
  kernel: KernelPlan;
  cost: number;
}

const START_PORTS = ['x', 'status', ...MULTIPLIER_KINDS].map((name) => `start.${name}`);
const INPUT_PORTS = [...PLAIN_FIELD_NAMES, ...START_PORTS];

/** A job's ports make one number, with a digit in base 3 for each: absent, shared or batched. */
const PORT_PLACES = new Map(INPUT_PORTS.map((name, place) => [name, 3 ** place]));
if (!Number.isSafeInteger(3 ** INPUT_PORTS.length)) throw new Error('the ports no longer fit in one number');

const ROW_BASE = MOST_ROWS + 1;

const MOST_PLANS = 256;

/** The newest comes first. Comparing three numbers with each is quicker than making a string to look one up. */
const plans: { variables: number; rows: number; ports: number; plan: Plan }[] = [];

/**
 * The default method as a job. `allocate` is called once the job's working memory is known, and may refuse it. The
 * multipliers of a side without bounds are never written, nor are violations where no row can be soft, so it must give
 * zeros for them.
 */
export function solveJob<In, Real, Whole>(
  batch: Batch<In>,
  { precision, tolerance, maxIterations, start }: SolveSettings<In>,
  allocate: (workSize: number) => Outputs<Real, Whole>,
): { job: Job<In, Real | Whole>; outputs: Outputs<Real, Whole> } {
  const inputs: Inputs<In> = start ? withStart(batch.fields, start) : batch.fields;
  const { name, kernel, cost } = planFor(batch, inputs);
  const { shapeKey, sizes, workSize } = kernel;
  const outputs = allocate(workSize);
  const build = (tuning: Tuning): Program => kernel.build(precision, tuning);
  const job = {
    kernel: name,
    shapeKey,
    precision,
    build,
    absent: kernel.absent,
    count: batch.count,
    inputs,
    outputs: outputPorts(outputs, batch, inputs),
    sizes,
    settings: { tolerance, maxIterations },
    workSize,
    cost,
    uniform: kernel.uniformRegion<In, Real | Whole>(precision, inputs),
  };
  return { job, outputs };
}

/** A side without bounds has no rows, so its multipliers need not travel. */
function withStart<Data>(fields: Inputs<Data>, { x, status, multipliers }: WarmStart<Data>): Inputs<Data> {
  const inputs: Inputs<Data> = {};
  for (const name in fields) inputs[name] = fields[name];
  if (x) inputs['start.x'] = x;
  if (status) inputs['start.status'] = status;
  if (multipliers.quadratic) inputs['start.quadratic'] = multipliers.quadratic;
  if (multipliers.inequality) inputs['start.inequality'] = multipliers.inequality;
  if (multipliers.equality) inputs['start.equality'] = multipliers.equality;
  if (multipliers.lower && fields['bounds.lower']) inputs['start.lower'] = multipliers.lower;
  if (multipliers.upper && fields['bounds.upper']) inputs['start.upper'] = multipliers.upper;
  return inputs;
}

function outputPorts<Real, Whole>(
  outputs: Outputs<Real, Whole>,
  sizes: Sizes,
  inputs: Inputs<unknown>,
): Record<string, Stream<Real | Whole> | undefined> {
  const port = (data: Real | Whole, size: number): Stream<Real | Whole> | undefined =>
    size > 0 ? { data, size, stride: size } : undefined;
  const { multipliers } = outputs;
  const violations = outputs.violations && hasSoftRows(inputs) ? outputs.violations : undefined;
  const lengths = multiplierSizes(sizes);
  return {
    x: port(outputs.x, sizes.variables),
    objective: port(outputs.objective, 1),
    dualObjective: port(outputs.dualObjective, 1),
    constraints: port(outputs.constraints, sizes.quadratics),
    'multipliers.quadratic': port(multipliers.quadratic, lengths.quadratic),
    'multipliers.inequality': port(multipliers.inequality, lengths.inequality),
    'multipliers.equality': port(multipliers.equality, lengths.equality),
    'multipliers.lower': inputs['bounds.lower'] && port(multipliers.lower, lengths.lower),
    'multipliers.upper': inputs['bounds.upper'] && port(multipliers.upper, lengths.upper),
    'violations.quadratic': violations && port(violations.quadratic, lengths.quadratic),
    'violations.inequality': violations && port(violations.inequality, lengths.inequality),
    'violations.equality': violations && port(violations.equality, lengths.equality),
    status: port(outputs.status, 1),
    iterations: port(outputs.iterations, 1),
    residual: port(outputs.residual, 1),
  };
}

function planFor(sizes: Sizes, inputs: Inputs<unknown>): Plan {
  let ports = 0;
  for (const name in inputs) {
    const stream = inputs[name];
    if (stream) ports += PORT_PLACES.get(name)! * (stream.stride === 0 ? 1 : 2);
  }
  const { variables, quadratics, inequalities, equalities } = sizes;
  const rows = (quadratics * ROW_BASE + inequalities) * ROW_BASE + equalities;
  for (const known of plans) {
    if (known.ports === ports && known.rows === rows && known.variables === variables) return known.plan;
  }
  const plan = makePlan(`${variables}-${quadratics}-${inequalities}-${equalities}-${ports}`, sizes, inputs);
  if (plans.unshift({ variables, rows, ports, plan }) > MOST_PLANS) plans.pop();
  return plan;
}

export function shapeFor(problem: Sizes, inputs: Inputs<unknown>): Shape {
  const outputs = outputPorts({ multipliers: {}, violations: {} } as Outputs<undefined>, problem, inputs);
  return shapeOf(problem, { ...Object.fromEntries(INPUT_PORTS.map((port) => [port, inputs[port]])), ...outputs });
}

function makePlan(shapeKey: string, problem: Sizes, inputs: Inputs<unknown>): Plan {
  const shape = shapeFor(problem, inputs);
  const kernel = new KernelPlan(shapeKey, shape, dualKernel, 'uniformSolve');
  return { name: `solve${kernel.family}`, kernel, cost: costOf(shape) };
}
