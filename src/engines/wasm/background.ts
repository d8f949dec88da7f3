// An asynchronous run. Workers compute, and the calling thread only copies. Without workers it computes in slices.

import type { Job } from '../../kernel/job.js';
import type { Control } from '../runner.js';
import { computeHere } from './arena.js';
import { host } from '../host.js';
import type { Kernel } from './kernels.js';
import { Plan } from './plan.js';
import { idleWorker, newWorker, type PoolWorker } from './workers.js';
import { BACKGROUND, BLOCKING, Chunks, millisecondsOf, mostThreads, scheduleFor } from './schedule.js';

/** A job this short is not worth sending to a worker. */
export const SHORT_MILLISECONDS = 2;
const SLICE_MILLISECONDS = 8;
/** How long a job keeps a worker that another is waiting for. */
const LOAN_MILLISECONDS = 50;

export async function runInBackground(kernel: Kernel, job: Job, control: Control): Promise<void> {
  await ownTurn();
  control.signal?.throwIfAborted();
  if (host.hasWorkers && millisecondsOf(job) > SHORT_MILLISECONDS) {
    try {
      return await new WorkerRun(kernel, job, control).finished();
    } catch (error) {
      if (host.hasWorkers) throw error;
    }
  }
  return runInSlices(kernel, job, control);
}

let lastTurn = Promise.resolve();

/** Callers queue up, so that the event loop gets a turn between any two, however many calls are in flight. */
export const ownTurn = (): Promise<void> => (lastTurn = lastTurn.then(host.nextTurn));

async function runInSlices(kernel: Kernel, job: Job, { signal, onProgress }: Control): Promise<void> {
  const { chunkSize } = scheduleFor(job, BLOCKING, 1);
  const plan = new Plan(job, kernel, chunkSize, 1);
  const chunks = new Chunks(job.count, chunkSize);
  for (let done = 0; ; await ownTurn()) {
    signal?.throwIfAborted();
    const deadline = performance.now() + SLICE_MILLISECONDS;
    do {
      const chunk = chunks.next();
      computeHere(plan, chunk);
      done += chunk.count;
    } while (chunks.remain && performance.now() < deadline);
    onProgress?.({ done, total: job.count });
    if (!chunks.remain) return signal?.throwIfAborted();
  }
}

/** All calls in flight share one seat a core, and a worker runs only in a seat. */
const seats = {
  taken: 0,
  queue: [] as (() => void)[],
  async take(): Promise<void> {
    if (this.taken < mostThreads()) this.taken++;
    else await new Promise<void>((resolve) => this.queue.push(resolve));
  },
  leave(): void {
    if (this.queue.length > 0) this.queue.shift()!();
    else this.taken--;
  },
};

class WorkerRun {
  private readonly plan: Plan;
  private readonly chunks: Chunks;
  private readonly threads: number;
  private readonly workers = new Set<PoolWorker>();
  private done = 0;
  private over = false;

  constructor(
    kernel: Kernel,
    job: Job,
    private readonly control: Control,
  ) {
    const { threads, chunkSize, depth } = scheduleFor(job, BACKGROUND, control.threads);
    this.plan = new Plan(job, kernel, chunkSize, depth);
    this.chunks = new Chunks(job.count, chunkSize);
    this.threads = threads;
  }

  async finished(): Promise<void> {
    const { signal } = this.control;
    let abort!: () => void;
    try {
      await new Promise<void>((resolve, reject) => {
        abort = () => reject(signal!.reason);
        signal?.addEventListener('abort', abort);
        const check = (): void => void (this.done === this.plan.job.count && resolve());
        for (let thread = 0; thread < this.threads; thread++) this.keepWorkerBusy().then(check, reject);
      });
    } finally {
      signal?.removeEventListener('abort', abort);
      this.over = true;
      for (const worker of this.workers) worker.onNews?.();
    }
  }

  private async keepWorkerBusy(): Promise<void> {
    while (this.chunks.remain && !this.over) {
      await seats.take();
      try {
        if (this.chunks.remain && !this.over) await this.borrowWorker();
      } finally {
        seats.leave();
      }
    }
  }

  private async borrowWorker(): Promise<void> {
    const worker = idleWorker() ?? newWorker();
    if (!worker) throw new Error('worker threads are forbidden');
    this.workers.add(worker);
    try {
      await this.feed(worker);
    } finally {
      this.workers.delete(worker);
      worker.release();
    }
  }

  private async feed(worker: PoolWorker): Promise<void> {
    const ring = worker.begin(this.plan, true);
    const due = performance.now() + LOAN_MILLISECONDS;
    const mayKeep = (): boolean => seats.queue.length === 0 || performance.now() < due;
    const topUp = (): void => {
      while (ring.hasRoom && this.chunks.remain && mayKeep()) ring.send(this.chunks.next());
    };
    topUp();
    while (ring.pending.length > 0) {
      await new Promise<void>((resolve) => (worker.onNews = resolve));
      if (this.over) return;
      if (worker.death) throw worker.death;
      const collected = ring.collect();
      topUp();
      this.done += collected;
      if (collected > 0) this.control.onProgress?.({ done: this.done, total: this.plan.job.count });
    }
  }
}
