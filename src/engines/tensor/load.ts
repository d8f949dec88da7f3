// The way into the tensor engine for code that must not import TensorFlow.js until it is needed.

import { EngineUnavailableError } from '../../problem/errors.js';
import type { Diagnosis } from '../runner.js';

const REMEDY =
  'the tensor engine needs TensorFlow.js: run `npm install @tensorflow/tfjs`, ' +
  'and add @tensorflow/tfjs-node-gpu for float64 and CUDA';

export async function startTensorFlow(): Promise<void> {
  try {
    const tf = await import('@tensorflow/tfjs');
    await tf.ready();
  } catch (cause) {
    throw new EngineUnavailableError(REMEDY, { cause });
  }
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
