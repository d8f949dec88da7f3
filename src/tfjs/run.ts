import type * as tf from '@tensorflow/tfjs';
import type { FieldGradients } from '../gradients/adjoint-job.js';
import type { FieldName } from '../problem/layout.js';
import type { OutputGradients } from '../problem/solution.js';
import type { Save } from './operation.js';
import type { TensorResult } from './result.js';

/** The gradient in each wanted field: [count, size], or [1, size] for a shared field. */
export type Adjoint = (given: OutputGradients<tf.Tensor>, wanted: FieldName[]) => FieldGradients<tf.Tensor>;

/** A solve that has been made, on the host or on the GPU. */
export interface Run {
  result: TensorResult;
  prepareAdjoint(save: Save): Adjoint;
}
