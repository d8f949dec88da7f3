// Worker threads, each lent to one job at a time.

import { Arena, promptCollection } from './arena.js';
import type { Thread } from '../host-types.js';
import { host } from '../host.js';
import type { Plan } from './plan.js';
import { Ring, WORKER_SOURCE, workerDied } from './ring.js';

const IDLE_MILLISECONDS = 30_000;

const idle = new Set<PoolWorker>();

export class PoolWorker {
  /** Called when a chunk is finished, and when the worker dies. */
  onNews?: () => void;
  death?: Error;
  private arena?: Arena = new Arena();
  private ring?: Ring;
  private cancelRetirement?: () => void;
  private readonly thread: Thread = host.startThread(
    WORKER_SOURCE,
    () => this.onNews?.(),
    (cause) => {
      this.death ??= workerDied(cause);
      this.onNews?.();
      if (idle.has(this)) this.retire();
    },
  );

  /** With `watched`, the worker reports each chunk, and keeps the process running until `release`. */
  begin(plan: Plan, watched: boolean): Ring {
    this.cancelRetirement?.();
    this.thread.keepAlive(watched);
    return (this.ring = new Ring(this.thread, this.arena!, plan, watched));
  }

  /** Back to the pool, unless it was left in the middle of a chunk. */
  release(): void {
    const { ring } = this;
    this.ring = this.onNews = undefined;
    this.thread.keepAlive(false);
    ring?.close();
    if (this.death || !ring || ring.pending.length > 0) return this.retire();
    idle.add(this);
    this.cancelRetirement = host.later(() => this.retire(), this.arena!.lifetime ?? IDLE_MILLISECONDS);
  }

  private retire(): void {
    idle.delete(this);
    this.cancelRetirement?.();
    this.thread.stop();
    if (this.arena?.lifetime) promptCollection();
    this.arena = undefined;
  }
}

export function idleWorker(): PoolWorker | undefined {
  const [worker] = idle;
  idle.delete(worker);
  return worker;
}

/** Returns at once: the worker takes up its chunks when it is ready. Gives nothing where threads are forbidden. */
export function newWorker(): PoolWorker | undefined {
  try {
    return host.hasWorkers ? new PoolWorker() : undefined;
  } catch {
    host.hasWorkers = false;
    return undefined;
  }
}
