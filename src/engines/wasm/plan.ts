// Lays a job out in Wasm memory: the kernel's header, its work array, then a buffer for each port.

import type { Job } from '../../kernel/job.js';
import { wholeLines } from '../../kernel/wasm/header.js';
import { REGISTER_BYTES } from '../../kernel/wasm/opcodes.js';
import type { Stream } from '../../problem/batch.js';
import { realBytes, span, type Numbers } from '../streams.js';
import type { Kernel } from './kernels.js';

type Streams = readonly (Stream<Numbers> | undefined)[];

/** In numbers: whole cache lines in either precision. */
const ALIGNMENT = 16;

let plansMade = 0;

/** Where a job's data lies in an arena, which has `depth` slots of a chunk each. Its lists are by port. */
export class Plan {
  readonly serial: number = ++plansMade;
  readonly inputs: Streams;
  readonly outputs: Streams;
  /** Where each port's buffer starts, counted in the job's numbers: the inputs', and then the outputs'. */
  readonly places: number[];
  readonly bytes: number;

  constructor(
    readonly job: Job,
    readonly kernel: Kernel,
    readonly chunkSize: number,
    readonly depth: number,
  ) {
    const inputs = (this.inputs = kernel.inputs.list(job.inputs));
    const outputs = (this.outputs = kernel.outputs.list(job.outputs));
    const places = (this.places = new Array<number>(inputs.length + outputs.length));
    const width = realBytes(job.precision);
    let end = wholeLines(kernel.header.work + job.workSize * REGISTER_BYTES) / width;
    for (let port = 0; port < places.length; port++) {
      const stream = port < inputs.length ? inputs[port] : outputs[port - inputs.length];
      places[port] = end;
      if (stream) end += ALIGNMENT * Math.ceil(span(stream, depth * chunkSize) / ALIGNMENT);
    }
    this.bytes = end * width;
  }
}
