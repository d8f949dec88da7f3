// `convexify` for matrices that vary: their shifts are found again before each solve.

import type { Batch, Stream } from '../problem/batch.js';
import { convexified, CURVED_PARTS, eachSearch, type Search } from '../problem/convexify.js';
import type { FieldName } from '../problem/layout.js';
import { instancesIn } from './inputs.js';

/** `to` is `from`, with each function's shift added to its n diagonal entries, which lie `step` apart. */
export interface Shift {
  field: FieldName;
  from: Stream | undefined;
  to: Stream;
  step: number;
  functions: { search: Search; offset: number }[];
}

/** The fixed matrices are shifted once, here. */
export function shiftedBatch(
  given: Batch,
  varying: ReadonlySet<FieldName>,
  limit: number | undefined,
): { batch: Batch; shifts: Shift[] } {
  const batch = convexified(given, limit);
  const { variables: n, structured } = given;
  const shifts: Shift[] = [];
  for (const part of CURVED_PARTS) {
    if (!limit || !(varying.has(`${part}.a`) || varying.has(`${part}.diagonal`))) continue;
    const field = structured ? (`${part}.diagonal` as const) : (`${part}.a` as const);
    const [from, shifted] = [given.fields[field], batch.fields[field]];
    if (!shifted) continue;
    const functions: Shift['functions'] = [];
    eachSearch(given, part, limit, (search, row) =>
      functions.push({ search, offset: structured ? (from?.size ?? 0) + functions.length * n : row * n * n }),
    );
    const to = (batch.fields[field] = { ...shifted, data: Float64Array.from(shifted.data) });
    shifts.push({ field, from, to, step: structured ? 1 : n + 1, functions });
  }
  return { batch, shifts };
}

export function runShift({ from, to, step, functions }: Shift, { count, variables }: Batch): void {
  const { data, size } = to;
  data.fill(0);
  for (let i = instancesIn(to, count) - 1; i >= 0; i--) {
    if (from) for (let k = 0; k < from.size; k++) data[i * size + k] = from.data[i * from.stride + k];
    for (let s = 0; s < functions.length; s++) {
      const shift = functions[s].search(i) || 0;
      for (let j = 0; j < variables; j++) data[i * size + functions[s].offset + j * step] += shift;
    }
  }
}
