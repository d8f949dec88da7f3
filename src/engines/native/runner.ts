// The native engine: the kernel as vector code, built by the system's C compiler.

import { availableParallelism, cpus } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import type { Job } from '../../kernel/job.js';
import { buildProgram } from '../../kernel/language.js';
import { bindCompiled, type Binding, type Repeated } from '../binding.js';
import { CompilingBuilder } from '../compiled/builder.js';
import type { Environment } from '../compiled/folder.js';
import { diagnosed } from '../diagnosis.js';
import { FusedEngine } from '../fused-engine.js';
import { KernelCache } from '../kernel-cache.js';
import type { Diagnosis } from '../runner.js';
import { Turnstile } from '../waiting.js';
import type { Executor } from '../workspace.js';
import { NativeBinding } from './binding.js';
import { runCompiler } from './compiler.js';
import { NativeExecutor } from './executor.js';
import { nativeFigures } from './figures.js';
import { isBrief } from './threads.js';
import { findToolchain, type NativeKernel, type NativeToolchain } from './toolchain.js';

/** A job that does nothing, but needs every tool that another would. */
const PROBE: Job = {
  ...{ kernel: 'probe', shapeKey: '', precision: 'float64', count: 1, workSize: 1, cost: 1 },
  ...{ inputs: {}, outputs: {}, sizes: {}, settings: {} },
  build: ({ unroll }) => buildProgram({ precision: 'float64', unroll }, () => {}),
};

/** Each asynchronous job holds a thread of Node's pool of four, which files and DNS need too. */
const nodeThreads = new Turnstile(2);

interface Opened {
  toolchain: NativeToolchain;
  kernels: KernelCache<NativeKernel>;
}

export class NativeEngine extends FusedEngine<NativeKernel> {
  readonly name = 'native';
  readonly precisions = ['float64', 'float32'] as const;
  readonly mostWorkBytes = 2 ** 28;
  private opened?: Opened;

  constructor(private readonly environment: Environment) {
    super();
  }

  /** Throws if the compiler or a safe cache folder is missing. */
  open(): Opened {
    if (this.opened) return this.opened;
    const toolchain = findToolchain(this.environment);
    const builder = new CompilingBuilder(toolchain, toolchain.disk);
    return (this.opened = { toolchain, kernels: new KernelCache(builder, nativeFigures(toolchain.instructions)) });
  }

  get isOpen(): boolean {
    return this.opened !== undefined;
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

  bind(repeated: Repeated): Binding {
    return bindCompiled(
      this.kernels().get(repeated.job, true),
      repeated,
      (kernel, own) => new NativeBinding(kernel, own, (task, signal) => this.inTurn(task, signal, own.job)),
    );
  }

  protected kernels(): KernelCache<NativeKernel> {
    return this.open().kernels;
  }

  protected executorFor(kernel: NativeKernel): Executor {
    return new NativeExecutor(kernel);
  }

  protected override inTurn(task: () => Promise<void>, signal: AbortSignal | undefined, job: Job): Promise<void> {
    const brief = isBrief(job, this.open().toolchain.instructions);
    return brief ? setImmediate().then(task) : nodeThreads.pass(task, signal);
  }
}

export const native = new NativeEngine(process.env);
