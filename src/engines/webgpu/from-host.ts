// Runs a job whose inputs and outputs are arrays on the host.

import type { Job } from '../../kernel/job.js';
import type { Control } from '../runner.js';
import type { Numbers } from '../streams.js';
import { unlessAborted } from '../waiting.js';
import { IN_FLIGHT, type Buffers } from './buffers.js';
import { checkFinished, fromDevice, optional, watched } from './failures.js';
import { Launch, type Portion } from './launch.js';
import { Pace, WORD_BYTES } from './plan.js';
import type { Shader } from './shaders.js';

export async function runFromHost(shader: Shader, buffers: Buffers, job: Job, control: Control): Promise<void> {
  const { device } = shader;
  const { signal, onProgress } = control;
  const { value: launch, checked: allocated } = watched(device, () => new Launch(shader, buffers, job));
  const flights: { count: number; landed: Promise<void> }[] = [];
  const pace = new Pace(job);
  let [queued, done, clock] = [0, 0, performance.now()];
  while (done < job.count) {
    while (queued < job.count && flights.length < IN_FLIGHT) {
      const count = pace.countFrom(queued);
      const { value: read, checked } = watched(device, () => {
        const portion = launch.load(queued, count);
        launch.compute(portion);
        return readOutputs(launch, portion);
      });
      flights.push({ count, landed: optional(allocated.then(() => checked).then(() => read)) });
      queued += count;
    }
    const { count, landed } = flights.shift()!;
    await unlessAborted(fromDevice(device, landed), signal);
    pace.record(count, performance.now() - clock);
    clock = performance.now();
    done += count;
    onProgress?.({ done, total: job.count });
  }
}

/** Runs the job with nothing overlapped, and reports the time of each dispatch, without any transfer. */
export async function timeDispatches(shader: Shader, buffers: Buffers, job: Job, control: Control): Promise<void> {
  const { device } = shader;
  const launch = new Launch(shader, buffers, job);
  const pace = new Pace(job);
  for (let done = 0; done < job.count;) {
    const portion = launch.load(done, pace.countFrom(done));
    await device.queue.onSubmittedWorkDone();
    const start = performance.now();
    launch.compute(portion);
    await device.queue.onSubmittedWorkDone();
    const milliseconds = performance.now() - start;
    await fromDevice(device, readOutputs(launch, portion));
    pace.record(portion.count, milliseconds);
    control.onKernelTime?.(milliseconds);
    done += portion.count;
  }
}

function readOutputs(launch: Launch<Numbers>, { count, pieces, words }: Portion<Numbers>): Promise<void> {
  return launch.read(words, (bytes) => {
    const packed = new Int32Array(bytes);
    checkFinished(packed[0], count);
    for (const { data, from, to, words } of pieces) {
      new Int32Array(data.buffer, data.byteOffset + to * WORD_BYTES, words).set(packed.subarray(from, from + words));
    }
  });
}
