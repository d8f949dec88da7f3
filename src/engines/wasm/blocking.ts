// A synchronous run. The calling thread computes too, and tops up the workers' rings between its own chunks.

import type { Job } from '../../kernel/job.js';
import { computeHere } from './arena.js';
import { host } from '../host.js';
import type { Kernel } from './kernels.js';
import { Plan } from './plan.js';
import { idleWorker, newWorker, type PoolWorker } from './workers.js';
import type { Ring } from './ring.js';
import { BLOCKING, Chunks, millisecondsOf, scheduleFor } from './schedule.js';

/** A worker is started for each stretch of this much work that could have used one, which is about what it costs. */
const START_MILLISECONDS = 30;
let missedMilliseconds = 0;

export function runBlocking(kernel: Kernel, job: Job, allowedThreads: number | undefined): void {
  const schedule = scheduleFor(job, BLOCKING, host.mayBlock ? allowedThreads : 1);
  const plan = new Plan(job, kernel, schedule.chunkSize, schedule.threads > 1 ? schedule.depth : 1);
  const chunks = new Chunks(job.count, schedule.chunkSize);
  if (schedule.threads === 1) {
    while (chunks.remain) computeHere(plan, chunks.next());
    return;
  }
  const workers = borrowWorkers(schedule.threads - 1, millisecondsOf(job));
  try {
    const rings = workers.map((worker) => worker.begin(plan, false));
    share(plan, chunks, rings);
  } finally {
    for (const worker of workers) worker.release();
  }
}

function borrowWorkers(wanted: number, milliseconds: number): PoolWorker[] {
  const workers: PoolWorker[] = [];
  missedMilliseconds += milliseconds;
  while (workers.length < wanted) {
    let worker = idleWorker();
    if (!worker && missedMilliseconds >= START_MILLISECONDS) {
      missedMilliseconds -= START_MILLISECONDS;
      worker = newWorker();
    }
    if (!worker) return workers;
    workers.push(worker);
  }
  missedMilliseconds = 0;
  return workers;
}

function share(plan: Plan, chunks: Chunks, rings: Ring[]): void {
  let slowest = 0;
  while (chunks.remain) {
    const own = chunks.next();
    for (const ring of rings) {
      ring.collect();
      while (ring.hasRoom && chunks.remain) ring.send(chunks.next());
    }
    const start = performance.now();
    computeHere(plan, own);
    slowest = Math.max(slowest, performance.now() - start);
  }
  // Taking back what no worker has begun evens out the finish, and means never waiting for one to start.
  for (let busy = rings; busy.length > 0;) {
    busy = busy.filter((ring) => {
      const chunk = ring.takeBack();
      if (chunk) computeHere(plan, chunk);
      return chunk;
    });
  }
  for (const ring of rings) finish(plan, ring, 1000 + 10 * slowest);
}

/** A blocked thread cannot hear of a worker that was killed, nor tell it from a slow one, so it redoes the chunk. */
function finish(plan: Plan, ring: Ring, patience: number): void {
  for (ring.collect(); ring.pending.length > 0; ring.collect()) {
    if (!ring.wait(patience)) return ring.pending.forEach((chunk) => computeHere(plan, chunk));
  }
}
