// A batch that is run a piece at a time, so that outputs which the caller only sums or multiplies out stay small.

import type { Job } from '../kernel/job.js';
import type { Stream } from '../problem/batch.js';
import { floatArray } from '../problem/solution.js';
import type { FloatArray } from '../problem/types.js';
import { partOf, type Numbers } from './streams.js';

/** Which outputs of a job are scratch, and who takes them. */
export interface Pieces {
  /** Names of real outputs. The job gives each one's size and stride, and its `data` is ignored: it may be empty. */
  scratch: readonly string[];
  /**
   * Called after each piece, in the batch's order. `rows` has, by port, exactly what the instances from `first` on
   * wrote, in the job's precision. The arrays are the runner's, and are valid only during the call.
   */
  take(rows: Readonly<Record<string, FloatArray>>, first: number, count: number): void;
}

/** How long an engine likes a piece: with about this many numbers of scratch, in whole multiples of some instances. */
export interface PieceSize {
  numbers: number;
  multiple: number;
}

/** Few enough to stay in a processor's cache, and enough to be worth several threads. */
export const CACHED_NUMBERS = 2 ** 18;

type Streams<Data> = Record<string, Stream<Data> | undefined>;

/** Cuts jobs of one precision into pieces, and owns their scratch. */
export class Cutter {
  private room?: FloatArray;

  get bytes(): number {
    return this.room?.byteLength ?? 0;
  }

  run(job: Job, pieces: Pieces, { numbers, multiple }: PieceSize, runPiece: (piece: Job) => void): void {
    const each = pieces.scratch.reduce((sum, port) => sum + job.outputs[port]!.stride, 0);
    const length = Math.min(job.count, multiple * Math.ceil(numbers / each / multiple));
    if (!this.room || this.room.length < length * each) this.room = floatArray(job.precision, length * each);
    const { room } = this;
    for (let first = 0; first < job.count; first += length) {
      const count = Math.min(length, job.count - first);
      const whole = count === job.count;
      const inputs = whole ? job.inputs : cut(job.inputs, first, count);
      const outputs = whole ? { ...job.outputs } : cut(job.outputs, first, count);
      const rows: Record<string, FloatArray> = {};
      let place = 0;
      for (const port of pieces.scratch) {
        const { size, stride } = job.outputs[port]!;
        rows[port] = room.subarray(place, (place += count * stride));
        outputs[port] = { data: rows[port], size, stride };
      }
      runPiece({ ...job, count, inputs, outputs });
      pieces.take(rows, first, count);
    }
  }
}

function cut<Data extends Numbers>(streams: Streams<Data>, first: number, count: number): Streams<Data> {
  const parts = { ...streams };
  for (const port in streams) {
    const stream = streams[port];
    if (stream?.stride) parts[port] = { data: partOf(stream, first, count), size: stream.size, stride: stream.stride };
  }
  return parts;
}
