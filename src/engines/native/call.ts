// The one operand of a library's functions: the `Call` of source.ts, and after it a small buffer for each port.
// A call that is bound has no buffers, and keeps the kernel's `Context` in their room.

import type { InstructionSet } from '../../kernel/c-style/instruction-sets.js';
import { laneCount } from '../../kernel/c-style/vector-c.js';
import type { Job } from '../../kernel/job.js';
import type { Signature } from '../kernel-cache.js';
import { PortOrder, SizeOrder } from '../slots.js';
import { span, type Numbers } from '../streams.js';
import { groupsAtOnce } from './threads.js';

/** Places among the 32-bit integers, which the threads share with their caller. */
const [STOP, GROUPS_DONE, NEXT_GROUP, WORK_IS_KEPT] = [0, 1, 2, 3];

/** Places among the 8-byte words: of the call, and then of one port. */
const [WORK, COUNT, WORK_SIZE, GROUPS_AT_ONCE, THREADS, SIZES] = [3, 4, 5, 6, 7, 8];
const [LENGTH, IS_DOUBLE, AHEAD, PORT_WORDS] = [1, 2, 3, 4];

/** A port with no more numbers than this is copied, which is quicker than asking for its array's address. */
const BUFFER_WORDS = 16;

/** A `Context` is larger than its `Call` by no more than this, as source.ts asserts. */
export const SPARE_CONTEXT_WORDS = 16;

/** The next group's input is prefetched if it is this small. More would push the work array out of the cache. */
const MOST_PREFETCHED_BYTES = 256 * 2 ** 10;

/** The address of an array's first number, which must not move while the array lives. */
export type AddressOf = (array: Numbers) => bigint;

export class Call {
  readonly words: Float64Array;
  private readonly addresses: BigUint64Array;
  private readonly int32: Int32Array;
  private readonly float32: Float32Array;
  private readonly inputs: PortOrder;
  private readonly outputs: PortOrder;
  private readonly sizeOrder: SizeOrder;
  private sizes?: Job['sizes'];
  private readonly firstPort: number;
  private readonly firstBuffer: number;
  private readonly bufferAddresses: BigUint64Array;
  /** A port with more numbers than this is read or written in its own array. */
  private readonly mostBuffered: number;

  constructor(
    private readonly signature: Signature,
    private readonly instructions: InstructionSet,
    private readonly addressOf: AddressOf,
    hasBuffers: boolean = true,
  ) {
    const ports = signature.inputs.length + signature.outputs.length;
    this.firstPort = SIZES + signature.sizes.length + signature.settings.length;
    this.firstBuffer = this.firstPort + PORT_WORDS * ports;
    this.mostBuffered = hasBuffers ? BUFFER_WORDS : -1;
    const room = hasBuffers ? BUFFER_WORDS * ports : this.firstBuffer + SPARE_CONTEXT_WORDS;
    const buffer = new ArrayBuffer(8 * (this.firstBuffer + room));
    this.words = new Float64Array(buffer);
    this.addresses = new BigUint64Array(buffer);
    this.int32 = new Int32Array(buffer);
    this.float32 = new Float32Array(buffer);
    this.inputs = new PortOrder(signature.inputs);
    this.outputs = new PortOrder(signature.outputs);
    this.sizeOrder = new SizeOrder(signature.sizes);
    const start = addressOf(this.words);
    this.bufferAddresses = new BigUint64Array(ports).map((_, port) => start + BigInt(8 * this.bufferOf(port)));
  }

  get groupsDone(): number {
    return Atomics.load(this.int32, GROUPS_DONE);
  }

  stop(): void {
    Atomics.store(this.int32, STOP, 1);
  }

  /** Makes the loaded job ready to run once more. */
  rewind(): void {
    const { int32 } = this;
    int32[STOP] = int32[GROUPS_DONE] = int32[NEXT_GROUP] = 0;
  }

  /** The next repeat finds its work array fresh. */
  forgetWork(): void {
    this.int32[WORK_IS_KEPT] = 0;
  }

