// Runs a job whose outputs stay on the device. Nothing waits for the GPU.

import { NOT_COMPUTED } from '../../kernel/c-style/wgsl.js';
import type { Job } from '../../kernel/job.js';
import { pool } from '../pool.js';
import { span } from '../streams.js';
import { Buffers } from './buffers.js';
import { checkFinished, fromDevice, optional, watched } from './failures.js';
import { Launch, type Source } from './launch.js';
import { Pace } from './plan.js';
import { shadersOn, type Shader } from './shaders.js';

/** Queues the whole job before it returns. The promise rejects if the device then fails, and may be left unawaited. */
export function runOnDevice(device: GPUDevice, job: Job<Source, GPUBuffer>): Promise<void> {
  const shader = shadersOn(device).get(job, false).kernel;
  const buffers = pool.take<Buffers>(shader) ?? new Buffers(shader);
  let steps: Promise<void>[];
  try {
    const { value: reads, checked } = watched(device, () => queueJob(shader, buffers, job));
    steps = [shader.checked, checked, ...reads];
  } catch (error) {
    pool.discard(buffers);
    throw error;
  }
  // The device takes its work in order, so the next job may be queued on the same buffers at once.
  pool.keep(shader, buffers);
  const outcome = async (): Promise<void> => {
    try {
      for (const step of steps) await step;
    } catch (error) {
      pool.release((item) => item === buffers);
      throw error;
    }
  };
  return optional(fromDevice(device, outcome()));
}

function queueJob(shader: Shader, buffers: Buffers, job: Job<Source, GPUBuffer>): Promise<void>[] {
  markNotComputed(shader, job);
  const launch = new Launch(shader, buffers, job);
  const most = new Pace(job).countFrom(0);
  return Array.from({ length: Math.ceil(job.count / most) }, (_, k) => {
    const portion = launch.load(k * most, Math.min(most, job.count - k * most));
    launch.compute(portion, portion.pieces);
    return launch.read(1, (bytes) => checkFinished(new Int32Array(bytes)[0], portion.count));
  });
}

/** If the device refuses the job, whatever its outputs held before must not pass for a status. */
function markNotComputed({ device, slots }: Shader, job: Job<Source, GPUBuffer>): void {
  for (const { name, type } of slots.outputs) {
    const stream = job.outputs[name];
    if (type !== 'int32' || !stream) continue;
    device.queue.writeBuffer(stream.data, 0, new Int32Array(span(stream, job.count)).fill(NOT_COMPUTED));
  }
}
