// The start of a kernel's memory, through which the host describes a job.

import type { Program } from '../program.js';
import { SHAPES } from './opcodes.js';

/** Byte addresses. All are lists of 32-bit integers, except `sink`, `settings` and `work`. */
export interface Header {
  /** The host sets this to 1 for a new job, and the kernel clears it after a group. */
  fresh: number;
  /** The instance in each lane. The kernel keeps these itself. */
  instances: number;
  /** One register's worth, which is written and never read. */
  sink: number;
  /** Numbers in the program's precision. */
  settings: number;
  sizes: number;
  /** The byte address of each port's data. */
  inputs: number;
  outputs: number;
  /** The work array, a register an entry. The host may use whatever follows it. */
  work: number;
}

const CACHE_LINE_BYTES = 64;

export const wholeLines = (bytes: number): number => Math.ceil(bytes / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;

export function planHeader(program: Program): Header {
  const settings = 48;
  const sizes = settings + SHAPES[program.precision].bytes * program.settings.length;
  const inputs = sizes + 4 * program.sizes.length;
  const outputs = inputs + 4 * program.inputs.length;
  const work = wholeLines(outputs + 4 * program.outputs.length);
  return { fresh: 0, instances: 16, sink: 32, settings, sizes, inputs, outputs, work };
}
