// The native engine: the kernel as vector code, built by the system's C compiler.

import { availableParallelism, cpus } from 'node:os';
import type { Job } from '../../kernel/job.js';
import { buildProgram } from '../../kernel/language.js';
import type { Environment } from '../compiled/folder.js';
import { KernelStore } from '../compiled/kernels.js';
import { diagnosed } from '../diagnosis.js';
import { runPieces, type Pieces } from '../pieces.js';
import type { Control, Diagnosis, Runner } from '../runner.js';
import { runCompiler } from './compiler.js';
import { execute, executeAsync } from './execute.js';
import { findToolchain, type NativeKernel, type NativeToolchain } from './toolchain.js';

/** A batch this large gets a kernel of its own shape. Smaller ones share a kernel, so many shapes cost one build. */
export const SPECIALISE_FROM = 256;

/** A job that does nothing, but needs every tool that another would. */
const PROBE: Job = {
  ...{ kernel: 'probe', shapeKey: '', precision: 'float64', count: 1, workSize: 1, cost: 1 },
  ...{ inputs: {}, outputs: {}, sizes: {}, settings: {} },
  build: ({ unroll }) => buildProgram({ precision: 'float64', unroll }, () => {}),
};

export class NativeEngine implements Runner {
  readonly name = 'native';
  readonly precisions = ['float64', 'float32'] as const;
  readonly mostWorkBytes = 2 ** 28;
  private found?: { toolchain: NativeToolchain; kernels: KernelStore<NativeKernel> };

  constructor(private readonly environment: Environment) {}

  /** Throws if the compiler or a safe cache folder is missing. */
  open(): { toolchain: NativeToolchain; kernels: KernelStore<NativeKernel> } {
    if (this.found) return this.found;
    const toolchain = findToolchain(this.environment);
    return (this.found = { toolchain, kernels: new KernelStore(toolchain, toolchain.disk) });
  }

  get isOpen(): boolean {
    return this.found !== undefined;
  }

  run(job: Job, control: Control): void {
    execute(this.open().kernels.get(job, job.count >= SPECIALISE_FROM), job, control);
  }

  async runAsync(job: Job, control: Control): Promise<void> {
    const kernel = await this.open().kernels.getAsync(job, job.count >= SPECIALISE_FROM, control.signal);
    await executeAsync(kernel, job, control);
  }

  runInPieces(job: Job, pieces: Pieces, control: Control): void {
    runPieces(job, pieces, (piece) => this.run(piece, control));
  }

  diagnose(): Promise<Diagnosis> {
    return diagnosed(async () => {
      await this.runAsync(PROBE, {});
      const { compiler, instructions } = this.open().toolchain;
      const [version] = runCompiler(compiler, ['--version']).split('\n');
      const processor = cpus()[0]?.model.trim() || process.arch;
      return `${processor}, ${availableParallelism()} threads, ${instructions.label}, built by ${version}`;
    });
  }
}

export const native = new NativeEngine(process.env);
