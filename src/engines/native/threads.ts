// How a job is shared among threads.

import { availableParallelism, totalmem } from 'node:os';
import type { InstructionSet } from '../../kernel/c-style/instruction-sets.js';
import { laneCount } from '../../kernel/c-style/vector-c.js';
import type { AnyJob } from '../kernel-cache.js';

/** In a job's units of cost, for a whole group: what repays waking a thread, and what a thread claims at once. */
const [COST_FOR_A_THREAD, COST_AT_ONCE] = [2e5, 1e5];

const COST_OF_HANDING_OVER = 1e5;

let memoryBytes: number | undefined;

export const groupCount = (job: AnyJob, instructions: InstructionSet): number =>
  Math.ceil(job.count / laneCount(instructions, job.precision));

export function threadCount(job: AnyJob, instructions: InstructionSet, most?: number): number {
  const groups = groupCount(job, instructions);
  const useful = Math.min(groups, Math.floor((groups * job.cost) / COST_FOR_A_THREAD));
  if (useful < 2 || most === 1) return 1;
  memoryBytes ??= Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const fitting = Math.floor(memoryBytes / 4 / (job.workSize * instructions.vectorBytes));
  return Math.max(1, Math.min(useful, fitting, most ?? availableParallelism()));
}

export function groupsAtOnce(job: AnyJob, instructions: InstructionSet, threads: number): number {
  const evenShare = Math.floor(groupCount(job, instructions) / (8 * threads));
  return Math.max(1, Math.min(Math.max(4, Math.ceil(COST_AT_ONCE / job.cost)), evenShare));
}

/** Whether the job is over sooner than it could be handed to another thread and back. */
export const isBrief = (job: AnyJob, instructions: InstructionSet): boolean =>
  groupCount(job, instructions) * job.cost < COST_OF_HANDING_OVER;
