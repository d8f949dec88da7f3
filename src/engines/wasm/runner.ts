// The default engine: one instance in each lane of a WebAssembly SIMD register, on as many threads as pay.

import { SHAPES } from '../../kernel/wasm/opcodes.js';
import { FusedEngine } from '../fused-engine.js';
import { host } from '../host.js';
import { KernelCache } from '../kernel-cache.js';
import { CACHED_NUMBERS } from '../pieces.js';
import type { Diagnosis } from '../runner.js';
import type { Executor } from '../workspace.js';
import { ownTurn, runInBackground } from './background.js';
import { runBlocking } from './blocking.js';
import { buildKernel, missingSupport, WASM_FIGURES, type Kernel } from './kernels.js';

class WasmEngine extends FusedEngine<Kernel> {
  readonly name = 'wasm';
  readonly precisions = ['float64', 'float32'] as const;
  readonly mostWorkBytes = 2 ** 28;
  private readonly cache = new KernelCache<Kernel>(
    { build: buildKernel, buildAsync: (job, specialised) => ownTurn().then(() => buildKernel(job, specialised)) },
    WASM_FIGURES,
  );

  async diagnose(): Promise<Diagnosis> {
    const remedy = missingSupport();
    if (remedy) return { runs: false, remedy };
    const threads = host.hasWorkers ? host.cores : 1;
    return { runs: true, device: `WebAssembly SIMD, ${threads} ${threads === 1 ? 'thread' : 'threads'}` };
  }

  protected kernels(): KernelCache<Kernel> {
    return this.cache;
  }

  /**
   * Arenas and workers are items of the pool by themselves, and serve every kernel: a Wasm memory reserves gigabytes of
   * addresses, and a worker takes longer to start than a kernel to build.
   */
  protected executorFor(kernel: Kernel): Executor {
    return {
      bytes: 0,
      run: (job, { threads }) => runBlocking(kernel, job, threads),
      runAsync: (job, control) => runInBackground(kernel, job, control),
      pieceSize: ({ precision }, { threads = host.cores }) => ({
        numbers: CACHED_NUMBERS,
        multiple: SHAPES[precision].lanes * Math.min(threads, host.cores),
      }),
      dispose() {},
    };
  }
}

export const wasm = new WasmEngine();
