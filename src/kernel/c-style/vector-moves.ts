// C for the moves between the work array, where a vector holds one number of each instance, and other places.

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, k) => k);

export const forLanes =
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

const CACHE_LINE_BYTES = 64;

/** `read_port` for one type of source, which is converted to Real as it is loaded. */
function readFrom(type: string, lanes: number): string {
  const all = forLanes(lanes);
  const run = (at: string): string => `__builtin_convertvector(*(const Run_${type} *)(${at}), Number)`;
  const lines = forLanes(Math.ceil((lanes * lanes * (type === 'double' ? 8 : 4)) / CACHE_LINE_BYTES));
  const loadTile = `${all((l) => `Number tile${l} = ${run(`from + ${l} * stride + k`)};`)}
    ${lines((line) => `__builtin_prefetch((const char *)(next + k * LANES) + ${line * CACHE_LINE_BYTES});`)}
    TRANSPOSE`;
  return `
typedef ${type} Run_${type} __attribute__((vector_size(LANES * sizeof(${type})), aligned(sizeof(${type})), may_alias));

ROUTINE read_${type}_singly(Number *restrict to, const ${type} *from, Index lanes, Index stride, Index count) {
  if (stride == 0 || lanes == 1) for (Index k = 0; k < count; k++) to[k] = SPLAT((Real)from[k]);
  else for (Index k = 0; k < count; k++) {
    for (Index lane = 0; lane < LANES; lane++) to[k][lane] = from[(lane < lanes ? lane : lanes - 1) * stride + k];
  }
}

ROUTINE read_${type}(Number *restrict to, const Context *c, const Port *port, Index stride, Index offset, Index count) {
  const ${type} *group = (const ${type} *)port->data + c->first * stride, *from = group + offset;
  if (stride == 0 || c->lanes < LANES) return read_${type}_singly(to, from, c->lanes, stride, count);
  // The next group's numbers lie side by side, and each tile asks for its share of them.
  const ${type} *next = (const ${type} *)((const char *)group + port->ahead) + offset * LANES;
  if (count >= LANES) {
    // The last tile may overlap the one before.
    for (Index k = 0, last = count - LANES;; k = k + LANES < last ? k + LANES : last) {
      ${loadTile}
      ${all((l) => `to[k + ${l}] = tile${l};`)}
      if (k == last) return;
    }
  }
  if (stride == 1 && count == 1) {
    *to = ${run('from')};
    return;
  }
  // A tile may read past the numbers that are wanted, but never past the array.
  if (from + (LANES - 1) * stride + LANES > (const ${type} *)port->data + port->length) {
    return read_${type}_singly(to, from, LANES, stride, count);
  }
  const Index k = 0;
  ${loadTile}
  ${forLanes(lanes - 1)((l) => `if (count <= ${l}) return; to[${l}] = tile${l};`)}
}`;
}

/** `write_real` or `write_int32`. `tiles` may write all of a whole group's numbers, and return. */
const writeTo = (name: string, type: string, tiles: string): string => `
ROUTINE write_${name}(const Number *restrict from, const Context *c, Index slot, Index stride, Index offset, Index count) {
  ${type} *to = (${type} *)c->outputs[slot].data + c->first * stride + offset;
  if (c->lanes < LANES) {
    for (Index lane = 0; lane < c->lanes; lane++) {
      for (Index k = 0; k < count; k++) to[lane * stride + k] = (${type})from[k][lane];
    }
    return;
  }
  if (stride == 1 && count == 1) {
    *(Run_${type} *)to = __builtin_convertvector(*from, Run_${type});
    return;
  }${tiles}
  for (Index k = 0; k < count; k++) { EACH_LANE to[lane * stride + k] = (${type})from[k][lane]; }
}`;

/** Defines `read_port`, `write_real` and `write_int32`. */
export function transfers(lanes: number, real: string): string {
  const all = forLanes(lanes);
  const tiles = `
  for (Index k = 0, last = count - LANES; last >= 0; k = k + LANES < last ? k + LANES : last) {
    ${all((l) => `Number tile${l} = from[k + ${l}];`)}
    TRANSPOSE
    ${all((l) => `*(Run_${real} *)(to + ${l} * stride + k) = tile${l};`)}
    if (k == last) return;
  }`;
  return `
#define TRANSPOSE ${transpose(lanes)}
${readFrom('double', lanes)}
${readFrom('float', lanes)}

static inline void read_port(Number *to, const Context *c, Index slot, Index stride, Index offset, Index count) {
  const Port *port = &c->inputs[slot];
  (port->isDouble ? read_double : read_float)(to, c, port, stride, offset, count);
}

typedef int Run_int __attribute__((vector_size(LANES * sizeof(int)), aligned(sizeof(int)), may_alias));
${writeTo('real', real, tiles)}
${writeTo('int32', 'int', '')}`;
}
