// The cuda engine: the kernel as CUDA C, built by NVRTC and launched through the driver API.

import { isMainThread } from 'node:worker_threads';
import type { Job } from '../../kernel/job.js';
import { floatArray } from '../../problem/solution.js';
import type { Precision } from '../../problem/types.js';
import { bindCompiled, type Binding, type Repeated } from '../binding.js';
import { CompilingBuilder } from '../compiled/builder.js';
import { mostBuildsAtOnce } from '../compiled/capacity.js';
import { DiskCache } from '../compiled/disk-cache.js';
import type { Environment } from '../compiled/folder.js';
import { diagnosed } from '../diagnosis.js';
import { FusedEngine } from '../fused-engine.js';
import { KernelCache, type AnyJob, type Compiled, type Figures } from '../kernel-cache.js';
import type { Pieces } from '../pieces.js';
import { pool } from '../pool.js';
import type { Control, Diagnosis, Runner, SelfCheck } from '../runner.js';
import { Turnstile } from '../waiting.js';
import type { Executor, Workspace } from '../workspace.js';
import { bindOnCuda } from './binding.js';
import { Device } from './device.js';
import { CudaExecutor } from './executor.js';
import { Nvrtc } from './nvrtc.js';
import { cudaToolchain, type CudaKernel } from './toolchain.js';
import { chosenWarps } from './tuning.js';

/** Smaller batches share the general kernel at first. */
export const LARGE_BATCH = 16_384;

/** An estimate, from no measurement: what constant sizes save a thread on a unit of a job's cost. */
const SAVED_PACE = 1e-9;

const CUDA_FIGURES: Figures = {
  buildSeconds: 15,
  // A batch that is not large has a thread for each instance, and so takes as long as one instance does.
  savedSeconds: ({ cost }) => cost * SAVED_PACE,
  largeBatch: LARGE_BATCH,
  mostShapes: 4096,
};

interface Opened {
  device: Device;
  nvrtc: Nvrtc;
  builder: CompilingBuilder<CudaKernel>;
  kernels: KernelCache<CudaKernel>;
}

type Build = [job: AnyJob, specialised: boolean];

const isLarge = ({ count }: Job): boolean => count >= CUDA_FIGURES.largeBatch;

/** The driver takes a kernel from memory, so without a safe folder the engine only builds more often. */
function cacheIfSafe(environment: Environment): DiskCache | undefined {
  try {
    return new DiskCache(environment);
  } catch {
    return undefined;
  }
}

export class CudaEngine extends FusedEngine<CudaKernel> {
  readonly name = 'cuda';
  readonly precisions = ['float64', 'float32'] as const;
  /** A warp then takes 2 GiB, and a place in its work arrays still fits 32 bits. */
  readonly mostWorkBytes = 2 ** 26;
  private opened?: Opened;
  private readonly trusted = new Set<Precision>();
  /** A job sizes its chunks from the free memory, so jobs take turns. */
  private readonly turns = new Turnstile(1);

  /** Without a `selfCheck`, the device is trusted as it is. */
  constructor(
    private readonly environment: Environment,
    private readonly selfCheck?: SelfCheck,
  ) {
    super();
  }

  diagnose(): Promise<Diagnosis> {
    return diagnosed(async () => {
      await this.kernelsAsync('float64');
      const { device, nvrtc } = this.open();
      return `${device.name} (sm_${device.architecture}), built by NVRTC ${nvrtc.version} (${nvrtc.file})`;
    });
  }

  override compile(job: Job): Workspace {
    this.beginBuilds(job, true);
    return super.compile(job);
  }

  override async compileAsync(job: Job, signal?: AbortSignal): Promise<Workspace> {
    if (!signal?.aborted) this.queueBuilds(job, true);
    return super.compileAsync(job, signal);
  }

  bind(repeated: Repeated): Binding {
    const { job } = repeated;
    this.beginBuilds(job, true);
    return bindCompiled(this.kernels(job.precision).get(job, true), repeated, bindOnCuda);
  }

