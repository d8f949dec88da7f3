// A repeated job whose arrays' addresses are taken once. On one thread, its work array lasts from one run to the next.

import { hasVaryingShared, type Binding, type Repeated } from '../binding.js';
import { loadKoffi } from '../compiled/modules.js';
import type { Control } from '../control.js';
import { Call } from './call.js';
import { NativeExecutor, newWork, workBytes } from './executor.js';
import { threadCount } from './threads.js';
import type { NativeKernel } from './toolchain.js';

/** Lends the task a turn of the event loop, or one of Node's threads. */
export type InTurn = (task: () => Promise<void>, signal: AbortSignal | undefined) => Promise<void>;

export class NativeBinding implements Binding {
  private readonly call: Call;
  private readonly address: bigint;
  private readonly threads: number;
  private readonly isAlwaysFresh: boolean;
  /** The call holds only its address. */
  readonly work: Float64Array;
  /** For asynchronous runs, which can be stopped. */
  private readonly executor: NativeExecutor;

  constructor(
    private readonly kernel: NativeKernel,
    private readonly repeated: Repeated,
    private readonly inTurn: InTurn,
  ) {
    const { job } = repeated;
    const { address } = loadKoffi('native');
    this.threads = threadCount(job, kernel.instructions, repeated.threads);
    this.isAlwaysFresh = hasVaryingShared(repeated);
    this.work = newWork(workBytes(job, kernel.instructions));
    this.call = new Call(kernel.signature, kernel.instructions, address, false);
    this.call.useWork(this.work);
    this.call.load(job, this.threads);
    this.address = address(this.call.words);
    this.executor = new NativeExecutor(kernel);
    kernel.bind(this.address);
  }

  run(): void {
    if (this.threads > 1) {
      this.call.rewind();
      this.kernel.run(this.address);
    } else {
      if (this.isAlwaysFresh) this.call.forgetWork();
      this.kernel.repeat(this.address);
    }
  }

  runAsync(control: Control): Promise<void> {
    const { job, threads } = this.repeated;
    return this.inTurn(() => this.executor.runAsync(job, { ...control, threads }), control.signal);
  }

  reload(port: string): void {
    if (this.repeated.job.inputs[port]?.stride === 0) this.call.forgetWork();
  }

  dispose(): void {
    this.kernel.dismiss(this.address);
    this.executor.dispose();
  }
}
