// C for `combine`. It takes one lane at a time, with a run of that lane's sums side by side in registers.

import { forLanes } from './vector-moves.js';

/** Enough independent sums to hide the latency of `mulAdd`. */
const MOST_SUMS = 8;

export function combination(lanes: number, real: string): string {
  const [all, eachSum] = [forLanes(lanes), forLanes(MOST_SUMS)];
  const eachTerm = `for (const Real *term = (const Real *)terms + lane, *end = term + 2 * LANES * (Index)*term; term < end; term += 2 * LANES)`;
  // Covers the count in runs of this many vectors. The last may overlap the one before.
  const inRuns = (vectors: number, each: typeof eachSum): string => `
  for (Index d = 0, last = count - ${vectors} * LANES; last >= 0; d = d + ${vectors} * LANES < last ? d + ${vectors} * LANES : last) {
    for (Index lane = 0; lane < LANES; lane++) {
      ${each((j) => `Number sum${j} = SPLAT(0);`)}
      ${eachTerm} {
        const Run_${real} *row = (const Run_${real} *)(table + d + (Index)term[LANES] * pitch);
        Number weight = broadcast(term[2 * LANES]);
        ${each((j) => `sum${j} = MUL_ADD(sum${j}, weight, (Number)row[${j}]);`)}
      }
      ${each((j) => `to[d + ${j} * LANES + lane] = sum${j};`)}
    }
    for (Number *square = to + d; square < to + d + ${vectors} * LANES; square += LANES) {
      ${all((l) => `Number tile${l} = square[${l}];`)}
      TRANSPOSE
      ${all((l) => `square[${l}] = tile${l};`)}
    }
    if (d == last) return;
  }`;
  return `
ROUTINE combine(Number *to, const Real *table, const Number *terms, Index pitch, Index count) {${inRuns(MOST_SUMS, eachSum)}${inRuns(1, forLanes(1))}
  for (Index lane = 0; lane < LANES; lane++) {
    for (Index d = 0; d < count; d++) {
      Number sum = SPLAT(0);
      ${eachTerm} sum = MUL_ADD(sum, broadcast(term[2 * LANES]), broadcast(table[d + (Index)term[LANES] * pitch]));
      to[d][lane] = sum[0];
    }
  }
}`;
}
