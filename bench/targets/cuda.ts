// What NVRTC makes of each benchmark shape. It needs no GPU, and says nothing of speed.

import { availableParallelism } from 'node:os';
import { Turnstile } from '../../src/engines/waiting.js';
import { Nvrtc } from '../../src/engines/cuda/nvrtc.js';
import { CUDA_UNROLL } from '../../src/engines/cuda/toolchain.js';
import { printCuda } from '../../src/kernel/c-style/cuda.js';
import { solveJob } from '../../src/methods/dual/job.js';
import { readProblem } from '../../src/problem/batch.js';
import { EngineUnavailableError } from '../../src/problem/errors.js';
import { emptySolution } from '../../src/problem/solution.js';
import type { Figure } from '../timing.js';
import { paperRecipe, SHAPES, shapeName, type Shape } from '../workloads.js';

function sourceFor(shape: Shape): string {
  const batch = readProblem(paperRecipe(shape, 2));
  const settings = { precision: 'float64', tolerance: 1e-9, maxIterations: 100 } as const;
  const { job } = solveJob(batch, settings, () => emptySolution(batch, batch.count, settings.precision));
  return printCuda(job.build({ specialised: true, unroll: CUDA_UNROLL }));
}

async function registers(nvrtc: Nvrtc, shape: Shape, architecture: number): Promise<Figure> {
  const options = [...nvrtc.optionsFor(architecture), '--ptxas-options=-v'];
  const { log } = await nvrtc.compileAsync(sourceFor(shape), options);
  const used = /Used (\d+) registers/.exec(log);
  if (!used) throw new Error(`NVRTC did not report the registers for sm_${architecture}: ${log}`);
  const spills = Array.from(log.matchAll(/(\d+) bytes spill stores/g), ([, bytes]) => Number(bytes));
  const note = `${spills.reduce((sum, bytes) => sum + bytes, 0)} bytes spilled; NVRTC ${nvrtc.version}, float64; built, not run`;
  return { figure: `cuda, ${shapeName(shape)} on sm_${architecture}`, value: Number(used[1]), unit: 'registers', note };
}

/** Each build takes seconds, so the benchmark takes one architecture. A test builds for the others too. */
export async function measure(architectures: readonly number[] = [80]): Promise<Figure[]> {
  // A kernel that NVRTC finds in the driver's cache comes without a report.
  process.env.CUDA_CACHE_DISABLE = '1';
  let nvrtc: Nvrtc;
  try {
    nvrtc = new Nvrtc(process.env);
  } catch (error) {
    if (!(error instanceof EngineUnavailableError)) throw error;
    console.log(`cuda: ${error.message}`);
    return [];
  }
  const cores = new Turnstile(availableParallelism());
  return Promise.all(
    SHAPES.flatMap((shape) => architectures.map((one) => cores.pass(() => registers(nvrtc, shape, one)))),
  );
}
