// Worker threads, each lent to one job at a time.

import type { Thread } from '../host-types.js';
import { host } from '../host.js';
import { pool, type Kept } from '../pool.js';
import { Arena } from './arena.js';
import type { Plan } from './plan.js';
import { Ring, WORKER_SOURCE, workerDied } from './ring.js';

const POOL_KEY = Symbol('wasm worker');

export class PoolWorker implements Kept {
  readonly engine = 'wasm';
  readonly isWorker = true;
  /** Called when a chunk is finished, and when the worker dies. */
  onNews?: () => void;
  death?: Error;
  private arena?: Arena = new Arena();
  private ring?: Ring;
  private readonly thread: Thread = host.startThread(
    WORKER_SOURCE,
    () => this.onNews?.(),
    (cause) => {
      this.death ??= workerDied(cause);
      this.onNews?.();
      pool.release((item) => item === this);
    },
  );

  get bytes(): number {
    return this.arena?.bytes ?? 0;
  }

  /** With `watched`, the worker reports each chunk, and keeps the process running until `release`. */
  begin(plan: Plan, watched: boolean): Ring {
    this.thread.keepAlive(watched);
    return (this.ring = new Ring(this.thread, this.arena!, plan, watched));
  }

  /** Back to the pool, unless it was left in the middle of a chunk. */
  release(): void {
    const { ring } = this;
    this.ring = this.onNews = undefined;
    this.thread.keepAlive(false);
    ring?.close();
    if (this.death || !ring || ring.pending.length > 0) pool.discard(this);
    else pool.keep(POOL_KEY, this);
  }

  dispose(): void {
    this.thread.stop();
    this.arena = undefined;
  }
}

export const idleWorker = (): PoolWorker | undefined => pool.take<PoolWorker>(POOL_KEY);

/** Returns at once: the worker takes up its chunks when it is ready. Gives nothing where threads are forbidden. */
export function newWorker(): PoolWorker | undefined {
  try {
    return host.hasWorkers ? new PoolWorker() : undefined;
  } catch {
    host.hasWorkers = false;
    return undefined;
  }
}
