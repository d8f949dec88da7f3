// Sends a checked batch to the method and the engine that the options name.

import { startTensorFlow } from '../engines/tensor/load.js';
import type { Batch } from '../problem/batch.js';
import { mismatch } from '../problem/errors.js';
import type { Options } from '../problem/options.js';
import { solveFused, solveFusedAsync, type Solved } from './fused.js';
import { solveByPaper, solveByPaperAsync } from './paper/solve.js';

export function solveBatch(batch: Batch, options: Options): Solved {
  if (options.engine === 'tensor') {
    const remedy = "call solveAsync, which can import TensorFlow.js, or take solve from 'qpqc'";
    throw mismatch('options.engine', 'an engine that runs synchronously here', "'tensor'", remedy);
  }
  return options.method === 'paper' ? solveByPaper(batch, options) : solveFused(batch, options);
}

export async function solveBatchAsync(batch: Batch, options: Options): Promise<Solved> {
  options.signal?.throwIfAborted();
  if (options.method === 'paper') return solveByPaperAsync(batch, options);
  return options.engine === 'tensor' ? solveOnTensorFlow(batch, options) : solveFusedAsync(batch, options);
}

/** The tensor method imports TensorFlow.js, which may not be installed, so it is loaded only when asked for. */
async function solveOnTensorFlow(batch: Batch, options: Options): Promise<Solved> {
  await startTensorFlow();
  const { solveTensorAsync } = await import('./tensor/run.js');
  return solveTensorAsync(batch, options);
}
