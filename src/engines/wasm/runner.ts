// The default engine: one instance in each lane of a WebAssembly SIMD register, on as many threads as pay.

import { runPieces } from '../pieces.js';
import type { Runner } from '../runner.js';
import { runInBackground } from './background.js';
import { runBlocking } from './blocking.js';
import { host } from '../host.js';
import { missingSupport } from './kernels.js';

export const wasm: Runner = {
  name: 'wasm',
  precisions: ['float64', 'float32'],
  mostWorkBytes: 2 ** 28,
  run(job, { threads }) {
    if (job.count > 0) runBlocking(job, threads);
  },
  runAsync: runInBackground,
  runInPieces(job, pieces, control) {
    runPieces(job, pieces, (piece) => this.run(piece, control));
  },
  async diagnose() {
    const remedy = missingSupport();
    if (remedy) return { runs: false, remedy };
    const threads = host.hasWorkers ? host.cores : 1;
    return { runs: true, device: `WebAssembly SIMD, ${threads} ${threads === 1 ? 'thread' : 'threads'}` };
  },
};
