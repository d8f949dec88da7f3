// The adjoint of cones and structured matrices as a job. It writes each instance's finished gradient in each field.

import type { Job } from '../../kernel/job.js';
import { InteriorMethod } from '../../methods/interior/method.js';
import { conicJob, type ConicKernel } from '../../methods/interior/plan.js';
import type { Stream } from '../../problem/batch.js';
import { FIELD_NAMES } from '../../problem/layout.js';
import { stoppingRules } from '../../problem/options.js';
import type { Precision } from '../../problem/types.js';
import type { AdjointInput, FieldGradients } from '../adjoint-job.js';
import { ANSWER_PORTS } from '../adjoint/ports.js';
import { ConicAdjoint } from './kernel.js';

const KERNEL: ConicKernel = {
  name: 'conicAdjoint',
  factorisations: 3,
  reserve: (model, spend, strides) => new ConicAdjoint(model, spend, strides),
};

const OF_SMOOTHED: ConicKernel = { ...KERNEL, name: 'smoothedAdjoint', smooths: true };

/** For `gradientSmoothing`. It first solves the smoothed problem. */
const SOLVING_FIRST: ConicKernel = {
  name: 'smoothingAdjoint',
  factorisations: 15,
  smooths: true,
  reserve: (model, spend, strides) => new ConicAdjoint(model, spend, strides, new InteriorMethod(model, spend)),
};

export function conicAdjointJob<In, Out>(
  { batch, ports }: AdjointInput<In>,
  precision: Precision,
  into: FieldGradients<Out>,
): Job<In, Out> {
  const outputs: Record<string, Stream<Out> | undefined> = {};
  for (const name of FIELD_NAMES) {
    const [data, size] = [into[name], batch.fields[name]?.size ?? 0];
    outputs[`gradient ${name}`] = data === undefined ? undefined : { data, size, stride: size };
  }
  const inputs = Object.fromEntries(ANSWER_PORTS.map((port) => [port, ports[port]]));
  const { smoothing = 0, gradientSmoothing = 0 } = batch;
  const kernel = gradientSmoothing ? SOLVING_FIRST : smoothing ? OF_SMOOTHED : KERNEL;
  const settings = { ...stoppingRules({}, precision, batch.anyFloat32), smoothing: smoothing || gradientSmoothing };
  return conicJob(kernel, batch, precision, { inputs, outputs }, settings);
}
