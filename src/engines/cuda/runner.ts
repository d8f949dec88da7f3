// The cuda engine: the kernel as CUDA C, built by NVRTC and launched through the driver API.

import type { Job } from '../../kernel/job.js';
import type { Precision } from '../../problem/types.js';
import { diagnosed } from '../diagnosis.js';
import { DiskCache } from '../compiled/disk-cache.js';
import type { Environment } from '../compiled/folder.js';
import { KernelStore } from '../compiled/kernels.js';
import { Turnstile } from '../waiting.js';
import { runPieces, type Pieces } from '../pieces.js';
import type { Control, Diagnosis, Runner, SelfCheck } from '../runner.js';
import { Device } from './device.js';
import { execute, executeAsync } from './execute.js';
import { Nvrtc } from './nvrtc.js';
import { cudaToolchain, type CudaKernel } from './toolchain.js';

/** A batch this large gets a kernel of its own shape. Smaller ones share a kernel. */
export const SPECIALISE_FROM = 16_384;

interface Opened {
  device: Device;
  nvrtc: Nvrtc;
  kernels: KernelStore<CudaKernel>;
}

/** The driver takes a kernel from memory, so without a safe folder the engine only builds more often. */
function cacheIfSafe(environment: Environment): DiskCache | undefined {
  try {
    return new DiskCache(environment);
  } catch {
    return undefined;
  }
}

export class CudaEngine implements Runner {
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
  ) {}

  run(job: Job, { onKernelTime }: Control): void {
    const { device, kernels } = this.open();
    if (this.selfCheck && !this.trusted.has(job.precision)) {
      const check = this.selfCheck(job.precision, device.name);
      execute(device, kernels.get(check.job, false), check.job);
      check.judge();
      this.trusted.add(job.precision);
    }
    if (job.count > 0) execute(device, kernels.get(job, job.count >= SPECIALISE_FROM), job, { onKernelTime });
  }

  async runAsync(job: Job, control: Control): Promise<void> {
    await this.earnTrust(job.precision, control.signal);
    if (job.count > 0) await this.launch(job, control);
    else control.onProgress?.({ done: 0, total: 0 });
  }

  runInPieces(job: Job, pieces: Pieces, control: Control): void {
    runPieces(job, pieces, (piece) => this.run(piece, control));
  }

  diagnose(): Promise<Diagnosis> {
    return diagnosed(async () => {
      await this.earnTrust('float64');
      const { device, nvrtc } = this.open();
      return `${device.name} (sm_${device.architecture}), built by NVRTC ${nvrtc.version}`;
    });
  }

  private open(): Opened {
    if (this.opened) return this.opened;
    const [device, nvrtc] = [new Device(), new Nvrtc(this.environment)];
    const kernels = new KernelStore(cudaToolchain(device, nvrtc), cacheIfSafe(this.environment));
    return (this.opened = { device, nvrtc, kernels });
  }

  private async earnTrust(precision: Precision, signal?: AbortSignal): Promise<void> {
    if (!this.selfCheck || this.trusted.has(precision)) return;
    const { name } = this.open().device;
    const check = this.selfCheck(precision, name);
    await this.launch(check.job, { signal });
    check.judge();
    this.trusted.add(precision);
  }

  private async launch(job: Job, control: Control): Promise<void> {
    const { device, kernels } = this.open();
    const kernel = await kernels.getAsync(job, job.count >= SPECIALISE_FROM, control.signal);
    await this.turns.pass(() => executeAsync(device, kernel, job, control), control.signal);
  }
}

export const cudaEngine = (selfCheck: SelfCheck): Runner => new CudaEngine(process.env, selfCheck);
