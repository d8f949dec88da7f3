// Lays a job out in Wasm memory: the kernel's header, its work array, then a buffer for each port.

import type { Job } from '../../kernel/job.js';
import { wholeLines } from '../../kernel/wasm/header.js';
import { REGISTER_BYTES, SHAPES } from '../../kernel/wasm/opcodes.js';
import type { Stream } from '../../problem/batch.js';
import { span, type Numbers } from '../streams.js';
import type { Kernel } from './kernels.js';

interface PortBuffer {
  stream: Stream<Numbers>;
  port: number;
  whole: boolean;
  address: number;
}

let plansMade = 0;

/** Where a job's data lies in an arena, which has `depth` slots of a chunk each. */
export class Plan {
  readonly serial = ++plansMade;
  readonly inputs: PortBuffer[] = [];
  readonly outputs: PortBuffer[] = [];
  bytes: number;

  constructor(
    readonly job: Job,
    readonly kernel: Kernel,
    readonly chunkSize: number,
    readonly depth: number,
  ) {
    this.bytes = wholeLines(kernel.header.work + job.workSize * REGISTER_BYTES);
    this.place('inputs');
    this.place('outputs');
  }

  private place(side: 'inputs' | 'outputs'): void {
    const ports = this.kernel[side];
    const streams = this.job[side];
    const realBytes = SHAPES[this.job.precision].bytes;
    for (let port = 0; port < ports.length; port++) {
      const stream = streams[ports[port].name];
      if (!stream) continue;
      const whole = ports[port].type === 'int32';
      this[side].push({ stream, port, whole, address: this.bytes });
      this.bytes += wholeLines(span(stream, this.depth * this.chunkSize) * (whole ? 4 : realBytes));
    }
  }
}
