import type { Job } from '../../kernel/job.js';
import { mismatch } from '../../problem/errors.js';
import { runPieces } from '../pieces.js';
import type { Runner } from '../runner.js';
import { openDevice } from './device.js';
import { runFromHost, timeDispatches } from './from-host.js';

export const webgpu: Runner = {
  name: 'webgpu',
  precisions: ['float32'],
  // No dispatch is shorter than one instance, which a single slow thread of the GPU works through.
  mostWorkBytes: 2 ** 20,

  run() {
    const remedy =
      "WebGPU answers only asynchronously, so call solveAsync, or use 'qpqc' on TensorFlow.js's WebGPU backend";
    throw mismatch('options.engine', 'an engine that runs synchronously here', "'webgpu'", remedy);
  },

  async runAsync(job, control) {
    const { device } = await openDevice();
    if (job.count > 0) await runFromHost(device, job, control);
    else control.onProgress?.({ done: 0, total: 0 });
  },

  runInPieces(job, pieces, control) {
    runPieces(job, pieces, (piece) => this.run(piece, control));
  },
  diagnose: () =>
    openDevice().then(
      ({ name }) => ({ runs: true, device: name }),
      (error: Error) => ({ runs: false, remedy: error.message }),
    ),
};

/** For benchmarks: runs the job, and gives the time that the device computed, without the transfers. */
export async function kernelMilliseconds(job: Job): Promise<number> {
  return timeDispatches((await openDevice()).device, job);
}
