// One thread's Wasm memory, through which a batch streams.

import { MOST_PAGES, PAGE_BYTES } from '../../kernel/wasm/assembler.js';
import type { Run } from '../../kernel/wasm/print.js';
import type { FloatArray } from '../../problem/types.js';
import { host } from '../host.js';
import type { Kernel } from './kernels.js';
import { span, type Chunk, type Numbers, type Plan } from './plan.js';

/** Wasm memory cannot shrink, so an arena past this size is dropped once it has been idle for a moment. */
const LARGE_BYTES = 2 ** 25;
const LARGE_IDLE_MILLISECONDS = 1000;

export class Arena {
  readonly memory = new WebAssembly.Memory({ initial: 1, maximum: MOST_PAGES, shared: host.sharesMemory });
  private int32 = new Int32Array(this.memory.buffer);
  private float32 = new Float32Array(this.memory.buffer);
  private float64 = new Float64Array(this.memory.buffer);
  private readonly runs = new WeakMap<Kernel, Run>();
  private bytes = PAGE_BYTES;
  private loaded = 0;

  /** How long it may stay idle, if there is a limit. */
  get lifetime(): number | undefined {
    return this.bytes > LARGE_BYTES ? LARGE_IDLE_MILLISECONDS : undefined;
  }

  /** Starts a job: writes the header, and copies the shared fields. */
  load(plan: Plan): void {
    if (plan.bytes > this.bytes) this.grow(plan.bytes);
    this.loaded = plan.serial;
    const { job, sized } = plan;
    const { header, settings } = sized.kernel;
    const { int32 } = this;
    const reals = this.reals(plan);
    int32[header.fresh / 4] = 1;
    int32.set(sized.sizes, header.sizes / 4);
    const firstSetting = header.settings / reals.BYTES_PER_ELEMENT;
    settings.forEach((name, slot) => (reals[firstSetting + slot] = job.settings[name]));
    for (const { port, address } of plan.outputs) int32[header.outputs / 4 + port] = address;
    for (const { port, address, stream } of plan.inputs) {
      int32[header.inputs / 4 + port] = address;
      if (stream.stride === 0) copy(stream.data, 0, reals, address / reals.BYTES_PER_ELEMENT, stream.size);
    }
  }

  fill(plan: Plan, { first, count }: Chunk, slot: number): void {
    const reals = this.reals(plan);
    const place = slot * plan.chunkSize;
    for (const { stream, address } of plan.inputs) {
      const { data, stride } = stream;
      if (stride === 0) continue;
      copy(data, first * stride, reals, address / reals.BYTES_PER_ELEMENT + place * stride, span(stream, count));
    }
  }

  drain(plan: Plan, { first, count }: Chunk, slot: number): void {
    const reals = this.reals(plan);
    const place = slot * plan.chunkSize;
    for (const { stream, whole, address } of plan.outputs) {
      const { data, stride } = stream;
      const view = whole ? this.int32 : reals;
      copy(view, address / view.BYTES_PER_ELEMENT + place * stride, data, first * stride, span(stream, count));
    }
  }

  /** Runs a chunk on this thread. Chunks of different jobs may come in any order. */
  compute(plan: Plan, chunk: Chunk): void {
    if (this.loaded !== plan.serial) this.load(plan);
    const { kernel } = plan.sized;
    let run = this.runs.get(kernel);
    if (!run) {
      run = new WebAssembly.Instance(kernel.module, { env: { memory: this.memory } }).exports.run as Run;
      this.runs.set(kernel, run);
    }
    this.fill(plan, chunk, 0);
    run(0, chunk.count);
    this.drain(plan, chunk, 0);
  }

  private reals({ job }: Plan): FloatArray {
    return job.precision === 'float64' ? this.float64 : this.float32;
  }

  private grow(bytes: number): void {
    try {
      this.memory.grow(Math.ceil((bytes - this.bytes) / PAGE_BYTES));
    } catch (cause) {
      const wanted = `${Math.ceil(bytes / 2 ** 20)} MiB`;
      throw new RangeError(`the wasm engine could not get ${wanted} of working memory for this problem`, { cause });
    }
    const { buffer } = this.memory;
    this.bytes = buffer.byteLength;
    this.int32 = new Int32Array(buffer);
    this.float32 = new Float32Array(buffer);
    this.float64 = new Float64Array(buffer);
  }
}

let own: Arena | undefined;
let cancelDrop: (() => void) | undefined;

export function computeHere(plan: Plan, chunk: Chunk): void {
  const arena = (own ??= new Arena());
  const wasLarge = arena.lifetime !== undefined;
  arena.compute(plan, chunk);
  if (!arena.lifetime || (wasLarge && plan.bytes <= LARGE_BYTES)) return;
  cancelDrop?.();
  cancelDrop = host.later(dropOwnArena, arena.lifetime);
}

function dropOwnArena(): void {
  own = undefined;
  promptCollection();
}

let cancelPrompt: (() => void) | undefined;

/**
 * V8 does not count shared memory when it schedules collections, so an idle process would keep a dropped arena. It does
 * count a plain buffer, whose pages stay unused. The delay lets one collection take all the arenas of a job.
 */
export function promptCollection(): void {
  cancelPrompt?.();
  cancelPrompt = host.later(() => new ArrayBuffer(2 ** 27), LARGE_IDLE_MILLISECONDS);
}

/** Below this length, a loop beats making a view. */
const SHORT_COPY = 24;
const LONG_COPY = 768;

function copy(from: Numbers, start: number, to: Numbers, place: number, count: number): void {
  if (count < SHORT_COPY) for (let k = 0; k < count; k++) to[place + k] = from[start + k];
  else if (count >= LONG_COPY && from.BYTES_PER_ELEMENT === to.BYTES_PER_ELEMENT) {
    host.copyBytes(bytesOf(from, start, count), bytesOf(to, place, count));
  } else to.set(count === from.length ? from : from.subarray(start, start + count), place);
}

const bytesOf = ({ buffer, byteOffset, BYTES_PER_ELEMENT: size }: Numbers, start: number, count: number): Uint8Array =>
  new Uint8Array(buffer, byteOffset + start * size, count * size);
