// A job that is bound to its arrays once, and then runs on them again and again.

import { UNIFORM_PORT, type Job } from '../kernel/job.js';
import { floatArray } from '../problem/solution.js';
import type { Control } from './control.js';
import type { Compiled } from './kernel-cache.js';

/** A job of one instance or more. An input that is neither varying nor carried keeps its numbers. */
export interface Repeated {
  job: Job;
  /** The input ports that the host may write before any run. */
  varying: readonly string[];
  /** Pairs of ports with one array, so that each run reads what the last one wrote. The engine may keep them to itself. */
  carried: readonly { input: string; output: string }[];
  /** The carried outputs that the host never looks at. */
  unread: readonly string[];
  threads: number | undefined;
}

/** It runs one job at a time. After a run has failed, the carried ports hold garbage. */
export interface Binding {
  /** Only where the engine cannot be made ready by blocking. */
  readonly ready?: Promise<unknown>;
  /** Fills the outputs, and builds nothing. */
  run(): void;
  runAsync(control: Control): Promise<void>;
  /** The host has written to an input that is not among the varying ones. */
  reload(port: string): void;
  /** Never throws. */
  dispose(): void;
}

/** Whether the work arrays cannot outlast a run, since they hold shared fields. */
export const hasVaryingShared = ({ job, varying }: Repeated): boolean =>
  varying.some((port) => job.inputs[port]?.stride === 0);

/** Binds the code's kernel, and the one that fills its uniform region if it has one. */
export function bindCompiled<Kernel>(
  { kernel, uniform }: Compiled<Kernel>,
  repeated: Repeated,
  bind: (kernel: Kernel, repeated: Repeated) => Binding,
): Binding {
  if (uniform === undefined) return bind(kernel, repeated);
  const { job, varying } = repeated;
  const { size, workSize } = job.uniform!;
  const data = floatArray(job.precision, size);
  const regionJob = job.uniform!.job(data);
  const sources = varying.filter((port) => regionJob.inputs[port]);
  const region = bind(uniform, { job: regionJob, varying: sources, carried: [], unread: [], threads: 1 });
  const inputs = { ...job.inputs, [UNIFORM_PORT]: { data, size, stride: 0 } };
  try {
    return new WithRegion(bind(kernel, { ...repeated, job: { ...job, inputs, workSize } }), region, sources.length > 0);
  } catch (error) {
    region.dispose();
    throw error;
  }
}

/** The first run fills the region. Later ones do so only if a shared matrix varies. */
class WithRegion implements Binding {
  constructor(
    private readonly main: Binding,
    private region: Binding | undefined,
    private readonly varies: boolean,
  ) {}

  run(): void {
    if (this.region) {
      this.region.run();
      this.takeRegion();
    }
    this.main.run();
  }

  async runAsync(control: Control): Promise<void> {
    if (this.region) {
      await this.region.runAsync({ signal: control.signal });
      this.takeRegion();
    }
    await this.main.runAsync(control);
  }

  reload(port: string): void {
    this.main.reload(port);
  }

  dispose(): void {
    this.region?.dispose();
    this.main.dispose();
  }

  private takeRegion(): void {
    this.main.reload(UNIFORM_PORT);
    if (this.varies) return;
    this.region!.dispose();
    this.region = undefined;
  }
}
