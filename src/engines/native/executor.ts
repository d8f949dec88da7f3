// Runs a loaded kernel on the caller's own arrays, and keeps its work arrays and its helper threads.

import type { InstructionSet } from '../../kernel/c-style/instruction-sets.js';
import { laneCount } from '../../kernel/c-style/vector-c.js';
import type { Job } from '../../kernel/job.js';
import { callAsync, loadKoffi } from '../compiled/modules.js';
import { CACHED_NUMBERS, type PieceSize } from '../pieces.js';
import { LARGE_BYTES } from '../pool.js';
import type { Control } from '../runner.js';
import type { Executor } from '../workspace.js';
import { Call } from './call.js';
import { isBrief, threadCount } from './threads.js';
import type { NativeKernel } from './toolchain.js';

const PROGRESS_EVERY_MS = 50;

const NO_WORK: Float64Array = new Float64Array(0);

/** This keeps the arrays alive while threads use them, and lets an exit stop the threads that it would wait for. */
const running = new Map<NativeExecutor, Job>();

function stopAll(): void {
  for (const executor of running.keys()) executor.call.stop();
}

export const workBytes = ({ workSize }: Job, { vectorBytes }: InstructionSet): number =>
  (workSize + 1) * vectorBytes + 64;

export function newWork(bytes: number): Float64Array {
  try {
    return new Float64Array(bytes / 8);
  } catch (cause) {
    const wanted = `${Math.ceil(bytes / 2 ** 20)} MiB of working memory`;
    throw new RangeError(`the native engine could not get ${wanted}; the wasm engine needs less`, { cause });
  }
}

export class NativeExecutor implements Executor {
  readonly call: Call;
  /** The calling thread's. Each helper has one as large. */
  private work = NO_WORK;
  private mostThreads = 1;

  constructor(private readonly kernel: NativeKernel) {
    this.call = new Call(kernel.signature, kernel.instructions, loadKoffi('native').address);
  }

  get bytes(): number {
    return 8 * this.work.length * this.mostThreads;
  }

  run(job: Job, { threads }: Control): void {
    this.load(job, threads);
    this.kernel.run(this.call.words);
    this.call.unload(job);
  }

  async runAsync(job: Job, control: Control): Promise<void> {
    control.signal?.throwIfAborted();
    if (isBrief(job, this.kernel.instructions)) this.run(job, control);
    else await this.runOnAnotherThread(job, control);
    control.onProgress?.({ done: job.count, total: job.count });
  }

  pieceSize(job: Job, { threads }: Control): PieceSize {
    const { instructions } = this.kernel;
    const multiple = laneCount(instructions, job.precision) * threadCount(job, instructions, threads);
    return { numbers: CACHED_NUMBERS, multiple };
  }

  dispose(): void {
    if (this.mostThreads > 1) this.kernel.dismiss(this.call.words);
    this.mostThreads = 1;
    this.work = NO_WORK;
  }

  private load(job: Job, allowedThreads: number | undefined): void {
    const { instructions } = this.kernel;
    const bytes = workBytes(job, instructions);
    const held = 8 * this.work.length;
    // Small jobs on the general kernel must not keep what a large one has left.
    if (bytes < held / 4 && this.bytes > LARGE_BYTES) this.dispose();
    if (bytes > 8 * this.work.length) this.allocate(bytes);
    const threads = threadCount(job, instructions, allowedThreads);
    this.mostThreads = Math.max(this.mostThreads, threads);
    this.call.load(job, threads);
  }

  private allocate(bytes: number): void {
    this.work = newWork(bytes);
    this.call.useWork(this.work);
  }

  private async runOnAnotherThread(job: Job, { threads, signal, onProgress }: Control): Promise<void> {
    const { call, kernel } = this;
    const failures: unknown[] = [];
    const stop = (reason: unknown): void => {
      failures.push(reason);
      call.stop();
    };
    const abort = (): void => stop(signal?.reason);
    let reported = 0;
    const report = (): void => {
      const done = call.groupsDone * laneCount(kernel.instructions, job.precision);
      if (done === reported || done >= job.count || failures.length > 0) return;
      reported = done;
      try {
        onProgress?.({ done, total: job.count });
      } catch (error) {
        stop(error);
      }
    };

    this.load(job, threads);
    signal?.addEventListener('abort', abort);
    const timer = onProgress && setInterval(report, PROGRESS_EVERY_MS);
    if (running.set(this, job).size === 1) process.on('exit', stopAll);
    try {
      await callAsync(kernel.run, call.words);
    } finally {
      running.delete(this);
      if (running.size === 0) process.off('exit', stopAll);
      clearInterval(timer);
      signal?.removeEventListener('abort', abort);
    }
    if (failures.length > 0) throw failures[0];
    call.unload(job);
  }
}
