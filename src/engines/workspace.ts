// A compiled job, with all that it keeps between calls.

import { UNIFORM_PORT, type Job } from '../kernel/job.js';
import type { Stream } from '../problem/batch.js';
import { floatArray } from '../problem/solution.js';
import type { FloatArray } from '../problem/types.js';
import type { Control, FusedEngineName } from './control.js';
import { Cutter, type Pieces, type PieceSize } from './pieces.js';
import type { Kept } from './pool.js';

/**
 * An engine's own part of a workspace: one kernel, with its memory, threads or streams. It takes those when it first
 * needs them, and runs one job at a time, of one instance or more. Between jobs it holds none of their arrays, and each
 * job finds its work arrays fresh.
 */
export interface Executor {
  readonly bytes: number;
  run(job: Job, control: Control): void;
  /** Settles only once nothing uses the job's arrays. */
  runAsync(job: Job, control: Control): Promise<void>;
  pieceSize(job: Job, control: Control): PieceSize;
  /** Never throws. */
  dispose(): void;
}

/** The jobs that a workspace serves: those of one shape, or without a `shapeKey` all that name the same kernel. */
export type Purpose = Pick<Job, 'kernel' | 'precision'> & { shapeKey: string | undefined };

interface Uniform {
  executor: Executor;
  stream: Stream<FloatArray>;
}

/**
 * Runs one job at a time, with any count and data, as the methods of `Runner` describe. Nothing of one job reaches the
 * next. After a failure it can still be used.
 */
export class Workspace implements Kept {
  private readonly cutter = new Cutter();
  private state: 'free' | 'in use' | 'disposed of' = 'free';

  constructor(
    readonly engine: FusedEngineName,
    private readonly purpose: Purpose,
    private readonly executor: Executor,
    private readonly uniform?: Uniform,
  ) {}

  get bytes(): number {
    const { executor, cutter, uniform } = this;
    return executor.bytes + cutter.bytes + (uniform ? uniform.executor.bytes + uniform.stream.data.byteLength : 0);
  }

  run(job: Job, control: Control): void {
    this.enter(job);
    try {
      if (job.count > 0) this.executor.run(this.prepare(job), control);
    } finally {
      this.leave();
    }
  }

  async runAsync(job: Job, control: Control): Promise<void> {
    this.enter(job);
    try {
      if (job.count === 0) return control.onProgress?.({ done: 0, total: 0 });
      const { uniform } = this;
      if (uniform) await uniform.executor.runAsync(job.uniform!.job(uniform.stream.data), { signal: control.signal });
      await this.executor.runAsync(uniform ? withRegion(job, uniform) : job, control);
    } finally {
      this.leave();
    }
  }

  runInPieces(job: Job, pieces: Pieces, control: Control): void {
    const { executor } = this;
    this.enter(job);
    try {
      if (job.count === 0) return;
      this.cutter.run(this.prepare(job), pieces, executor.pieceSize(job, control), (piece) =>
        executor.run(piece, control),
      );
    } finally {
      this.leave();
    }
  }

  /** Gives everything back, as soon as a job that is running has ended. */
  dispose(): void {
    if (this.state === 'free') this.free();
    this.state = 'disposed of';
  }

  /** Fills the uniform region, if there is one, and gives the job as the kernel sees it. */
  private prepare(job: Job): Job {
    const { uniform } = this;
    if (!uniform) return job;
    uniform.executor.run(job.uniform!.job(uniform.stream.data), {});
    return withRegion(job, uniform);
  }

  private enter(job: Job): void {
    if (this.state !== 'free') throw new Error(`the workspace is ${this.state}`);
    const { kernel, precision, shapeKey = job.shapeKey } = this.purpose;
    if (job.kernel !== kernel || job.precision !== precision || job.shapeKey !== shapeKey) {
      throw new Error('the workspace was compiled for another job');
    }
    this.state = 'in use';
  }

  private leave(): void {
    if (this.state === 'in use') this.state = 'free';
    else this.free();
  }

  private free(): void {
    this.executor.dispose();
    this.uniform?.executor.dispose();
  }
}

export function newUniform({ precision, uniform }: Job, executor: Executor): Uniform {
  const { size } = uniform!;
  return { executor, stream: { data: floatArray(precision, size), size, stride: 0 } };
}

/** Written out, because spreading a job and then changing it takes longer than a small kernel runs. */
function withRegion(job: Job, { stream }: Uniform): Job {
  const { kernel, shapeKey, precision, build, count, outputs, sizes, settings, cost } = job;
  const inputs = Object.assign({}, job.inputs);
  inputs[UNIFORM_PORT] = stream;
  const { workSize } = job.uniform!;
  return { kernel, shapeKey, precision, build, count, inputs, outputs, sizes, settings, workSize, cost };
}
