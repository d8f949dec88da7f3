// The sums of runs of instances as a job for any fused engine.

import type { Job } from '../kernel/job.js';
import { buildProgram } from '../kernel/language.js';
import type { FieldName } from '../problem/layout.js';
import type { FloatArray } from '../problem/types.js';
import { RecentPlans } from './recent-plans.js';
import { RUN_LENGTH, sumKernel, SUMS_PORT, type SumKernel } from './sum-kernel.js';

/** A field whose gradient is to be summed. */
export interface SharedField {
  name: FieldName;
  /** The adjoint's port for it, and how many numbers that has for one instance. */
  port: string;
  written: number;
}

/** What the adjoint wrote for some instances, by port. */
export type Rows = Readonly<Record<string, FloatArray>>;

export interface SumPlan {
  shapeKey: string;
  fields: readonly SharedField[];
  kernel: SumKernel;
}

const plans = new RecentPlans<SumPlan>();

export function planSum(variables: number, fields: readonly SharedField[]): SumPlan {
  const shapeKey = `${variables} ${fields.map(({ port, written }) => `${port} ${written}`).join(' ')}`;
  return plans.get(shapeKey, () => {
    const written = Object.fromEntries(fields.map((field) => [field.port, field.written]));
    return { shapeKey, fields, kernel: sumKernel(variables, written) };
  });
}

/** Sums `count` runs, of which the first begins at instance `first` of the rows, in float64 whatever the rows are. */
export function sumJob(plan: SumPlan, rows: Rows, first: number, count: number, sums: Float64Array): Job {
  const { outputSize, sizes, workSize, cost, main } = plan.kernel;
  const precision = 'float64';
  const inputs: Job['inputs'] = {};
  for (const { port, written } of plan.fields) {
    const size = RUN_LENGTH * written;
    inputs[port] = { data: rows[port].subarray(first * written, first * written + count * size), size, stride: size };
  }
  return {
    kernel: 'sum',
    shapeKey: plan.shapeKey,
    precision,
    build: ({ specialised, unroll }) =>
      buildProgram({ precision, unroll, sizes: specialised ? sizes : undefined }, main),
    count,
    inputs,
    outputs: { [SUMS_PORT]: { data: sums, size: outputSize, stride: outputSize } },
    sizes,
    settings: {},
    workSize,
    cost,
  };
}