  override run(job: Job, control: Control, chosen?: Compiled<CudaKernel>): void {
    if (!chosen && job.count > 0) this.beginBuilds(job, isLarge(job));
    super.run(job, control, chosen);
  }

  override runInPieces(job: Job, pieces: Pieces, control: Control, chosen?: Compiled<CudaKernel>): void {
    if (!chosen && job.count > 0) this.beginBuilds(job, isLarge(job));
    super.runInPieces(job, pieces, control, chosen);
  }

  override async runAsync(job: Job, control: Control, chosen?: Compiled<CudaKernel>): Promise<void> {
    if (!chosen && job.count > 0 && !control.signal?.aborted) this.queueBuilds(job, isLarge(job));
    return super.runAsync(job, control, chosen);
  }

  protected kernels(precision: Precision): KernelCache<CudaKernel> {
    const { device, kernels } = this.open();
    if (!this.selfCheck || this.trusted.has(precision)) return kernels;
    const { job, judge } = this.selfCheck(precision, device.name);
    this.run(job, {}, kernels.get(job, false));
    judge();
    this.trusted.add(precision);
    return kernels;
  }

  protected override async kernelsAsync(precision: Precision, signal?: AbortSignal): Promise<KernelCache<CudaKernel>> {
    const { device, kernels } = this.open();
    if (!this.selfCheck || this.trusted.has(precision)) return kernels;
    const { job, judge } = this.selfCheck(precision, device.name);
    await this.runAsync(job, { signal }, await kernels.getAsync(job, false, signal));
    judge();
    this.trusted.add(precision);
    return kernels;
  }

  protected executorFor(kernel: CudaKernel): Executor {
    return new CudaExecutor(kernel);
  }

  protected override inTurn(task: () => Promise<void>, signal: AbortSignal | undefined): Promise<void> {
    return this.turns.pass(task, signal);
  }

  /** The kernels that must be built before the job can run, the self-check's first. */
  private missingBuilds(job: Job, specialise: boolean): Build[] {
    const { device, kernels } = this.open();
    const { precision, uniform } = job;
    const builds: Build[] = [];
    if (this.selfCheck && !this.trusted.has(precision))
      builds.push([this.selfCheck(precision, device.name).job, false]);
    if (!kernels.ready(job, true)) {
      builds.push([job, specialise]);
      if (specialise && uniform) builds.push([uniform.job(floatArray(precision, uniform.size)), false]);
    }
    return builds.filter((build) => !kernels.ready(...build));
  }

  /** A blocking call would make its builds one after another. */
  private beginBuilds(job: Job, specialise: boolean): void {
    const builds = this.missingBuilds(job, specialise);
    if (builds.length < 2) return;
    for (const build of builds.slice(0, mostBuildsAtOnce())) this.open().builder.begin(...build);
  }

  /** The call meets each of these builds again, and reports its failure then. */
  private queueBuilds(job: Job, specialise: boolean): void {
    const { kernels } = this.open();
    for (const build of this.missingBuilds(job, specialise)) kernels.getAsync(...build).catch(() => {});
  }

  private open(): Opened {
    if (this.opened) return this.opened;
    const device = new Device();
    const nvrtc = new Nvrtc(this.environment, device);
    const builder = new CompilingBuilder(
      cudaToolchain(device, nvrtc, chosenWarps(this.environment)),
      cacheIfSafe(this.environment),
    );
    // The device's memory belongs to the process, and would outlive a worker thread.
    if (!isMainThread) process.once('exit', () => pool.release(({ engine }) => engine === this.name));
    return (this.opened = { device, nvrtc, builder, kernels: new KernelCache(builder, CUDA_FIGURES) });
  }
}

export const cudaEngine = (selfCheck: SelfCheck): Runner => new CudaEngine(process.env, selfCheck);
