// How a job is cut into chunks, and how many threads it gets. Work is counted as in `Job.cost`.

import type { Job } from '../../kernel/job.js';
import { REGISTER_BYTES, SHAPES } from '../../kernel/wasm/opcodes.js';
import { host } from '../host.js';

/** Roughly. Only choices that are not delicate depend on it. */
export const WORK_PER_MILLISECOND = 3e6;

/** A run of the batch's instances. */
export interface Chunk {
  first: number;
  count: number;
}

export interface Schedule {
  threads: number;
  /** The instances in a chunk. */
  chunkSize: number;
  /** The chunks that a thread's memory has room for. */
  depth: number;
}

export interface Pace {
  chunkMilliseconds: number;
  chunkBytes: number;
  /** The least work for which a further thread is used. */
  threadMilliseconds: number;
}

/** Chunks stay in the second-level cache, and are short enough for all threads to finish together. */
export const BLOCKING: Pace = { chunkMilliseconds: 0.2, chunkBytes: 2 ** 17, threadMilliseconds: 0.5 };
/** Here each chunk costs a message and a turn of the event loop. */
export const BACKGROUND: Pace = { chunkMilliseconds: 4, chunkBytes: 2 ** 21, threadMilliseconds: 10 };

const MOST_DEPTH = 16;
const MOST_RING_BYTES = 2 ** 25;
/** For all threads of a job together. One thread may pass it. */
const MOST_BYTES = 2 ** 30;

/** Two threads are allowed on any machine, so that it can test them. */
export const mostThreads = (): number => Math.max(host.cores, 2);

export const millisecondsOf = (job: Job): number => (job.count * job.cost) / WORK_PER_MILLISECOND;

export function scheduleFor(job: Job, pace: Pace, allowedThreads: number = host.cores): Schedule {
  const { lanes, bytes } = SHAPES[job.precision];
  if (job.count <= lanes) return { threads: 1, chunkSize: job.count, depth: 1 };

  const groupBytes = REGISTER_BYTES * (streamedNumbers(job.inputs) + streamedNumbers(job.outputs));
  const groupsInTime = (pace.chunkMilliseconds * WORK_PER_MILLISECOND) / (lanes * job.cost);
  const groups = Math.max(1, Math.floor(Math.min(groupsInTime, pace.chunkBytes / groupBytes)));
  const chunkSize = Math.min(job.count, groups * lanes);
  const chunks = Math.ceil(job.count / chunkSize);
  const fitting = MOST_BYTES / (job.workSize * REGISTER_BYTES + groups * groupBytes + bytes * sharedNumbers(job));
  const worthwhile = millisecondsOf(job) / pace.threadMilliseconds;
  const threads = atLeastOne(allowedThreads, mostThreads(), chunks, worthwhile, fitting);
  const depth = atLeastOne(MOST_DEPTH, chunks / threads, MOST_RING_BYTES / (groups * groupBytes));
  return { threads, chunkSize, depth };
}

const atLeastOne = (...limits: number[]): number => Math.max(1, Math.floor(Math.min(...limits)));

function streamedNumbers(streams: Job['inputs' | 'outputs']): number {
  let numbers = 0;
  for (const name in streams) numbers += streams[name]?.stride ?? 0;
  return numbers;
}

/** Each thread's memory holds a copy of these, the uniform region among them. */
function sharedNumbers({ inputs }: Job): number {
  let numbers = 0;
  for (const name in inputs) if (inputs[name]?.stride === 0) numbers += inputs[name].size;
  return numbers;
}

/** Hands out a batch's chunks in order. */
export class Chunks {
  private first = 0;

  constructor(
    private readonly count: number,
    private readonly size: number,
  ) {}

  get remain(): boolean {
    return this.first < this.count;
  }

  next(): Chunk {
    const { first } = this;
    this.first += this.size;
    return { first, count: Math.min(this.size, this.count - first) };
  }
}
