// The fields that vary: an array of its own for each, and a batch in which nothing else can change.

import { isShared, readLayout, type Batch, type Stream } from '../problem/batch.js';
import { describe, mismatch } from '../problem/errors.js';
import type { FieldName, Layout, Piece } from '../problem/layout.js';
import { instanceSize } from '../problem/piece.js';
import { floatArray } from '../problem/solution.js';
import { structureOf } from '../problem/structure.js';
import type { Precision } from '../problem/types.js';

/** What one entry of `vary` names: a field, one part's field in a list, or that field of all parts side by side. */
export interface Input {
  name: string;
  field: FieldName;
  /** The numbers as the caller gives them, in the solver's precision. It is the field's own stream if it can be. */
  stream: Stream;
  /** What a null stands for. */
  blank: number;
}

/** In each instance of `to`, `length` numbers from `offset` on are those of `from` at `start`, `step` apart. */
export interface Copy {
  from: Stream;
  start: number;
  /** 0 where one number stands for all rows, else 1. */
  step: number;
  to: Stream;
  offset: number;
  length: number;
}

export interface VaryingBatch {
  /** It shares no array with the caller. With one instance, a varying field has a stride, as a batched one would. */
  batch: Batch;
  inputs: Input[];
  /** What brings the inputs that are not a whole stream into the batch. */
  copies: Copy[];
}

/** How many instances a stream holds. */
export const instancesIn = ({ stride }: Stream<unknown>, count: number): number => (stride === 0 ? 1 : count);

export function varyingBatch(layout: Layout, vary: unknown, precision: Precision): VaryingBatch {
  const named = piecesNamed(layout, vary);
  const varying = new Set([...named.values()].flat());
  const given = readLayout(layout);
  const { count, variables, quadratics } = given;
  const strideOf = (size: number, shared: boolean): number => (shared && count !== 1 ? 0 : size);

  const fields: Batch['fields'] = {};
  for (const [name, { data, size, stride }] of Object.entries(given.fields) as [FieldName, Stream][]) {
    const varies = [...varying].some((piece) => piece.name === name);
    const own = floatArray(varies ? precision : 'float64', data.length);
    own.set(data);
    fields[name] = { data: own, size, stride: varies ? strideOf(size, stride === 0) : stride };
  }

  const copies: Copy[] = [];
  const inputs = [...named].map(([name, pieces]): Input => {
    const { name: field, blank } = pieces[0];
    const lengths = pieces.map((piece) => instanceSize(piece, variables));
    const sizes = pieces.map(({ shape }, k) => (shape.length === 0 ? 1 : lengths[k]));
    const size = sizes.reduce((sum, one) => sum + one);
    const [to, stride] = [fields[field], strideOf(size, pieces.every(isShared))];
    if (to?.size === size && to.stride === stride) return { name, field, blank, stream: to };
    const from = { data: floatArray(precision, size * (stride === 0 ? 1 : count)), size, stride };
    let start = 0;
    pieces.forEach(({ offset }, k) => {
      if (to) copies.push({ from, start, step: sizes[k] < lengths[k] ? 0 : 1, to, offset, length: lengths[k] });
      start += sizes[k];
    });
    return { name, field, blank, stream: from };
  });
  for (const copy of copies) copyBack(copy, count);

  // Only a piece without a batch axis has its zeros taken for structure. A shared stream that has such zeros reaches the
  // interior method as a packed copy, so no piece of one that varies may count as fixed.
  const mayChange = (piece: Piece): boolean =>
    varying.has(piece) || inputs.some(({ field }) => field === piece.name && fields[field]?.stride === 0);
  const pieces = layout.pieces.map((piece) => (mayChange(piece) ? { ...piece, count: piece.count ?? 1 } : piece));
  const structure = structureOf(pieces, variables, quadratics);
  return { batch: { ...given, fields, structure: () => structure }, inputs, copies };
}

function piecesNamed({ pieces }: Layout, vary: unknown): Map<string, Piece[]> {
  if (!Array.isArray(vary))
    throw mismatch('options.vary', "a list of field names, such as ['objective.b']", describe(vary));
  const given = pieces.filter(({ label, part }) => label.startsWith(part));
  const named = new Map<string, Piece[]>();
  for (const name of vary as unknown[]) {
    const own = given.filter((piece) => piece.label === name || piece.name === name);
    if (own.length === 0) {
      const expected = `fields that the problem has: ${given.map(({ label }) => label).join(', ')}`;
      throw mismatch('options.vary', expected, describe(name), 'the problem must give a first value for each');
    }
    const repeated = [...named.values()].flat().find((piece) => own.includes(piece));
    if (repeated) throw mismatch('options.vary', 'each field once', `${repeated.label} twice`);
    named.set(name as string, own);
  }
  return named;
}

export function runCopy({ from, start, step, to, offset, length }: Copy, count: number): void {
  for (let i = instancesIn(to, count) - 1; i >= 0; i--) {
    const source = i * from.stride + start;
    const target = i * to.stride + offset;
    for (let k = 0; k < length; k++) to.data[target + k] = from.data[source + k * step];
  }
}

/** Gives an input its first values. */
function copyBack({ from, start, step, to, offset, length }: Copy, count: number): void {
  for (let i = 0; i < instancesIn(from, count); i++) {
    for (let k = 0; k < length; k++)
      from.data[i * from.stride + start + k * step] = to.data[i * to.stride + offset + k];
  }
}
