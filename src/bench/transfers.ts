// A GPU's time without the transfers to and from it, which no public call can show.

import type { Job } from '../kernel/job.js';
import { solveJob } from '../methods/dual/job.js';
import { readProblem } from '../problem/batch.js';
import { DEFAULT_MAX_ITERATIONS, defaultTolerance } from '../problem/options.js';
import { emptySolution } from '../problem/solution.js';
import { RUNNERS } from '../methods/runners.js';
import type { DenseProblem } from './dense.js';
import { dataFor, type Entrant } from './entrants.js';
import { quantile } from './timing.js';

const REPEATS = 3;

async function kernelMilliseconds(engine: 'cuda' | 'webgpu', job: Job): Promise<number> {
  let total = 0;
  const control = { onKernelTime: (milliseconds: number) => (total += milliseconds) };
  // A blocking wait ends with the kernel, and a polling one up to a millisecond later.
  await RUNNERS[engine][engine === 'cuda' ? 'run' : 'runAsync'](job, control);
  return total;
}

/** The median microseconds a problem in the kernel alone. Undefined for an engine that is not a GPU kernel. */
export async function timeWithoutTransfers(entrant: Entrant, problem: DenseProblem): Promise<number | undefined> {
  const { engine, precision } = entrant;
  if (engine !== 'cuda' && engine !== 'webgpu') return undefined;
  const batch = readProblem(dataFor(entrant, problem));
  const tolerance = defaultTolerance(precision, batch.anyFloat32);
  const settings = { precision, tolerance, maxIterations: DEFAULT_MAX_ITERATIONS, start: undefined };
  const { job } = solveJob(batch, settings, () => emptySolution(batch, batch.count, precision));
  const times: number[] = [];
  while (times.length < REPEATS) times.push(await kernelMilliseconds(engine, job));
  return (1000 * quantile(times, 0.5)) / batch.count;
}
