// A method's work on a batch, as a job for any fused engine.

import type { Job } from '../kernel/job.js';
import type { Batch } from '../problem/batch.js';
import { multiplyOut } from '../problem/multiply-out.js';
import { stoppingRules, type FusedMethod, type Options } from '../problem/options.js';
import type { Solution } from '../problem/solution.js';
import type { WarmStart } from '../problem/start.js';
import type { Precision } from '../problem/types.js';
import { solveJob } from './dual/job.js';
import { interior } from './interior/access.js';
import { loaded } from './interior/loaded.js';

/** `allocate` is called once the job's working memory is known, and may refuse it. It must give zeros. */
export function methodJob(
  batch: Batch,
  method: FusedMethod,
  options: Options,
  precision: Precision,
  start: WarmStart | undefined,
  allocate: (workSize: number) => Solution,
): { job: Job; outputs: Solution } {
  const settings = {
    precision,
    ...stoppingRules(options, precision, batch.anyFloat32),
    start,
    smoothing: options.smoothing,
  };
  return method === 'dual'
    ? solveJob(multiplyOut(batch), settings, allocate)
    : loaded(interior).interiorJob(batch, settings, allocate);
}
