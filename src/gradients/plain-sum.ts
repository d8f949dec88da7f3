// Sums the gradients of shared fields over a batch in JavaScript, in float64 and in the batch's order.

import type { Batch } from '../problem/batch.js';
import type { FieldName } from '../problem/layout.js';
import type { FloatArray } from '../problem/types.js';
import { hasRowFactors, isFactored, portOf } from './adjoint-job.js';
import { addProducts, addRowProducts, addRows } from './finish.js';

export class PlainSum {
  private readonly sums: [FieldName, Float64Array][];

  constructor(
    private readonly batch: Batch,
    names: readonly FieldName[],
  ) {
    this.sums = names.map((name) => [name, new Float64Array(batch.fields[name]!.size)]);
  }

  /** Takes what the adjoint wrote, by port, for the next instances. */
  add(rows: Readonly<Record<string, FloatArray>>): void {
    const { batch } = this;
    for (const [name, sum] of this.sums) {
      const addTo = isFactored(name) ? addProducts : hasRowFactors(batch, name) ? addRowProducts : addRows;
      addTo(sum, rows[portOf(batch, name)], batch.variables);
    }
  }

  /** Each field's sum, in a new array of the field's own size. */
  finish(): [FieldName, Float64Array][] {
    return this.sums;
  }
}
