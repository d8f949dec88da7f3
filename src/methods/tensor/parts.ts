// How much of a batch fits the device at once.

import type { Device, Numbers } from '../../engines/tensor/ops/device.js';
import type { Batch } from '../../problem/batch.js';
import { mismatch } from '../../problem/errors.js';
import { slotCount } from './nnqp.js';
import { hasStiffness } from './prices.js';
import { rowCount, type Span } from './rows.js';

const MOST_WORK_BYTES = 2 ** 31;

/** The batch in parts of even size, each of which fits the device's working memory. */
export function splitBatch(batch: Batch<Numbers>, { precision, workBytes }: Device): Span[] {
  const bytes = workSize(batch) * (precision === 'float64' ? 8 : 4);
  if (bytes > MOST_WORK_BYTES) {
    const expected = `at most ${MOST_WORK_BYTES / 2 ** 20} MiB of working memory an instance on the tensor engine`;
    throw mismatch('problem', expected, `${Math.ceil(bytes / 2 ** 20)} MiB`, 'use fewer variables or constraints');
  }
  const parts = Math.ceil(batch.count / Math.max(1, Math.floor(workBytes / bytes)));
  const edge = (part: number): number => Math.floor((part * batch.count) / parts);
  return Array.from({ length: parts }, (_, part) => ({ start: edge(part), length: edge(part + 1) - edge(part) }));
}

/** An estimate of the most numbers that one instance has alive at once. */
function workSize(batch: Batch<Numbers>): number {
  const { variables: n, quadratics } = batch;
  const rows = rowCount(batch);
  const elastic = hasStiffness(batch) ? rows : 0;
  const slots = slotCount(n, rows) + elastic;
  return (8 * quadratics + 60) * n * n + (25 * n + 5 * slots + 150) * (rows + elastic) + 100 * n + 300;
}
