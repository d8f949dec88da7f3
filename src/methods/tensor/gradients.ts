// The adjoint of a whole batch, part by part. Only the entry `qpqc` reaches it, so it stays out of run.ts.

import * as tf from '@tensorflow/tfjs';
import { openDevice } from '../../engines/tensor/backend.js';
import { StackArena } from '../../engines/tensor/ops/arena.js';
import type { Numbers } from '../../engines/tensor/ops/device.js';
import type { Batch } from '../../problem/batch.js';
import type { FieldName } from '../../problem/layout.js';
import type { OutputGradients, Solution } from '../../problem/solution.js';
import { adjointOfPart } from './adjoint.js';
import { splitBatch } from './parts.js';

/**
 * The loss's gradient in each wanted field, as float32 tensors: [count, size], or [1, size] for a shared field.
 * Nothing is read back, so it is synchronous on every backend.
 */
export function tensorAdjoint(
  batch: Batch<Numbers>,
  solution: Solution,
  given: OutputGradients<Numbers>,
  wanted: readonly FieldName[],
): Partial<Record<FieldName, tf.Tensor>> {
  const device = openDevice();
  return tf.tidy(() => {
    const parts = splitBatch(batch, device).map((span) => {
      const arena = new StackArena(device);
      try {
        return adjointOfPart({ ...span, batch, arena }, solution, given, wanted).map(({ handle }) =>
          device.toTensor(handle),
        );
      } finally {
        arena.close();
      }
    });
    const gradientOf = (name: FieldName, i: number): tf.Tensor => {
      const { size, stride } = batch.fields[name]!;
      if (parts.length === 0) return tf.zeros([stride === 0 ? 1 : 0, size]);
      const stacked = tf.concat(parts.map((part) => tf.reshape(part[i], [-1, size])));
      const gradient = stride === 0 ? tf.sum(stacked, 0, true) : stacked;
      return tf.where(tf.isFinite(gradient), gradient, tf.zerosLike(gradient));
    };
    return Object.fromEntries(wanted.map((name, i) => [name, gradientOf(name, i)]));
  });
}
