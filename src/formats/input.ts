// What every reader gives: the input as a series of blocks, each small enough to solve and write at once.

import type { Batch } from '../problem/batch.js';
import type { FieldName, Sizes } from '../problem/layout.js';
import type { WarmStart } from '../problem/start.js';
import type { Warn } from './errors.js';

export interface Place {
  /** The position among the instances of the whole input, from 0. */
  index: number;
  /** As JSON text. */
  id?: string;
  line?: number;
}

/** `count` instances in a row of the input. In their block they are those of `batches[group]` from `first` on. */
export interface Run extends Place {
  group: number;
  first: number;
  count: number;
  /** What their problem carried. They are its instances from `first` on. */
  start?: { warm: WarmStart; first: number };
}

/** A line that holds no valid problem. */
export interface Fault extends Place {
  error: string;
}

export const isFault = (entry: Run | Fault): entry is Fault => 'error' in entry;

export interface Block {
  batches: Batch[];
  /** In the order of the input. */
  entries: (Run | Fault)[];
  /** How much of the work this block completes, from 0 to 1, where that is known. */
  fraction?: number;
}

/** What an MPS, LP or CBF file calls its variables, and the rows of each kind. */
export interface Names extends Record<'x' | 'quadratic' | 'inequality' | 'equality', string[]> {
  /** Only if it has cones: a name for each of their multipliers. */
  cone?: string[];
}

export interface Input {
  blocks: Iterable<Block> | AsyncIterable<Block>;
  /** False for one problem without a batch axis. */
  batched: boolean;
  /** Whether problems are read a line at a time, so that a bad one spoils no other. */
  lineByLine?: boolean;
  /** The whole problem as the library takes it, unless the input is a list of problems. */
  problem?: () => Promise<unknown>;
  names?: Names;
  /** What to add, by name, if a quadratic row turns out not to be convex. */
  remarks?: Map<string, string>;
  /** Whether the problem minimises the negative of the file's objective. */
  maximize?: boolean;
}

/** Part `part` of `parts`, counted from 1. */
export interface Shard {
  part: number;
  parts: number;
}

export interface ReadOptions {
  shard?: Shard;
  warn: Warn;
}

/** From `start` up to, but without, `end`. */
export interface Range {
  start: number;
  end: number;
}

/** Shards are consecutive, so that their outputs joined in order are the whole output. */
export function shardRange(total: number, { part, parts }: Shard = { part: 1, parts: 1 }): Range {
  const border = (k: number): number => Number((BigInt(total) * BigInt(k)) / BigInt(parts));
  return { start: border(part - 1), end: border(part) };
}

/** About how many numbers the answer to one instance has. */
export const answerSize = ({ variables, quadratics, inequalities, equalities, coneRows = 0 }: Sizes): number =>
  3 * variables + 2 * quadratics + inequalities + equalities + coneRows + 4;

const BLOCK_NUMBERS = 2 ** 23;

/** Cuts a range of instances, each of which takes `numbers`, into blocks. An empty range gives one empty block. */
export function* blockRanges({ start, end }: Range, numbers: number): Generator<Range> {
  const step = Math.ceil(BLOCK_NUMBERS / numbers);
  let from = start;
  do yield { start: from, end: Math.min(end, from + step) };
  while ((from += step) < end);
}

/** The block whose batch holds the instances `own`, out of the `whole` range to solve. */
export function blockOf(batch: Batch, own: Range, whole: Range): Block {
  const entries = [{ index: own.start, group: 0, first: 0, count: batch.count }];
  return { batches: [batch], entries, fraction: (own.end - whole.start) / (whole.end - whole.start || 1) };
}

/** The input that is one problem, batched or not. */
export function inputOf(batch: Batch, shard?: Shard): Input {
  const whole = shardRange(batch.count, shard);
  const numbers = Object.values(batch.fields).reduce((sum, { stride }) => sum + stride, answerSize(batch));
  const blocks = Array.from(blockRanges(whole, numbers), (own) => blockOf(slice(batch, own), own, whole));
  return { blocks, batched: batch.batched || shard !== undefined };
}

function slice(batch: Batch, { start, end }: Range): Batch {
  const fields: Batch['fields'] = {};
  for (const [name, field] of Object.entries(batch.fields)) {
    const { data, stride } = field;
    fields[name as FieldName] = stride === 0 ? field : { ...field, data: data.subarray(start * stride, end * stride) };
  }
  return { ...batch, fields, count: end - start, batched: true };
}
