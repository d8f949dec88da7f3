// C for the moves between the work array, where a vector holds one number of each instance, and other places.

const upTo = (count: number): number[] => Array.from({ length: count }, (_, k) => k);

const forLanes =
  (lanes: number) =>
  (text: (lane: number) => string, separator: string = ' '): string =>
    upTo(lanes).map(text).join(separator);

/** Transposes `tile` in registers: each pass exchanges one bit of the row's number with that bit of the column's. */
function transpose(lanes: number): string {
  const steps: string[] = [];
  for (let bit = 1; bit < lanes; bit *= 2) {
    const low = upTo(lanes).map((k) => (k & bit ? lanes + k - bit : k));
    const high = low.map((k) => k + bit);
    for (const row of upTo(lanes).filter((k) => !(k & bit))) {
      const [a, b] = [`tile${row}`, `tile${row + bit}`];
      steps.push(`{ Number low = SHUFFLE(${a}, ${b}, ${low}); ${b} = SHUFFLE(${a}, ${b}, ${high}); ${a} = low; }`);
    }
  }
  return steps.join(' \\\n  ');
}

/** `read_port` for one type of source, which is converted to Real as it is loaded. */
function readFrom(type: string, lanes: number): string {
  const all = forLanes(lanes);
  return `
typedef ${type} Run_${type} __attribute__((vector_size(LANES * sizeof(${type})), aligned(sizeof(${type})), may_alias));

ROUTINE read_${type}(Number *restrict to, const Context *c, const Port *port, Index stride, Index offset, Index count) {
  const ${type} *from = (const ${type} *)port->data + c->first * stride + offset;
  if (stride == 0 || c->lanes == 1) {
    for (Index k = 0; k < count; k++) to[k] = SPLAT((Real)from[k]);
    return;
  }
  Index k = 0;
  if (c->lanes == LANES) {
    // A tile may read past the numbers that are wanted, but never past the array.
    Index readable = (const ${type} *)port->data + port->length - (from + (LANES - 1) * stride);
    for (; k < count && k + LANES <= readable; k += LANES) {
      ${all((l) => `Number tile${l} = __builtin_convertvector(*(const Run_${type} *)(from + ${l} * stride + k), Number);`)}
      if (port->ahead) { ${all((l) => `__builtin_prefetch((const char *)(from + ${l} * stride + k) + port->ahead);`)} }
      TRANSPOSE
      ${all((l) => `to[k + ${l}] = tile${l}; if (k + ${l + 1} == count) return;`)}
    }
  }
  for (; k < count; k++) {
    for (Index lane = 0; lane < LANES; lane++) to[k][lane] = from[(lane < c->lanes ? lane : c->lanes - 1) * stride + k];
  }
}`;
}

const writeSingly = (type: string): string => `
  for (; k < count; k++) {
    if (c->lanes == LANES) { EACH_LANE to[lane * stride + k] = (${type})from[k][lane]; }
    else for (Index lane = 0; lane < c->lanes; lane++) to[lane * stride + k] = (${type})from[k][lane];
  }`;

/** Defines `read_port`, `write_real` and `write_int32`. */
export function transfers(lanes: number, real: string): string {
  const all = forLanes(lanes);
  return `
#define TRANSPOSE ${transpose(lanes)}
${readFrom('double', lanes)}
${readFrom('float', lanes)}

static inline void read_port(Number *to, const Context *c, Index slot, Index stride, Index offset, Index count) {
  const Port *port = &c->inputs[slot];
  (port->isDouble ? read_double : read_float)(to, c, port, stride, offset, count);
}

ROUTINE write_real(const Number *restrict from, const Context *c, Index slot, Index stride, Index offset, Index count) {
  Real *to = (Real *)c->outputs[slot].data + c->first * stride + offset;
  Index k = 0;
  for (; c->lanes == LANES && k + LANES <= count; k += LANES) {
    ${all((l) => `Number tile${l} = from[k + ${l}];`)}
    TRANSPOSE
    ${all((l) => `*(Run_${real} *)(to + ${l} * stride + k) = tile${l};`)}
  }${writeSingly('Real')}
}

ROUTINE write_int32(const Number *restrict from, const Context *c, Index slot, Index stride, Index offset, Index count) {
  int *to = (int *)c->outputs[slot].data + c->first * stride + offset;
  Index k = 0;${writeSingly('int')}
}`;
}

/**
 * Defines `gather`, `gather_uniform` and `scatter`. Where the rows are fewer than the lanes, whole rows are blended under a mask.
 * Otherwise numbers move one by one, which is no slower than the processors' own gathers.
 */
export function lookups(lanes: number, real: string): string {
  const all = forLanes(lanes);
  const places = all((l) => `Real *row${l} = (Real *)(table + (Index)row[${l}] * pitch) + ${l};`);
  const four = forLanes(4);
  return `
#define EACH_ROW(first) Number at = SPLAT(first); for (Index r = first; ANY(LE(at, row)); r++, at += 1)
// Inlining pays where the sizes are constants. Elsewhere it only slows the build.
#if SIZES
#define LOOKUP ROUTINE
#else
#define LOOKUP static inline __attribute__((always_inline)) void
#endif

ROUTINE gather_by_lane(Number *to, Number *table, Number row, Index pitch, Index count) {
  ${places}
  for (Index k = 0; k < count; k++) to[k] = (Number){${all((l) => `row${l}[k * LANES]`, ', ')}};
}

ROUTINE gather_uniform(Number *to, const Real *table, Number row, Index pitch, Index count) {
  ${all((l) => `const Real *row${l} = table + (Index)row[${l}] * pitch;`)}
  Index k = 0;
  for (; k + LANES <= count; k += LANES) {
    ${all((l) => `Number tile${l} = *(const Run_${real} *)(row${l} + k);`)}
    TRANSPOSE
    ${all((l) => `to[k + ${l}] = tile${l};`)}
  }
  for (; k < count; k++) to[k] = (Number){${all((l) => `row${l}[k]`, ', ')}};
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
