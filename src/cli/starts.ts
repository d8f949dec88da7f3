// The start of one batch of a block: what its problems carried, and for the others what `--start` has.

import { isFault, type Block, type Run } from '../formats/input.js';
import type { StartOf } from '../formats/start.js';
import type { Batch, Stream } from '../problem/batch.js';
import type { Options } from '../problem/options.js';
import { mapMultipliers, multiplierSizes } from '../problem/solution.js';
import { readStart, type WarmStart } from '../problem/start.js';
import { statusCode } from '../problem/statuses.js';
import type { Shaped } from '../problem/types.js';

const COLD: WarmStart = {
  multipliers: {},
  status: { data: Float64Array.of(statusCode('iteration-limit')), size: 1, stride: 0 },
};

export function startOfGroup({ entries, batches }: Block, group: number, fromFile?: StartOf): Options['start'] {
  const batch = batches[group];
  const isOwn = (entry: Block['entries'][number]): entry is Run => !isFault(entry) && entry.group === group;
  const carries = entries.some((entry) => isOwn(entry) && entry.start);
  if (batch.count === 0 || !(carries || fromFile)) return undefined;
  const runs = entries.filter(isOwn);
  const given = fromFile?.(
    runs.flatMap(({ index, count }) => Array.from({ length: count }, (_, k) => index + k)),
    batch,
  );
  return carries ? joined(runs, batch, readStart(given, batch) ?? COLD) : given;
}

/** What a start leaves out is zero. */
function joined(runs: readonly Run[], batch: Batch, otherwise: WarmStart): Options['start'] {
  const column = (shape: number[], pick: (start: WarmStart) => Stream | undefined): Shaped => {
    const size = shape[0] ?? 1;
    const data = new Float64Array(batch.count * size);
    for (const run of runs) {
      const { warm, first } = run.start ?? { warm: otherwise, first: run.first };
      const stream = pick(warm);
      for (let i = 0; stream && i < run.count; i++) {
        for (let k = 0; k < size; k++) data[(run.first + i) * size + k] = stream.data[(first + i) * stream.stride + k];
      }
    }
    return { data, shape: [batch.count, ...shape] };
  };
  const multipliers = mapMultipliers(multiplierSizes(batch), (size, kind) =>
    column([size], (start) => start.multipliers[kind]),
  );
  const start = { status: column([], ({ status }) => status), x: column([batch.variables], ({ x }) => x), multipliers };
  return start;
}
