// A batch's fields, left on the device by the job that sends them up, for later jobs to read.

import { isMainThread } from 'node:worker_threads';
import type { Job } from '../../kernel/job.js';
import type { Stream } from '../../problem/batch.js';
import type { Precision } from '../../problem/types.js';
import { pool, type Kept } from '../pool.js';
import { realBytes, span } from '../streams.js';
import { mebibytes } from './chunks.js';
import type { Device } from './device.js';
import type { Handle } from './driver.js';
import { Resources } from './resources.js';

/** The rest is for the jobs that read the copy, and for other users of the device. */
export const SHARE_OF_FREE_MEMORY = 0.5;

/** As cuMemAlloc aligns its own blocks. */
export const ALIGNMENT = 256;

const blocks = new Set<Block>();

// The device's memory belongs to the process, and would outlive a worker thread.
if (!isMainThread) process.once('exit', () => blocks.forEach((block) => block.dispose()));

/** Device memory that the pool keeps from one copy to the next of the same size. */
class Block implements Kept {
  readonly engine = 'cuda';
  readonly address: Handle;
  private readonly resources: Resources;

  constructor(
    private readonly device: Device,
    readonly bytes: number,
  ) {
    const fits = (): boolean => bytes <= SHARE_OF_FREE_MEMORY * device.freeBytes();
    if (!fits()) pool.release(({ engine }) => engine === 'cuda');
    if (!fits()) {
      const found = `${mebibytes(bytes)} is over half of the ${mebibytes(device.freeBytes())} that are free`;
      const remedy = 'dispose of earlier ones, or use a smaller batch, or solve and gradients';
      throw new RangeError(`the cuda engine cannot keep the problem on the device, as ${found}: ${remedy}`);
    }
    this.resources = new Resources(device);
    this.address = this.resources.deviceMemory(bytes);
    blocks.add(this);
  }

  dispose(): void {
    blocks.delete(this);
    this.resources.release();
  }
}

const poolKey = (bytes: number): string => `cuda copy of ${bytes} bytes`;

interface Field {
  stream: Stream;
  /** In the block, in bytes. */
  offset: number;
  /** How many instances have been sent, from the first on. */
  sent: number;
}

/** Where a chunk of one input lies on the device. */
export interface Place {
  address: Handle;
  /** If it is not there yet, the caller must send it. */
  isThere: boolean;
}

/** Only for jobs that run one after another. After a job has failed, dispose of it. */
export class DeviceCopy {
  private readonly fields = new Map<string, Field>();
  private block?: Block;

  constructor(
    private readonly streams: Readonly<Record<string, Stream | undefined>>,
    private readonly count: number,
    private readonly precision: Precision,
  ) {}

  /** Whether every instance of a field is on the device, so that no answer depends on its array any more. */
  holds(name: string): boolean {
    return this.fields.get(name)?.sent === this.count;
  }

  /** Takes memory for the batched fields that the first job reads as they are. The context must be current. */
  reserve(device: Device, job: Job): void {
    if (this.block) return;
    let bytes = 0;
    for (const [name, stream] of Object.entries(this.streams)) {
      if (!stream?.stride || job.inputs[name]?.data !== stream.data) continue;
      this.fields.set(name, { stream, offset: bytes, sent: 0 });
      bytes += ALIGNMENT * Math.ceil((span(stream, this.count) * realBytes(this.precision)) / ALIGNMENT);
    }
    this.block = pool.take<Block>(poolKey(bytes)) ?? new Block(device, bytes);
  }

  /** Undefined unless the port's data is that of the field with its name, or a piece of it. */
  claim(port: string, { data, stride }: Stream, first: number, count: number): Place | undefined {
    const field = this.fields.get(port);
    if (field?.stream.data.buffer !== data.buffer || field.stream.stride !== stride) return undefined;
    const start = first + (data.byteOffset - field.stream.data.byteOffset) / (stride * data.BYTES_PER_ELEMENT);
    const end = start + count;
    if (!Number.isInteger(start) || start < 0 || start > field.sent || end > this.count) return undefined;
    const isThere = end <= field.sent;
    field.sent = Math.max(field.sent, end);
    return {
      address: this.block!.address + BigInt(field.offset + start * stride * realBytes(this.precision)),
      isThere,
    };
  }

  dispose(): void {
    if (this.block) pool.keep(poolKey(this.block.bytes), this.block);
    this.block = undefined;
    this.fields.clear();
  }
}
