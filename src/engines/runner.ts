import type { Job } from '../kernel/job.js';
import type { EngineName, Options } from '../problem/options.js';
import type { Precision } from '../problem/types.js';
import type { Pieces } from './pieces.js';

/** How a job is run. `onProgress` and `signal` come only with `runAsync`. */
export interface Control extends Pick<Options, 'threads' | 'signal' | 'onProgress'> {
  /** For benchmarks of a GPU engine: nothing overlaps, and each launch is timed without its transfers. */
  onKernelTime?: (milliseconds: number) => void;
}

/** A job to try a device on. Once it has run there, `judge` throws if its answers are wrong. */
export type SelfCheck = (precision: Precision, device: string) => { job: Job; judge: () => void };

/** Whether an engine runs on this machine: on what device, or else what to install. */
export type Diagnosis = { runs: true; device: string } | { runs: false; remedy: string };

/** A fused engine. It runs any kernel over a batch, and knows nothing of what the kernel computes. */
export interface Runner {
  name: Exclude<EngineName, 'tensor'>;
  /** The default comes first. */
  precisions: readonly Precision[];
  /** The most working memory, in bytes, that one instance may take. Callers check it before they allocate. */
  mostWorkBytes: number;
  /** Fills the job's outputs. */
  run(job: Job, control: Control): void;
  /** The same, while the event loop stays free. Progress ends with `done` equal to `total`. */
  runAsync(job: Job, control: Control): Promise<void>;
  /**
   * As `run`, in pieces of the runner's choosing, with bounded scratch for the outputs that `pieces` names. `job` is the
   * whole batch, which decides the kernel. Give the same job to `chooseRunner`.
   */
  runInPieces(job: Job, pieces: Pieces, control: Control): void;
  diagnose(): Promise<Diagnosis>;
}
