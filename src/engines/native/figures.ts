// Roughly how long the native engine takes, for choosing its kernel and for choosing it.

import type { InstructionSet } from '../../kernel/c-style/instruction-sets.js';
import type { Figures } from '../kernel-cache.js';
import { groupCount } from './threads.js';

/** Seconds for a unit of a job's cost, on one group of lanes, with a specialised kernel. */
export const NATIVE_PACE = 0.8e-9;

/** How much longer a general kernel takes than a specialised one. */
export const UNSPECIALISED = 1.3;

/** Smaller batches share the general kernel at first, so that many shapes cost one build. */
export const LARGE_BATCH = 256;

export const nativeFigures = (instructions: InstructionSet): Figures => ({
  buildSeconds: 1.5,
  savedSeconds: (job) => groupCount(job, instructions) * job.cost * NATIVE_PACE * (UNSPECIALISED - 1),
  largeBatch: LARGE_BATCH,
  mostShapes: 4096,
});
