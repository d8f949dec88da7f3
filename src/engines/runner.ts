import type { Job } from '../kernel/job.js';
import type { Precision } from '../problem/types.js';
import type { Binding, Repeated } from './binding.js';
import type { Control, FusedEngineName } from './control.js';
import type { Pieces } from './pieces.js';
import type { Workspace } from './workspace.js';

export type { Control, FusedEngineName };

/**
 * A job to try a device on. Once it has run there, `judge` throws if its answers are wrong. Where it can, the job needs
 * no code that `like` does not.
 */
export type SelfCheck = (
  precision: Precision,
  device: string,
  like?: Job<unknown, unknown>,
) => { job: Job; judge: () => void };

/** Whether an engine runs on this machine: on what device, or else what to install. */
export type Diagnosis = { runs: true; device: string } | { runs: false; remedy: string };

/** The ways to run a job once. Each borrows a workspace from the pool, and gives it back. */
export interface JobRunner {
  readonly name: FusedEngineName;
  /** Fills the job's outputs. */
  run(job: Job, control: Control): void;
  /** The same, while the event loop stays free. Progress ends with `done` equal to `total`. */
  runAsync(job: Job, control: Control): Promise<void>;
  /**
   * As `run`, in pieces of the runner's choosing, with bounded scratch for the outputs that `pieces` names. `job` is the
   * whole batch, which decides the kernel. Give the same job to `chooseRunner`.
   */
  runInPieces(job: Job, pieces: Pieces, control: Control): void;
}

/** A fused engine. It runs any kernel over a batch, and knows nothing of what the kernel computes. */
export interface Runner extends JobRunner {
  /** The default comes first. */
  readonly precisions: readonly Precision[];
  /** The most working memory, in bytes, that one instance may take. Callers check it before they allocate. */
  readonly mostWorkBytes: number;
  /** A workspace for jobs of this one's shape, specialised if the engine can. The caller keeps it, and disposes of it. */
  compile(job: Job): Workspace;
  compileAsync(job: Job, signal?: AbortSignal): Promise<Workspace>;
  /** Only on the engines that need Node. The others have it as a function, which a browser can leave unloaded. */
  bind?(repeated: Repeated): Binding;
  diagnose(): Promise<Diagnosis>;
}
