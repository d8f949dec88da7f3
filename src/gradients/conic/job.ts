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

function kernelOf(name: string, answer: 'exact' | 'smoothed' | 'unsolved', isJacobian: boolean): ConicKernel {
  return {
    name,
    factorisations: 3 + (answer === 'unsolved' ? 12 : 0) + (isJacobian ? 20 : 0),
    smooths: answer !== 'exact',
    reserve: (model, spend, strides) =>
      new ConicAdjoint(
        model,
        spend,
        strides,
        isJacobian,
        answer === 'unsolved' ? new InteriorMethod(model, spend) : undefined,
      ),
  };
}

/** For gradients and for Jacobians. With `gradientSmoothing` the smoothed problem has yet to be solved. */
const [ADJOINTS, JACOBIANS] = ['Adjoint', 'Jacobian'].map((name, isJacobian) => [
  kernelOf(`conic${name}`, 'exact', !!isJacobian),
  kernelOf(`smoothed${name}`, 'smoothed', !!isJacobian),
  kernelOf(`smoothing${name}`, 'unsolved', !!isJacobian),
]);

type JobOf = <In, Out>(input: AdjointInput<In>, precision: Precision, into: FieldGradients<Out>) => Job<In, Out>;

export const conicAdjointJob: JobOf = (input, precision, into) => jobOf(ADJOINTS, 1, input, precision, into);

/** It writes the gradient of each x_i in turn. */
export const conicJacobianJob: JobOf = (input, precision, into) =>
  jobOf(JACOBIANS, input.batch.variables, input, precision, into);

function jobOf<In, Out>(
  kernels: ConicKernel[],
  runs: number,
  { batch, ports }: AdjointInput<In>,
  precision: Precision,
  into: FieldGradients<Out>,
): Job<In, Out> {
  const outputs: Record<string, Stream<Out> | undefined> = {};
  for (const name of FIELD_NAMES) {
    const [data, size] = [into[name], (batch.fields[name]?.size ?? 0) * runs];
    outputs[`gradient ${name}`] = data === undefined ? undefined : { data, size, stride: size };
  }
  const inputs = Object.fromEntries(ANSWER_PORTS.map((port) => [port, ports[port]]));
  const { smoothing = 0, gradientSmoothing = 0 } = batch;
  const kernel = kernels[gradientSmoothing ? 2 : smoothing ? 1 : 0];
  const settings = { ...stoppingRules({}, precision, batch.anyFloat32), smoothing: smoothing || gradientSmoothing };
  return conicJob(kernel, batch, precision, { inputs, outputs }, settings);
}
