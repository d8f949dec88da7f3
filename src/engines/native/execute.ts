// Runs a loaded kernel over a job, on the caller's own arrays.

import { setImmediate } from 'node:timers/promises';
import { laneCount } from '../../kernel/c-style/vector-c.js';
import type { Job } from '../../kernel/job.js';
import { callAsync } from '../compiled/modules.js';
import { Turnstile } from '../waiting.js';
import type { Control } from '../runner.js';
import { groupCount, GROUPS_DONE, operandsOf, STOP, type Operands } from './call.js';
import type { NativeKernel } from './toolchain.js';

const PROGRESS_EVERY_MS = 50;

/** A job that costs less is over sooner than it could be handed to another thread and back. */
const COST_FOR_THE_POOL = 1e5;

/** Each job holds a thread of Node's pool of four, which files and DNS need too. */
const poolThreads = new Turnstile(2);

/** This keeps the arrays alive while threads use them, and lets an exit stop the threads that it would wait for. */
const running = new Set<Operands>();

function stopAll(): void {
  for (const [, , shared] of running) Atomics.store(shared, STOP, 1);
}

function checkMemory(status: number, job: Job, { instructions }: NativeKernel): void {
  if (status === 0) return;
  const megabytes = Math.ceil((job.workSize * instructions.vectorBytes) / 2 ** 20);
  throw new RangeError(
    `the native engine could not get ${megabytes} MiB of working memory; the wasm engine needs less`,
  );
}

export function execute(kernel: NativeKernel, job: Job, { threads }: Control): void {
  checkMemory(kernel.run(...operandsOf(job, kernel, threads)), job, kernel);
}

export async function executeAsync(kernel: NativeKernel, job: Job, control: Control): Promise<void> {
  const { signal, onProgress } = control;
  if (groupCount(job, kernel.instructions) * job.cost < COST_FOR_THE_POOL) {
    await setImmediate();
    signal?.throwIfAborted();
    execute(kernel, job, control);
  } else {
    await poolThreads.pass(() => executeOnPool(kernel, job, control), signal);
  }
  onProgress?.({ done: job.count, total: job.count });
}

/** Settles only once every thread has left the job's arrays. */
async function executeOnPool(kernel: NativeKernel, job: Job, { threads, signal, onProgress }: Control): Promise<void> {
  const operands = operandsOf(job, kernel, threads);
  const [, , shared] = operands;
  const failures: unknown[] = [];
  const stop = (reason: unknown): void => {
    failures.push(reason);
    Atomics.store(shared, STOP, 1);
  };
  const abort = (): void => stop(signal?.reason);
  let reported = 0;
  const report = (): void => {
    const done = Atomics.load(shared, GROUPS_DONE) * laneCount(kernel.instructions, job.precision);
    if (done === reported || done >= job.count || failures.length > 0) return;
    reported = done;
    try {
      onProgress?.({ done, total: job.count });
    } catch (error) {
      stop(error);
    }
  };

  signal?.throwIfAborted();
  signal?.addEventListener('abort', abort);
  const timer = onProgress && setInterval(report, PROGRESS_EVERY_MS);
  if (running.add(operands).size === 1) process.on('exit', stopAll);
  try {
    checkMemory(await callAsync<number>(kernel.run, ...operands), job, kernel);
  } finally {
    running.delete(operands);
    if (running.size === 0) process.off('exit', stopAll);
    clearInterval(timer);
    signal?.removeEventListener('abort', abort);
  }
  if (failures.length > 0) throw failures[0];
}
