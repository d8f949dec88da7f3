// A kernel whose code is final. Otherwise a control loop would meet a compiler whenever it first took a rare path.

import { addDrills, DRILL_ROUNDS } from '../../kernel/wasm/drills.js';
import type { Run } from '../../kernel/wasm/print.js';
import { host } from '../host.js';
import type { AnyJob } from '../kernel-cache.js';
import { buildKernel, type Kernel } from './kernels.js';
import { newMemory, reservedMemory } from './memory.js';

/** A round takes some 20 ns in a baseline compiler's code, and under 1 ns once it is optimised. */
const [ROUNDS, OPTIMISED_MILLISECONDS] = [20_000, 0.08];

/** For an engine that never optimises, or that gets no time to. The kernel is right all the same. */
const PATIENCE_MILLISECONDS = 10_000;

const NAP_MILLISECONDS = 2;

export function buildOptimisedKernel(job: AnyJob, specialised: boolean): Kernel {
  let pending: number[] = [];
  const kernel = buildKernel(job, specialised, (functions) => {
    addDrills(functions);
    pending = functions.map((_, k) => k);
  });
  const memory = reservedMemory() ?? newMemory();
  const run = new WebAssembly.Instance(kernel.module, { env: { memory } }).exports.run as Run;
  const rounds = new Int32Array(memory.buffer, DRILL_ROUNDS, 1).fill(ROUNDS);
  const isSlow = (k: number): boolean => {
    const start = performance.now();
    run(k, 0);
    return performance.now() - start > OPTIMISED_MILLISECONDS;
  };
  const end = performance.now() + PATIENCE_MILLISECONDS;
  // Two drills make a function hot. The optimiser then works on other threads, and may need this one's core.
  pending = pending.filter(isSlow).filter(isSlow);
  while (pending.length > 0 && performance.now() < end) {
    if (!isSlow(pending[0])) pending.shift();
    else if (host.mayBlock && host.sharesMemory) Atomics.wait(rounds, 0, ROUNDS, NAP_MILLISECONDS);
  }
  rounds.fill(0);
  return kernel;
}
