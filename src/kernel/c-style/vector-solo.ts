// C for a solo program, whose work array holds single numbers.

import type { Dialect } from './dialect.js';
import { forLanes, upTo } from './vector-moves.js';

export function soloDialect(lanes: number): Partial<Dialect> {
  const all = forLanes(lanes);
  const run = (first: string, step: number | undefined): string => {
    if (!step) return `broadcast(*(${first}))`;
    return step === 1 ? `*(const Run *)(${first})` : `(Number){${all((lane) => `(${first})[${lane * step}]`, ', ')}}`;
  };
  return {
    placeScale: undefined,
    load: (at, step) => run(`WORK + ${at}`, step),
    uniform: (slot, at, step) => run(`INPUT(${slot}) + ${at}`, step),
    store(at, value, step) {
      if (!step) return `WORK[${at}] = ${value}[0]`;
      if (step === 1) return `*(Run *)(WORK + ${at}) = ${value}`;
      return all((lane) => `WORK[${at} + ${lane * step}] = ${value}[${lane}]`, ', ');
    },
    read: ({ slot, offset, count, at }) => `read_port(WORK + ${at}, &c->inputs[${slot}], ${offset}, ${count})`,
    write: ({ slot, type, offset, count, at }) =>
      `write_${type}(WORK + ${at}, c->outputs[${slot}].data, ${offset}, ${count})`,
    solo: {
      laneNumber: `(Number){${upTo(lanes)}}`,
      exchange: (value, distance) => `SHUFFLE(${value}, ${value}, ${upTo(lanes).map((lane) => lane ^ distance)})`,
    },
  };
}

export const SOLO_MOVES = `
#define WORK ((Real *)w)
typedef Real Run __attribute__((vector_size(sizeof(Number)), aligned(sizeof(Real))));

static inline Index largest_lane(Number a) { return (Index)a[0]; }

static inline void copy(Real *to, const Real *from, Index count) {
  Index k = 0;
  for (; k + LANES <= count; k += LANES) *(Run *)(to + k) = *(const Run *)(from + k);
  for (; k < count; k++) to[k] = from[k];
}

static inline void read_port(Real *to, const Port *port, Index offset, Index count) {
  if (port->isDouble == (sizeof(Real) == 8)) copy(to, (const Real *)port->data + offset, count);
  else if (port->isDouble) for (Index k = 0; k < count; k++) to[k] = (Real)((const double *)port->data)[offset + k];
  else for (Index k = 0; k < count; k++) to[k] = ((const float *)port->data)[offset + k];
}

static inline void write_real(const Real *from, Real *to, Index offset, Index count) { copy(to + offset, from, count); }

static inline void write_int32(const Real *from, int *to, Index offset, Index count) {
  for (Index k = 0; k < count; k++) to[offset + k] = (int)from[k];
}`;
