// The default method and its adjoint in batched TensorFlow ops, on the active TensorFlow.js backend.

import * as tf from '@tensorflow/tfjs';
import { openDevice } from '../../engines/tensor/backend.js';
import { StackArena } from '../../engines/tensor/ops/arena.js';
import type { Numbers } from '../../engines/tensor/ops/device.js';
import type { Steps } from '../../engines/tensor/ops/loops.js';
import type { Batch } from '../../problem/batch.js';
import type { FieldName } from '../../problem/layout.js';
import { stoppingRules, type Options } from '../../problem/options.js';
import { emptySolution, type OutputGradients, type Solution } from '../../problem/solution.js';
import { readStart } from '../../problem/start.js';
import type { Solved } from '../fused.js';
import { adjointOfPart } from './adjoint.js';
import { splitBatch } from './parts.js';
import { solvePart } from './solve.js';

/** How long an asynchronous solve computes before it lets the event loop turn. */
const TURN_MILLISECONDS = 20;

export function solveTensor(batch: Batch<Numbers>, options: Options): Solved {
  const steps = solveSteps(batch, options);
  try {
    let step = steps.next();
    while (!step.done) step = steps.next(step.value.arena.device.readSync(step.value.handle));
    return step.value;
  } finally {
    steps.return(undefined as never);
  }
}

export async function solveTensorAsync(batch: Batch<Numbers>, options: Options): Promise<Solved> {
  // Waiting first also leaves any tf.tidy that the call was made in.
  await tf.ready();
  options.signal?.throwIfAborted();
  const steps = solveSteps(batch, options);
  let turn = performance.now();
  try {
    let step = steps.next();
    while (!step.done) {
      const numbers = await step.value.arena.device.read(step.value.handle);
      if (performance.now() - turn > TURN_MILLISECONDS) {
        await new Promise((resolve) => setTimeout(resolve));
        turn = performance.now();
      }
      options.signal?.throwIfAborted();
      step = steps.next(numbers);
    }
    return step.value;
  } finally {
    steps.return(undefined as never);
  }
}

/** Whoever stops early must call `return`, which frees the arena. */
function* solveSteps(batch: Batch<Numbers>, options: Options): Steps<Solved> {
  const device = openDevice(options.precision);
  const parts = splitBatch(batch, device);
  const settings = {
    ...stoppingRules(options, device.precision, batch.anyFloat32),
    start: readStart(options.start, batch),
  };
  const solution = emptySolution(batch, batch.count, device.precision);
  let reported = 0;
  const report = (done: number): void => {
    if (done > reported && done < batch.count) options.onProgress?.({ done: (reported = done), total: batch.count });
  };
  for (const span of parts) {
    const arena = new StackArena(device);
    const onCount = (busy: number): void => report(span.start + span.length - busy);
    try {
      yield* solvePart({ ...span, batch, arena }, { ...settings, onCount }, solution);
    } finally {
      arena.close();
    }
  }
  options.onProgress?.({ done: batch.count, total: batch.count });
  return { solution, engine: 'tensor' };
}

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
