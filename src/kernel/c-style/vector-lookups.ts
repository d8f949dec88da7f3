// C for `gather`, `gather_uniform` and `scatter`, where each lane names its own row of a table.

import { forLanes, upTo } from './vector-moves.js';

/** With more lanes than this, a pass over the table's rows can be shorter than one over the lanes. */
const FEW_LANES = 4;

/** Only a count up to this is worth straight code. */
const SHORT = 16;

export function lookups(lanes: number, real: string): string {
  const all = forLanes(lanes);
  return `
#define INLINE static inline __attribute__((always_inline)) void
// Inlining pays where the sizes are constants. Elsewhere it only slows the build.
#if SIZES
#define LOOKUP ROUTINE
#else
#define LOOKUP INLINE
#endif
#define EACH_K(body) \\
  if (__builtin_constant_p(count) && count <= ${SHORT}) { _Pragma("GCC unroll ${SHORT}") for (Index k = 0; k < count; k++) { body } } \\
  else for (Index k = 0; k < count; k++) { body }

LOOKUP gather_uniform(Number *to, const Real *table, Number row, Index pitch, Index count) {
  Run_int places = __builtin_convertvector(row, Run_int);
  ${all((l) => `const Real *row${l} = table + (unsigned)places[${l}] * pitch;`)}
  Index k = 0;
  for (; k + LANES <= count; k += LANES) {
    ${all((l) => `Number tile${l} = *(const Run_${real} *)(row${l} + k);`)}
    TRANSPOSE
    ${all((l) => `to[k + ${l}] = tile${l};`)}
  }
  for (; k < count; k++) to[k] = (Number){${all((l) => `row${l}[k]`, ', ')}};
}
${lanes <= FEW_LANES ? byLanes(lanes) : byRows(lanes)}`;
}

/** Each lane's row is loaded and stored as whole vectors, since a load must wait long for a narrower store. */
function byLanes(lanes: number): string {
  const all = forLanes(lanes);
  const places = `Run_int places = __builtin_convertvector(row, Run_int) * (int)(pitch * LANES);
  ${all((l) => `Number *row${l} = (Number *)((Real *)table + (unsigned)places[${l}]);`)}`;
  const withLane = (l: number, into: string, from: string): string =>
    `SHUFFLE(${into}, ${from}, ${upTo(lanes).map((k) => (k === l ? lanes + k : k))})`;
  const blended = upTo(lanes)
    .slice(1)
    .reduce((found, l) => withLane(l, found, `row${l}[k]`), 'row0[k]');
  return `
LOOKUP gather(Number *to, Number *table, Number row, Index pitch, Index count) {
  ${places}
  EACH_K(to[k] = ${blended};)
}

LOOKUP scatter(const Number *from, Number *table, Number row, Index pitch, Index count) {
  ${places}
  EACH_K(Number entry = from[k]; ${all((l) => `row${l}[k] = ${withLane(l, `row${l}[k]`, 'entry')};`)})
}`;
}

/**
 * Where the rows are fewer than the lanes, whole rows are blended under a mask. Otherwise numbers move one by one, which
 * is no slower than the processors' own gathers.
 */
function byRows(lanes: number): string {
  const [all, four] = [forLanes(lanes), forLanes(4)];
  const places = all((l) => `Real *row${l} = (Real *)(table + (Index)row[${l}] * pitch) + ${l};`);
  return `
#define EACH_ROW(first) Number at = SPLAT(first); for (Index r = first; ANY(LE(at, row)); r++, at += 1)

ROUTINE gather_by_lane(Number *to, Number *table, Number row, Index pitch, Index count) {
  ${places}
  for (Index k = 0; k < count; k++) to[k] = (Number){${all((l) => `row${l}[k * LANES]`, ', ')}};
}

ROUTINE scatter_by_lane(const Number *from, Number *table, Number row, Index pitch, Index count) {
  ${places}
  for (Index k = 0; k < count; k++) { ${all((l) => `row${l}[k * LANES] = from[k][${l}];`)} }
}

LOOKUP gather(Number *to, Number *table, Number row, Index pitch, Index count) {
  if (ANY(LE(SPLAT(LANES), row))) return gather_by_lane(to, table, row, pitch, count);
  Index k = 0;
  for (; k + 4 <= count; k += 4) {
    ${four((j) => `Number found${j} = table[k + ${j}];`)}
    EACH_ROW(1) { ${four((j) => `found${j} = SELECT(EQ(at, row), table[r * pitch + k + ${j}], found${j});`)} }
    ${four((j) => `to[k + ${j}] = found${j};`)}
  }
  for (; k < count; k++) {
    Number found = table[k];
    EACH_ROW(1) found = SELECT(EQ(at, row), table[r * pitch + k], found);
    to[k] = found;
  }
}

LOOKUP scatter(const Number *from, Number *table, Number row, Index pitch, Index count) {
  if (ANY(LE(SPLAT(LANES), row))) return scatter_by_lane(from, table, row, pitch, count);
  EACH_ROW(0) {
    Number *to = table + r * pitch;
    for (Index k = 0; k < count; k++) to[k] = SELECT(EQ(at, row), from[k], to[k]);
  }
}`;
}
