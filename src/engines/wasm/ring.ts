// Both ends of the queue through which a worker gets one job's chunks. The chunks lie in the worker's own Wasm memory,
// which the calling thread fills and drains. A shared integer for each slot says whose turn it is.

import type { Arena } from './arena.js';
import type { Thread } from '../host-types.js';
import type { Plan } from './plan.js';
import type { Chunk } from './schedule.js';

const [QUEUED, RUNNING, DONE, FAILED, CLOSED] = [1, 2, 3, 4, 5];

/** The worker's end. It is text, so that no bundler can move it or add calls of its own helpers. */
export const WORKER_SOURCE = `({ module, memory, states, counts, chunkSize, reports }, report) => {
  let run;
  for (let slot = 0; ; slot = (slot + 1) % states.length) {
    let state;
    while ((state = Atomics.compareExchange(states, slot, ${QUEUED}, ${RUNNING})) !== ${QUEUED}) {
      if (state === ${CLOSED}) return;
      Atomics.wait(states, slot, state);
    }
    state = ${FAILED};
    try {
      run ??= new WebAssembly.Instance(module, { env: { memory } }).exports.run;
      run(slot * chunkSize, slot * chunkSize + counts[slot]);
      state = ${DONE};
    } finally {
      Atomics.compareExchange(states, slot, ${RUNNING}, state);
      Atomics.notify(states, slot);
    }
    if (reports) report();
  }
}`;

export function workerDied(cause?: Error): Error {
  return new Error(`a worker thread of the wasm engine died${cause ? `: ${cause.message}` : ''}`, { cause });
}

export class Ring {
  /** The chunks that were sent and not yet collected, oldest first. */
  readonly pending: Chunk[] = [];
  private readonly states: Int32Array;
  private readonly counts: Int32Array;
  private oldestSlot = 0;

  /** With `reports`, the worker sends a message after each chunk. */
  constructor(
    thread: Thread,
    private readonly arena: Arena,
    private readonly plan: Plan,
    reports: boolean,
  ) {
    const { depth, chunkSize, kernel } = plan;
    const buffer = new SharedArrayBuffer(8 * depth);
    const states = (this.states = new Int32Array(buffer, 0, depth));
    const counts = (this.counts = new Int32Array(buffer, 4 * depth));
    arena.load(plan);
    thread.post({ module: kernel.module, memory: arena.memory, states, counts, chunkSize, reports });
  }

  get hasRoom(): boolean {
    return this.pending.length < this.plan.depth;
  }

  send(chunk: Chunk): void {
    const slot = this.slotOf(this.pending.push(chunk) - 1);
    this.arena.fill(this.plan, chunk, slot);
    this.counts[slot] = chunk.count;
    this.announce(slot, QUEUED);
  }

  /** Copies out the answers of finished chunks, and returns how many instances they held. */
  collect(): number {
    let collected = 0;
    while (this.pending.length > 0) {
      const state = Atomics.load(this.states, this.oldestSlot);
      if (state === FAILED) throw workerDied();
      if (state !== DONE) break;
      const chunk = this.pending.shift()!;
      this.arena.drain(this.plan, chunk, this.oldestSlot);
      this.oldestSlot = this.slotOf(1);
      collected += chunk.count;
    }
    return collected;
  }

  /** Withdraws the newest chunk, if the worker has not begun it. Nothing may be sent afterwards. */
  takeBack(): Chunk | undefined {
    if (this.pending.length === 0) return undefined;
    const state = Atomics.compareExchange(this.states, this.slotOf(this.pending.length - 1), QUEUED, CLOSED);
    return state === QUEUED ? this.pending.pop() : undefined;
  }

  /** Blocks while the worker runs the oldest chunk. Returns false if the time ran out. */
  wait(milliseconds: number): boolean {
    return Atomics.wait(this.states, this.oldestSlot, RUNNING, milliseconds) !== 'timed-out';
  }

  /** Sends the worker back to its event loop. */
  close(): void {
    for (let slot = 0; slot < this.plan.depth; slot++) this.announce(slot, CLOSED);
  }

  private slotOf(position: number): number {
    return (this.oldestSlot + position) % this.plan.depth;
  }

  private announce(slot: number, state: number): void {
    Atomics.store(this.states, slot, state);
    Atomics.notify(this.states, slot);
  }
}
