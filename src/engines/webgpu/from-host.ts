// Runs a job whose inputs and outputs are arrays on the host.

import type { Job } from '../../kernel/job.js';
import type { Control } from '../runner.js';
import type { Numbers } from '../streams.js';
import { unlessAborted } from '../waiting.js';
import { IN_FLIGHT, type Buffers } from './buffers.js';
import { checkFinished, fromDevice, optional, watched, type Watched } from './failures.js';
import { Launch, type Portion, type Source } from './launch.js';
import { Pace, WORD_BYTES } from './plan.js';
import type { Shader } from './shaders.js';

/** `dispatch` queues a portion that has been loaded, and settles once its outputs are on the host. */
export async function runFromHost(
  shader: Shader,
  buffers: Buffers,
  job: Job<Source>,
  control: Control,
  dispatch: typeof computeAndRead = computeAndRead,
): Promise<void> {
  const { device } = shader;
  const { signal, onProgress } = control;
  const pace = new Pace(job, device.limits);
  const open = (capacity: number): Watched<Launch<Numbers>> =>
    watched(device, () => new Launch(shader, buffers, job, capacity));
  let room = open(pace.countFrom(0));
  const flights: { count: number; landed: Promise<void> }[] = [];
  let [queued, done, clock] = [0, 0, performance.now()];
  while (done < job.count) {
    while (queued < job.count && flights.length < IN_FLIGHT) {
      // Buffers grow with the pace, so that only a device which is quick enough to use much memory is asked for it.
      const { capacity } = room.value;
      if (pace.countFrom(queued) > capacity) {
        room = open(Math.min(4 * capacity, pace.most));
        await room.checked.catch(() => {
          // A limit is no promise that so much is free.
          buffers.dispose();
          room = open((pace.most = capacity));
        });
      }
      const { value: launch, checked: allocated } = room;
      const count = Math.min(pace.countFrom(queued), launch.capacity);
      const { value: read, checked } = watched(device, () => dispatch(launch, launch.load(queued, count)));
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

function computeAndRead(launch: Launch<Numbers>, portion: Portion<Numbers>): Promise<void> {
  launch.compute(portion);
  return readOutputs(launch, portion);
}

export const readOutputs = (launch: Launch<Numbers>, portion: Portion<Numbers>): Promise<void> =>
  launch.read(portion.words, (bytes) => unpack(bytes, portion));

export function unpack(bytes: ArrayBuffer, { count, pieces }: Portion<Numbers>): void {
  const packed = new Int32Array(bytes);
  checkFinished(packed[0], count);
  for (const { data, from, to, words } of pieces) {
    new Int32Array(data.buffer, data.byteOffset + to * WORD_BYTES, words).set(packed.subarray(from, from + words));
  }
}
