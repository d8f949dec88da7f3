// Drives a job's pipeline to its end, by blocking or by polling, and keeps its room for the next job.

import { setImmediate, setTimeout } from 'node:timers/promises';
import { WARP } from '../../kernel/c-style/cuda.js';
import type { Job } from '../../kernel/job.js';
import type { Progress } from '../../problem/options.js';
import type { PieceSize } from '../pieces.js';
import { pool } from '../pool.js';
import type { Executor } from '../workspace.js';
import { BLOCK_THREADS, covers, fitsFreely, planChunks, workCapBytes, type ChunkPlan } from './chunks.js';
import type { Device } from './device.js';
import type { Handle } from './driver.js';
import { Pace } from './pace.js';
import { Pipeline, type CudaControl } from './pipeline.js';
import { Resources } from './resources.js';
import { layoutOf, Room } from './room.js';
import type { Steps } from './staging.js';
import type { CudaKernel } from './toolchain.js';

/** A wait begins by polling at every turn of the event loop, and goes over to a timer after this long. */
const EAGER_MS = 1;

/** A piece must fill the device, so its scratch may take 256 MiB. */
const PIECE: PieceSize = { numbers: 2 ** 25, multiple: WARP };

export class CudaExecutor implements Executor {
  private readonly device: Device;
  private resources?: Resources;
  private room?: Room;
  /** Whether the free memory kept the room smaller than its job wanted. */
  private cramped = false;
  /** The cap that the room was made under. */
  private capBytes = 0;
  private residentBlocks?: number;
  /** What the launches of the last job took holds for the next, if it has the same shape and settings. */
  private paced?: { jobs: string; pace: Pace };
  /** Keeps the arrays of an asynchronous job, and so their locks, until the device has done with them. */
  private readonly underWay = new Set<Job>();

  constructor(private readonly kernel: CudaKernel) {
    this.device = kernel.device;
  }

  get bytes(): number {
    return this.resources?.bytes ?? 0;
  }

  run(job: Job, { onKernelTime, onTransfer, deviceCopy, residence }: CudaControl): void {
    const { device } = this;
    try {
      device.withContext(() => {
        for (const event of this.steps(job, { onKernelTime, onTransfer, deviceCopy, residence }))
          device.driver.call('cuEventSynchronize', event);
      });
    } catch (error) {
      this.dispose();
      throw error;
    }
  }

  async runAsync(job: Job, { signal, onProgress, onKernelTime, onTransfer, residence }: CudaControl): Promise<void> {
    const { device } = this;
    // The caller hears of progress between steps, where the context is not current.
    const news: Progress[] = [];
    const steps = this.steps(job, {
      onProgress: (progress) => news.push(progress),
      onKernelTime,
      onTransfer,
      residence,
    });
    this.underWay.add(job);
    try {
      for (;;) {
        const step = device.withContext(() => steps.next());
        for (const progress of news.splice(0)) onProgress?.(progress);
        if (step.done) break;
        await poll(device, step.value, signal);
      }
    } catch (error) {
      // A kernel cannot be stopped, and its memory cannot be freed before it ends. The first error is the one to name.
      for (const { computed } of this.room?.slots ?? []) await poll(device, computed).catch(() => {});
      this.dispose();
      throw error;
    } finally {
      this.underWay.delete(job);
    }
  }

  pieceSize(): PieceSize {
    return PIECE;
  }

  dispose(): void {
    this.resources?.release();
    this.resources = this.room = undefined;
  }

  private *steps(job: Job, control: CudaControl): Steps {
    control.deviceCopy?.reserve(this.device, job);
    const plan = this.makeRoom(job);
    yield* new Pipeline(this.kernel, this.room!, job, plan, control, this.paceFor(job)).steps();
  }

  private paceFor({ shapeKey, settings }: Job): Pace | undefined {
    const { hasWatchdog, multiprocessors } = this.device;
    if (!hasWatchdog) return undefined;
    const jobs = `${shapeKey} ${Object.values(settings)}`;
    if (this.paced?.jobs !== jobs) this.paced = { jobs, pace: new Pace(multiprocessors * BLOCK_THREADS) };
    return this.paced.pace;
  }

  /** Allocates only if the room that it has will not do. Returns how to cut the job. */
  private makeRoom(job: Job): ChunkPlan {
    const { device, kernel, room } = this;
    const residentBlocks = (this.residentBlocks ??= device.residentBlocks(
      kernel.entry,
      BLOCK_THREADS,
      kernel.sharedBytes,
    ));
    const capBytes = workCapBytes(process.env);
    const wanted = planChunks(job, { residentBlocks, capBytes, freeBytes: Infinity });
    if (room?.layout === layoutOf(kernel.signature, job) && capBytes === this.capBytes) {
      if (covers(room.plan, wanted)) return wanted;
      if (this.cramped) return room.plan;
    }
    this.dispose();
    if (!fitsFreely(job, wanted, device.freeBytes())) pool.release(({ engine }) => engine === 'cuda');
    const plan = planChunks(job, { residentBlocks, capBytes, freeBytes: device.freeBytes() });
    this.cramped = !covers(plan, wanted);
    this.capBytes = capBytes;
    this.resources = new Resources(device);
    this.room = new Room(this.resources, kernel.signature, job, plan);
    return plan;
  }
}

async function poll(device: Device, event: Handle, signal?: AbortSignal): Promise<void> {
  const start = performance.now();
  do {
    await (performance.now() - start < EAGER_MS ? setImmediate() : setTimeout(1));
    signal?.throwIfAborted();
  } while (!device.withContext(() => device.driver.hasHappened(event)));
}