  /** The calling thread's work array. It needs 64 bytes to spare, and the caller keeps it alive. */
  useWork(work: Numbers): void {
    this.addresses[WORK] = this.addressOf(work);
  }

  /** The caller keeps the job alive until it has run. */
  load(job: Job, threads: number): void {
    const { words } = this;
    const { sizes, settings, inputs } = this.signature;
    this.rewind();
    words[COUNT] = job.count;
    words[WORK_SIZE] = job.workSize;
    words[GROUPS_AT_ONCE] = groupsAtOnce(job, this.instructions, threads);
    words[THREADS] = threads;
    if (job.sizes !== this.sizes) words.set(this.sizeOrder.list(job.sizes), SIZES);
    this.sizes = job.sizes;
    for (let k = 0; k < settings.length; k++) words[SIZES + sizes.length + k] = job.settings[settings[k]];
    this.loadInputs(job);
    const outputs = this.outputs.list(job.outputs);
    for (let k = 0; k < outputs.length; k++) {
      const stream = outputs[k];
      if (stream) this.point(inputs.length + k, stream.data, span(stream, job.count));
    }
  }

  /** Copies out the outputs that were written to buffers. */
  unload(job: Job): void {
    const { inputs, outputs } = this.signature;
    const streams = this.outputs.list(job.outputs);
    for (let k = 0; k < outputs.length; k++) {
      const stream = streams[k];
      const length = stream ? span(stream, job.count) : 0;
      if (!stream || length > this.mostBuffered) continue;
      const { data } = stream;
      const start = this.bufferOf(inputs.length + k);
      if (outputs[k].type === 'int32') for (let i = 0; i < length; i++) data[i] = this.int32[2 * start + i];
      else if (job.precision === 'float64') for (let i = 0; i < length; i++) data[i] = this.words[start + i];
      else for (let i = 0; i < length; i++) data[i] = this.float32[2 * start + i];
    }
  }

  private loadInputs(job: Job): void {
    const { words } = this;
    const inputs = this.inputs.list(job.inputs);
    const lanes = laneCount(this.instructions, job.precision);
    const inDoubles = job.precision === 'float64';
    let groupBytes = 0;
    for (let port = 0; port < inputs.length; port++) {
      const stream = inputs[port];
      if (!stream) continue;
      const { data } = stream;
      const at = this.firstPort + PORT_WORDS * port;
      const length = span(stream, job.count);
      this.point(port, data, length);
      const copied = length <= this.mostBuffered;
      if (copied) this.copyIn(port, data, length, inDoubles);
      words[at + LENGTH] = copied ? length : data.length;
      words[at + IS_DOUBLE] = (copied ? inDoubles : data.BYTES_PER_ELEMENT === 8) ? 1 : 0;
      groupBytes += words[at + AHEAD] = copied ? 0 : lanes * stream.stride * data.BYTES_PER_ELEMENT;
    }
    if (groupBytes <= MOST_PREFETCHED_BYTES) return;
    for (let port = 0; port < inputs.length; port++) words[this.firstPort + PORT_WORDS * port + AHEAD] = 0;
  }

  /** In the job's precision, because a kernel reads its uniform region without converting it. */
  private copyIn(port: number, data: Numbers, length: number, inDoubles: boolean): void {
    const { words, float32 } = this;
    const start = this.bufferOf(port);
    if (inDoubles) for (let i = 0; i < length; i++) words[start + i] = data[i];
    else for (let i = 0; i < length; i++) float32[2 * start + i] = data[i];
  }

  private point(port: number, data: Numbers, length: number): void {
    const at = this.firstPort + PORT_WORDS * port;
    if (length <= this.mostBuffered) this.addresses[at] = this.bufferAddresses[port];
    else this.addresses[at] = this.addressOf(data);
  }

  private bufferOf(port: number): number {
    return this.firstBuffer + BUFFER_WORDS * port;
  }
}
