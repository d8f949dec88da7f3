// The dense fields that the dual method needs, where they are multiplied out of fields that vary.

import type { Batch, Stream } from '../problem/batch.js';
import type { FieldName } from '../problem/layout.js';
import { multiplyOutBy, sumOf, type AddTerm, type Terms } from '../problem/multiply-out.js';
import { instancesIn } from './inputs.js';

/** `to` is the sum of the terms, whose sources are fields of the structured batch. */
export interface Sum {
  field: FieldName;
  to: Stream;
  terms: Terms[];
  /** Adds it up again. */
  run(): void;
}

/** The fields that are made of fixed ones alone are multiplied out once, here. */
export function denseBatch(given: Batch, varying: ReadonlySet<FieldName>): { batch: Batch; sums: Sum[] } {
  const sums: Sum[] = [];
  const batch = multiplyOutBy(given, 'the dual method', (field, terms) => {
    const to = sumOf(given, field, terms);
    const varies = terms.some(({ sources }) => sources.some((source) => varying.has(source)));
    if (varies) sums.push({ field, to, terms, run: summing(given, terms, to) });
    return to;
  });
  return { batch, sums };
}

/** Adds in the order of `sumOf`, with closures that are made once. */
function summing({ fields, count }: Batch, terms: Terms[], to: Stream): () => void {
  let i = 0;
  const adders = terms.map(({ sources }): AddTerm => {
    const [left, right] = sources.map((source) => fields[source]) as [Stream, Stream?];
    return (place, weight, j, k) => {
      const product = weight * left.data[i * left.stride + j] * (right ? right.data[i * right.stride + k] : 1);
      to.data[i * to.size + place] += product;
    };
  });
  return () => {
    to.data.fill(0);
    for (i = 0; i < instancesIn(to, count); i++) for (let k = 0; k < terms.length; k++) terms[k].each(adders[k]);
  };
}
