// One job on the device. While a chunk is computed, the next goes up and the one before comes down.

import type { Job } from '../../kernel/job.js';
import type { Control } from '../runner.js';
import { partOf } from '../streams.js';
import { BLOCK_THREADS, type ChunkPlan } from './chunks.js';
import type { DeviceCopy } from './device-copy.js';
import type { Driver, Handle } from './driver.js';
import type { Pace } from './pace.js';
import type { Residence } from './residence.js';
import type { Room, Slot } from './room.js';
import type { NumbersType, Steps } from './staging.js';
import type { CudaKernel } from './toolchain.js';

export interface CudaControl extends Control {
  /** The job's inputs that this holds are read there, and are sent only once. */
  deviceCopy?: DeviceCopy;
  /** The same for a repeated job, whose carried outputs are written there too. */
  residence?: Residence;
}

interface Chunk {
  slot: Slot;
  first: number;
  count: number;
}

export class Pipeline {
  private readonly driver: Driver;
  private readonly Real: NumbersType;
  /** How many threads have a work array that this job left. */
  private warmThreads = 0;
  private lastLaunched?: Slot;
  /** By port, where the shared inputs lie. */
  private readonly shared: Handle[] = [];

  constructor(
    private readonly kernel: CudaKernel,
    private readonly room: Room,
    private readonly job: Job,
    private readonly plan: ChunkPlan,
    private readonly control: CudaControl,
    private readonly pace?: Pace,
  ) {
    this.driver = kernel.device.driver;
    this.Real = job.precision === 'float64' ? Float64Array : Float32Array;
  }

  *steps(): Steps {
    const { job, plan, control } = this;
    const slots = this.room.slots.slice(0, plan.slots);
    yield* this.uploadShared(slots[0]);
    const underWay: Chunk[] = [];
    for (let first = 0, k = 0; first < job.count || underWay.length > 0; k++) {
      if (first < job.count) {
        const count = Math.min(plan.size, job.count - first, this.pace?.most(plan.threads) ?? Infinity);
        const chunk = { slot: slots[k % slots.length], first, count };
        first += count;
        yield* this.upload(chunk);
        this.launch(chunk);
        if (control.onKernelTime) yield chunk.slot.computed;
        if (underWay.push(chunk) < slots.length) continue;
      }
      const oldest = underWay.shift()!;
      yield oldest.slot.computed;
      this.reportTime(oldest);
      yield* this.download(oldest);
      control.onProgress?.({ done: oldest.first + oldest.count, total: job.count });
    }
  }

  /** Shared inputs go up once, before the first kernel, and every slot reads the same copy. */
  private *uploadShared({ inputs, queue }: Slot): Steps {
    for (const [port, { name }] of this.kernel.signature.inputs.entries()) {
      const stream = this.job.inputs[name];
      if (stream?.stride !== 0) continue;
      const place = this.control.residence?.claim(name, 0, 1);
      this.shared[port] = place?.address ?? inputs[port];
      if (!place?.isThere) yield* this.send(this.shared[port], partOf(stream, 0, 1), queue);
    }
  }

  private *upload({ slot, first, count }: Chunk): Steps {
    const { deviceCopy, residence } = this.control;
    const inputs = slot.inputs.map((address, port) => this.shared[port] ?? address);
    for (const [port, { name }] of this.kernel.signature.inputs.entries()) {
      const stream = this.job.inputs[name];
      if (!stream?.stride) continue;
      const place = deviceCopy?.claim(name, stream, first, count) ?? residence?.claim(name, first, count);
      if (place) inputs[port] = place.address;
      if (!place?.isThere) yield* this.send(inputs[port], partOf(stream, first, count), slot.queue);
    }
    this.uploadTable(slot, inputs, this.outputsOf(slot, first));
  }

  private outputsOf({ outputs }: Slot, first: number): Handle[] {
    const { residence } = this.control;
    return this.kernel.signature.outputs.map(({ name }, port) => residence?.output(name, first) ?? outputs[port]);
  }

  private *send(to: Handle, numbers: Float64Array | Float32Array, queue: Handle): Steps {
    yield* this.room.staging.upload(to, numbers, this.Real, queue);
    this.control.onTransfer?.(numbers.length * this.Real.BYTES_PER_ELEMENT);
  }

  /** The sizes, settings and addresses, as the printed kernel reads them. The slot's last chunk has come down. */
  private uploadTable({ table, hostTable, queue }: Slot, inputs: Handle[], outputs: Handle[]): void {
    const { sizes, settings } = this.kernel.signature;
    const entries = Buffer.from(hostTable.memory);
    let at = 0;
    for (const name of sizes) at = entries.writeBigInt64LE(BigInt(this.job.sizes[name]), at);
    for (const name of settings) at = entries.writeDoubleLE(this.job.settings[name], at);
    for (const address of [...inputs, ...outputs]) at = entries.writeBigUInt64LE(address, at);
    this.driver.call('cuMemcpyHtoDAsync_v2', table, hostTable.address, at, queue);
    this.control.onTransfer?.(at);
  }

  private launch({ slot, count }: Chunk): void {
    const { driver, lastLaunched } = this;
    const threads = Math.min(count, this.plan.threads);
    const fresh = threads > this.warmThreads;
    const operands = [
      ...[slot.table, this.room.work].map((address) => BigUint64Array.of(address)),
      ...[this.job.workSize, count, Number(fresh)].map((value) => Int32Array.of(value)),
    ];
    // All launches use the same work arrays, so each follows the last.
    if (lastLaunched) driver.call('cuStreamWaitEvent', slot.queue, lastLaunched.computed, 0);
    const [grid, block] = [Math.ceil(threads / BLOCK_THREADS), BLOCK_THREADS];
    driver.call('cuEventRecord', slot.started, slot.queue);
    driver.call(
      'cuLaunchKernel',
      this.kernel.entry,
      grid,
      1,
      1,
      block,
      1,
      1,
      this.kernel.sharedBytes,
      slot.queue,
      operands,
      null,
    );
    driver.call('cuEventRecord', slot.computed, slot.queue);
    this.warmThreads = Math.max(this.warmThreads, threads);
    this.lastLaunched = slot;
  }

  private reportTime({ slot, count }: Chunk): void {
    const { onKernelTime } = this.control;
    if (!onKernelTime && !this.pace) return;
    const milliseconds = this.driver.millisecondsBetween(slot.started, slot.computed);
    onKernelTime?.(milliseconds);
    this.pace?.learn(count, milliseconds);
  }

  private *download({ slot, first, count }: Chunk): Steps {
    const { staging } = this.room;
    const outputs = this.outputsOf(slot, first);
    for (const [port, { name }] of this.kernel.signature.outputs.entries()) {
      const stream = this.job.outputs[name];
      if (!stream || this.control.residence?.isUnread(name)) continue;
      const numbers = partOf(stream, first, count);
      yield* staging.download(numbers, outputs[port], slot.queue);
      this.control.onTransfer?.(numbers.byteLength);
    }
    this.driver.call('cuEventRecord', slot.downloaded, slot.queue);
    yield* staging.drain();
    yield slot.downloaded;
  }
}
