// Where each of the caller's rows lies among the engine's. A two-sided row is two of them: its upper side among the
// inequalities, and its lower side, negated, among the mirrored rows at the end.

import type { Numbers } from '../../engines/tensor/ops/device.js';
import { join, type Real, type TensorArena } from '../../engines/tensor/ops/values.js';
import type { Batch, Stream } from '../../problem/batch.js';
import type { FieldName } from '../../problem/layout.js';
import { mapMultipliers, MULTIPLIER_KINDS, multiplierSizes, type MultiplierKind } from '../../problem/solution.js';
import type { Multipliers } from '../../problem/types.js';

/** Consecutive instances of a batch, or consecutive rows. */
export interface Span {
  start: number;
  length: number;
}

/** Some instances of a batch, and the arena in which they are handled. */
export interface Part extends Span {
  batch: Batch<Numbers>;
  arena: TensorArena;
}

type Streams = Partial<Multipliers<Stream<Numbers> | undefined>>;

/** Where each kind of row lies. A side of the bounds that is not given has none. */
export function rowSpans(batch: Batch<Numbers>): Multipliers<Span> & { mirrored: Span } {
  let rows = 0;
  const spans = mapMultipliers(multiplierSizes(batch), (size, kind) => {
    const absent = (kind === 'lower' || kind === 'upper') && !batch.fields[`bounds.${kind}`];
    const span = { start: rows, length: absent ? 0 : size };
    rows += span.length;
    return span;
  });
  return { ...spans, mirrored: { start: rows, length: batch.fields['inequality.lower'] ? batch.inequalities : 0 } };
}

/** A problem without constraints gets one row that is switched off, so that no tensor is empty. */
export function rowCount(batch: Batch<Numbers>): number {
  const { start, length } = rowSpans(batch).mirrored;
  return Math.max(start + length, 1);
}

export const within = (all: Real, { start, length }: Span): Real => all.columns(start, length);

export function loadStream(part: Part, { data, stride }: Stream<Numbers>, rows: number, columns: number): Real {
  return part.arena.load(data, part.start * stride, [stride === 0 ? 1 : part.length, rows, columns]);
}

export function loadField(part: Part, name: FieldName, rows: number, columns: number): Real | undefined {
  const stream = part.batch.fields[name];
  return stream && loadStream(part, stream, rows, columns);
}

/** A number for each row, from those that `of` gives for each kind. A mirrored row has its inequality's times `sign`. */
export function joinRows(part: Part, sign: 1 | -1, of: (kind: MultiplierKind, length: number) => Real): Real {
  const spans = rowSpans(part.batch);
  const kinds = MULTIPLIER_KINDS.filter((kind) => spans[kind].length > 0);
  const pieces = kinds.map((kind) => of(kind, spans[kind].length));
  if (spans.mirrored.length > 0) pieces.push(pieces[kinds.indexOf('inequality')].mul(sign));
  return pieces.length > 0 ? join(pieces, 2) : part.arena.constant(0);
}

/** A number for each row and instance. A kind that is left out is zero. */
export function loadRows(part: Part, kinds: Streams, sign: 1 | -1): Real {
  return joinRows(part, sign, (kind, length) => {
    const stream = kinds[kind];
    return stream ? loadStream(part, stream, 1, length) : part.arena.filled(1, length, 0);
  }).spread(part.length);
}

/** The numbers of one kind of the caller's rows. An inequality's has its mirrored row's added, times `sign`. */
export function ofKind(batch: Batch<Numbers>, all: Real, kind: MultiplierKind, sign: 1 | -1): Real {
  const spans = rowSpans(batch);
  const own = within(all, spans[kind]);
  return kind === 'inequality' && spans.mirrored.length > 0 ? own.add(within(all, spans.mirrored).mul(sign)) : own;
}
