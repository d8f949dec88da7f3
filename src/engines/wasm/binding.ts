// A repeated job in a Wasm memory of its own, where its fixed fields, its work array and its last answer stay.

import type { Run } from '../../kernel/wasm/print.js';
import { bindCompiled, hasVaryingShared, type Binding, type Repeated } from '../binding.js';
import type { Control } from '../control.js';
import { host } from '../host.js';
import { KernelCache } from '../kernel-cache.js';
import { copyNumbers, realBytes, span, type Numbers } from '../streams.js';
import { Arena } from './arena.js';
import { ownTurn, runInBackground, SHORT_MILLISECONDS } from './background.js';
import { runBlocking } from './blocking.js';
import { WASM_FIGURES, type Kernel } from './kernels.js';
import { reservedMemory } from './memory.js';
import { buildOptimisedKernel } from './optimised.js';
import { Plan } from './plan.js';
import { BLOCKING, millisecondsOf, scheduleFor } from './schedule.js';

/** A larger batch streams through the pool's memories. */
const MOST_RESIDENT_BYTES = 2 ** 28;

/** V8 compiles a quicker way into a Wasm function at its thousandth call, and the caller waits for that. */
const ENTRY_CALLS = 1100;

const kernels = new KernelCache<Kernel>(
  { build: buildOptimisedKernel, buildAsync: async (...given) => buildOptimisedKernel(...given) },
  WASM_FIGURES,
);

export const bindOnWasm = (repeated: Repeated): Binding =>
  bindCompiled(kernels.get(repeated.job, true), repeated, bind);

function bind(kernel: Kernel, repeated: Repeated): Binding {
  const { job, threads } = repeated;
  const plan = new Plan(job, kernel, job.count, 1);
  const isThreaded = host.hasWorkers && host.mayBlock && scheduleFor(job, BLOCKING, threads).threads > 1;
  // Under a limit on addresses there may be no room for another memory.
  if (!isThreaded && plan.bytes <= MOST_RESIDENT_BYTES && !reservedMemory()) return new Resident(plan, repeated);
  return {
    run: () => runBlocking(kernel, job, threads),
    runAsync: (control) => runInBackground(kernel, job, { ...control, threads }),
    reload() {},
    dispose() {},
  };
}

/** A port's array on the host, and its place in the Wasm memory. */
interface Mirror {
  outer: Numbers;
  inner: Numbers;
  isShared: boolean;
}

class Resident implements Binding {
  private readonly entry: Run;
  private readonly fresh: Int32Array;
  private readonly isAlwaysFresh: boolean;
  private readonly inputs = new Map<string, Mirror>();
  private readonly sent: Mirror[];
  private readonly fetched: Mirror[] = [];
  private readonly count: number;

  constructor(
    private readonly plan: Plan,
    private readonly repeated: Repeated,
  ) {
    const { job, kernel, places, inputs, outputs } = plan;
    const names = [...kernel.inputs.ports, ...kernel.outputs.ports].map(({ name }) => name);
    for (const { input, output } of repeated.carried) {
      const [reader, writer] = [names.indexOf(input), names.lastIndexOf(output)];
      if (reader >= 0 && writer >= 0) places[reader] = places[writer];
    }
    const arena = new Arena();
    arena.load(plan);
    const { memory } = arena;
    [...inputs, ...outputs].forEach((stream, port) => {
      if (!stream) return;
      const Real = job.precision === 'float64' ? Float64Array : Float32Array;
      const Type = stream.data instanceof Int32Array ? Int32Array : Real;
      const inner = new Type(memory.buffer, places[port] * realBytes(job.precision), span(stream, job.count));
      const mirror = { outer: stream.data, inner, isShared: stream.stride === 0 };
      if (port < inputs.length) this.inputs.set(names[port], mirror);
      else if (!repeated.unread.includes(names[port])) this.fetched.push(mirror);
    });
    arena.fill(plan, { first: 0, count: job.count }, 0);
    this.sent = repeated.varying.flatMap((port) => this.inputs.get(port) ?? []);
    this.fresh = new Int32Array(memory.buffer, kernel.header.fresh, 1);
    this.isAlwaysFresh = hasVaryingShared(repeated);
    this.count = job.count;
    this.entry = new WebAssembly.Instance(kernel.module, { env: { memory } }).exports.run as Run;
    for (let call = 0; call < ENTRY_CALLS; call++) this.entry(0, 0);
  }

  run(): void {
    const { sent, fetched } = this;
    for (let k = 0; k < sent.length; k++) copyNumbers(sent[k].outer, sent[k].inner);
    if (this.isAlwaysFresh) this.fresh[0] = 1;
    this.entry(0, this.count);
    for (let k = 0; k < fetched.length; k++) copyNumbers(fetched[k].inner, fetched[k].outer);
  }

  /** A long job goes to the workers, by way of the host's arrays. */
  async runAsync(control: Control): Promise<void> {
    const { job, kernel } = this.plan;
    if (millisecondsOf(job) <= SHORT_MILLISECONDS) {
      await ownTurn();
      control.signal?.throwIfAborted();
      this.run();
      return control.onProgress?.({ done: job.count, total: job.count });
    }
    const carried = this.repeated.carried.flatMap(({ input }) => this.inputs.get(input) ?? []);
    for (const { inner, outer } of carried) outer.set(inner);
    await runInBackground(kernel, job, { ...control, threads: this.repeated.threads });
    for (const { inner, outer } of carried) inner.set(outer);
  }

  reload(port: string): void {
    const mirror = this.inputs.get(port);
    if (mirror) copyNumbers(mirror.outer, mirror.inner);
    if (mirror?.isShared) this.fresh[0] = 1;
  }

  /** Only the garbage collector can free a Wasm memory. */
  dispose(): void {}
}
