// The way into the tensor engine for code that must not import TensorFlow.js until it is needed.

import type { Batch } from '../../problem/batch.js';
import { EngineUnavailableError } from '../../problem/errors.js';
import type { Options } from '../../problem/options.js';
import type { Diagnosis } from '../runner.js';
import type { Solved } from '../../methods/fused.js';

const REMEDY =
  'the tensor engine needs TensorFlow.js: run `npm install @tensorflow/tfjs`, ' +
  'and add @tensorflow/tfjs-node-gpu for float64 and CUDA';

async function startTensorFlow(): Promise<void> {
  try {
    const tf = await import('@tensorflow/tfjs');
    await tf.ready();
  } catch (cause) {
    throw new EngineUnavailableError(REMEDY, { cause });
  }
}

export async function solveOnTensorFlow(batch: Batch, options: Options): Promise<Solved> {
  await startTensorFlow();
  const { solveTensorAsync } = await import('./engine.js');
  return solveTensorAsync(batch, options);
}

export async function diagnoseTensorFlow(): Promise<Diagnosis> {
  try {
    await startTensorFlow();
  } catch {
    return { runs: false, remedy: REMEDY };
  }
  const { describeBackend } = await import('./backend.js');
  return { runs: true, device: describeBackend() };
}
