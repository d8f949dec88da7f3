// The ports of a repeated job that lie on the device for the whole batch: all inputs that do not vary.

import { isMainThread } from 'node:worker_threads';
import type { Repeated } from '../binding.js';
import { pool } from '../pool.js';
import { realBytes, span } from '../streams.js';
import { mebibytes } from './chunks.js';
import { ALIGNMENT, SHARE_OF_FREE_MEMORY, type Place } from './device-copy.js';
import type { Handle } from './driver.js';
import { Resources } from './resources.js';
import type { CudaKernel } from './toolchain.js';

interface Port {
  /** In the block, and from one instance to the next, in bytes. */
  offset: number;
  pitch: number;
  /** How many instances have been sent, from the first on. */
  sent: number;
}

const held = new Set<Resources>();

// The device's memory belongs to the process, and would outlive a worker thread.
if (!isMainThread) process.once('exit', () => held.forEach((resources) => resources.release()));

export class Residence {
  private readonly inputs = new Map<string, Port>();
  private readonly outputs = new Map<string, Port | undefined>();
  private readonly resources: Resources;
  private readonly address: Handle;

  constructor(
    { device, signature }: CudaKernel,
    private readonly repeated: Repeated,
  ) {
    const { job, varying, carried } = repeated;
    const width = realBytes(job.precision);
    let bytes = 0;
    for (const { name } of signature.inputs) {
      const stream = job.inputs[name];
      if (!stream || varying.includes(name)) continue;
      this.inputs.set(name, { offset: bytes, pitch: stream.stride * width, sent: 0 });
      bytes += ALIGNMENT * Math.ceil((span(stream, job.count) * width) / ALIGNMENT);
    }
    for (const { input, output } of carried) this.outputs.set(output, this.inputs.get(input));
    this.resources = new Resources(device);
    this.address = device.withContext(() => {
      const fits = (): boolean => bytes <= SHARE_OF_FREE_MEMORY * device.freeBytes();
      if (!fits()) pool.release(({ engine }) => engine === 'cuda');
      if (fits()) return this.resources.deviceMemory(bytes);
      const found = `${mebibytes(bytes)} is over half of the ${mebibytes(device.freeBytes())} that are free`;
      const remedy = 'dispose of other prepared solvers, or use a smaller batch, or solve';
      throw new RangeError(`the cuda engine cannot keep the problem on the device, as ${found}: ${remedy}`);
    });
    held.add(this.resources);
  }

  /** Where an input's chunk lies, unless it varies. Chunks must come in order. */
  claim(name: string, first: number, count: number): Place | undefined {
    const port = this.inputs.get(name);
    if (!port) return undefined;
    const isThere = first + count <= port.sent;
    // A chunk may straddle what an earlier, failed run has sent.
    if (!isThere) port.sent = first + count;
    return { address: this.addressOf(port, first), isThere };
  }

  /** Where a carried output's chunk goes. */
  output(name: string, first: number): Handle | undefined {
    const port = this.outputs.get(name);
    return port && this.addressOf(port, first);
  }

  isUnread(name: string): boolean {
    return this.repeated.unread.includes(name);
  }

  /** The next run sends the input again. */
  forget(name: string): void {
    const port = this.inputs.get(name);
    if (port) port.sent = 0;
  }

  dispose(): void {
    held.delete(this.resources);
    this.resources.release();
  }

  private addressOf({ offset, pitch }: Port, first: number): Handle {
    return this.address + BigInt(offset + first * pitch);
  }
}
