// From a kernel that is written on the model to what a job needs of it.

import type { Tuning } from '../kernel/job.js';
import { buildProgram } from '../kernel/language.js';
import type { Program } from '../kernel/program.js';
import type { Precision } from '../problem/types.js';
import { Model } from './model.js';
import type { Shape } from './shape.js';

/** Reserves a kernel's own storage in the model's layout, and returns what records its work on one group. */
export type Kernel = (model: Model) => () => void;

export interface KernelPlan {
  sizes: Record<string, number>;
  workSize: number;
  build(precision: Precision, tuning: Tuning): Program;
}

export function planKernel(shape: Shape, kernel: Kernel): KernelPlan {
  const model = new Model(shape);
  const record = kernel(model);
  const sizes = model.layout.sizes();
  return {
    sizes,
    workSize: model.layout.workSize,
    build: (precision, { specialised, unroll }) =>
      buildProgram({ precision, unroll, sizes: specialised ? sizes : undefined }, record),
  };
}
