// A repeated job whose fixed fields and last answer stay in buffers of the device.

import type { Job } from '../../kernel/job.js';
import { bindCompiled, type Binding, type Repeated } from '../binding.js';
import type { Control } from '../control.js';
import type { SelfCheck } from '../runner.js';
import { span, type Numbers } from '../streams.js';
import { unlessAborted } from '../waiting.js';
import { Buffers, COPY_SOURCE, COPY_TARGET } from './buffers.js';
import { openDevice } from './device.js';
import { optional, watched } from './failures.js';
import { runFromHost, unpack } from './from-host.js';
import type { Launch, Piece, Portion, Source } from './launch.js';
import { WORD_BYTES } from './plan.js';
import { refuseToBlock } from './runner.js';
import { shadersOn, type Shader } from './shaders.js';
import { trust } from './trust.js';

/** It returns at once, and opens the device and builds the shaders meanwhile. */
export function bindOnWebGpu(repeated: Repeated, selfCheck: SelfCheck): Binding {
  let bound: Binding | undefined;
  let isDisposed = false;
  const open = async (): Promise<void> => {
    const { device } = await openDevice();
    await trust(device, selfCheck, repeated.job);
    const shaders = shadersOn(device);
    // A software adapter takes minutes over a specialised shader.
    const specialise = !device.adapterInfo?.isFallbackAdapter || shaders.earnsOwnKernel(repeated.job);
    const compiled = await shaders.getAsync(repeated.job, specialise);
    if (!isDisposed) bound = bindCompiled(compiled, repeated, bind);
  };
  const ready = optional(open());
  return {
    ready,
    run: refuseToBlock,
    runAsync: (control) => unlessAborted(ready, control.signal).then(() => bound!.runAsync(control)),
    reload: (port) => bound?.reload(port),
    dispose() {
      isDisposed = true;
      bound?.dispose();
    },
  };
}

function bind(shader: Shader, { job, varying, carried, unread }: Repeated): Binding {
  const { device, slots } = shader;
  const buffers = new Buffers(shader);
  const kept = new Map<string, GPUBuffer>();
  const inputs: Job<Source>['inputs'] = { ...job.inputs };
  const { checked: allocated } = watched(device, () => {
    for (const { name } of slots.inputs) {
      const stream = job.inputs[name];
      if (!stream || varying.includes(name)) continue;
      const size = Math.max(1, span(stream, job.count)) * WORD_BYTES;
      const buffer = device.createBuffer({ label: 'qpqc', size, usage: COPY_SOURCE | COPY_TARGET });
      kept.set(name, buffer);
      inputs[name] = { ...stream, data: { buffer, whole: false } };
    }
  });
  const unsent = new Set(kept.keys());
  const send = (): void => {
    for (const port of unsent) {
      const { data } = job.inputs[port]!;
      device.queue.writeBuffer(kept.get(port)!, 0, data instanceof Float32Array ? data : new Float32Array(data));
    }
  };
  const homes = new Map(carried.map(({ input, output }) => [job.outputs[output]!.data, kept.get(input)]));
  const unwanted = unread.map((port) => job.outputs[port]!.data);
  /** The carried outputs go to their buffers, and those that the host reads are packed behind the count of the finished. */
  const dispatch = (launch: Launch<Numbers>, portion: Portion<Numbers>): Promise<void> => {
    const copies: Piece<GPUBuffer>[] = [];
    const wanted: Piece<Numbers>[] = [];
    const sources: number[] = [];
    let words = 1;
    for (const piece of portion.pieces) {
      const home = homes.get(piece.data);
      if (home) copies.push({ ...piece, data: home });
      if (unwanted.includes(piece.data)) continue;
      wanted.push({ ...piece, from: words });
      sources.push(piece.from);
      words += piece.words;
    }
    const fill = (data: GPUBuffer): void =>
      launch.compute(portion, [
        ...copies,
        { data, from: 0, to: 0, words: 1 },
        ...wanted.map((piece, k) => ({ data, from: sources[k], to: piece.from, words: piece.words })),
      ]);
    return buffers.read(words, fill, (bytes) => unpack(bytes, { ...portion, pieces: wanted }));
  };
  return {
    run: refuseToBlock,
    async runAsync(control: Control) {
      try {
        await allocated;
        if (unsent.size > 0) await watched(device, send).checked;
        unsent.clear();
        await runFromHost(shader, buffers, { ...job, inputs } as Job<Source>, control, dispatch);
      } catch (error) {
        buffers.dispose();
        throw error;
      }
    },
    reload: (port) => void (kept.has(port) && unsent.add(port)),
    dispose() {
      buffers.dispose();
      for (const buffer of kept.values()) buffer.destroy();
    },
  };
}
