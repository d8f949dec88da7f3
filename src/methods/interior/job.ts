// The interior method as a job that any fused engine can run.

import type { Job } from '../../kernel/job.js';
import type { Batch, Stream } from '../../problem/batch.js';
import { ROW_KINDS } from '../../problem/parts.js';
import { ALL_MULTIPLIER_KINDS, multiplierSizes, type Outputs } from '../../problem/solution.js';
import type { SolveSettings } from '../dual/job.js';
import { interiorKernel } from './kernel.js';
import { InteriorMethod } from './method.js';
import { conicJob, type ConicKernel } from './plan.js';

const KERNEL: ConicKernel = {
  name: 'interior',
  factorisations: 12,
  reserve(model, spend) {
    const method = new InteriorMethod(model, spend);
    return { system: method.system, program: () => interiorKernel(method) };
  },
};

const SMOOTHING_KERNEL: ConicKernel = { ...KERNEL, name: 'smoothedInterior', smooths: true };

/** As `solveJob` is for the dual method, but it writes every output. */
export function interiorJob<In, Real, Whole>(
  batch: Batch<In>,
  { precision, tolerance, maxIterations, start, smoothing }: SolveSettings<In> & { smoothing?: number },
  allocate: (workSize: number) => Outputs<Real, Whole>,
): { job: Job<In, Real | Whole>; outputs: Outputs<Real, Whole> } {
  const inputs = {
    'start.x': start?.x,
    'start.status': start?.status,
    ...Object.fromEntries(ALL_MULTIPLIER_KINDS.map((kind) => [`start.${kind}`, start?.multipliers[kind]])),
  };
  const outline = outputPorts({ multipliers: {}, violations: {} } as Outputs<Real, Whole>, batch);
  const settings = { tolerance, maxIterations, ...(smoothing && { smoothing }) };
  const job = conicJob(smoothing ? SMOOTHING_KERNEL : KERNEL, batch, precision, { inputs, outputs: outline }, settings);
  const outputs = allocate(job.workSize);
  return { job: { ...job, outputs: outputPorts(outputs, batch) }, outputs };
}

function outputPorts<Real, Whole>(
  outputs: Outputs<Real, Whole>,
  batch: Batch<unknown>,
): Job<never, Real | Whole>['outputs'] {
  const ports: Record<string, Stream<Real | Whole> | undefined> = {};
  const add = (port: string, data: Real | Whole | undefined, size: number = 0): void => {
    ports[port] = size > 0 ? { data: data!, size, stride: size } : undefined;
  };
  const rows = multiplierSizes(batch);
  add('x', outputs.x, batch.variables);
  add('constraints', outputs.constraints, batch.quadratics);
  for (const port of ['objective', 'dualObjective', 'status', 'iterations', 'residual'] as const)
    add(port, outputs[port], 1);
  for (const kind of ALL_MULTIPLIER_KINDS) add(`multipliers.${kind}`, outputs.multipliers[kind], rows[kind]);
  for (const kind of ROW_KINDS) add(`violations.${kind}`, outputs.violations?.[kind], batch.soft ? rows[kind] : 0);
  return ports;
}
