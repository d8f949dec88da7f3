// A batch that is run a piece at a time, so that outputs which the caller only sums or multiplies out stay small.

import type { Job } from '../kernel/job.js';
import type { Stream } from '../problem/batch.js';
import { floatArray } from '../problem/solution.js';
import type { FloatArray } from '../problem/types.js';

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

export function runPieces(job: Job, { scratch, take }: Pieces, run: (piece: Job) => void): void {
  const numbers = scratch.reduce((sum, port) => sum + job.outputs[port]!.stride, 0);
  const length = Math.max(1, Math.min(job.count, Math.ceil(2 ** 18 / numbers)));
  const arrays = scratch.map((port) => floatArray(job.precision, length * job.outputs[port]!.stride));
  for (let first = 0; first < job.count; first += length) {
    const count = Math.min(length, job.count - first);
    const cut = <Data extends FloatArray | Int32Array>(
      streams: Record<string, Stream<Data> | undefined>,
    ): typeof streams =>
      Object.fromEntries(
        Object.entries(streams).map(([port, stream]) => [
          port,
          stream?.stride ? { ...stream, data: stream.data.subarray(first * stream.stride) as Data } : stream,
        ]),
      );
    const piece = { ...job, count, inputs: cut(job.inputs), outputs: cut(job.outputs) };
    const rows: Record<string, FloatArray> = {};
    scratch.forEach((port, k) => {
      const stream = job.outputs[port]!;
      piece.outputs[port] = { ...stream, data: (rows[port] = arrays[k].subarray(0, count * stream.stride)) };
    });
    run(piece);
    take(rows, first, count);
  }
}
