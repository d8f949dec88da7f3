// A problem in an .npz file. A field with a batch axis is read a block at a time.

import { instanceSize, readLayout } from '../../problem/batch.js';
import { InputError } from '../../problem/errors.js';
import { FIELD_NAMES, layoutOf, type FieldName, type Layout, type Piece } from '../../problem/layout.js';
import { FileError, quote } from '../errors.js';
import { answerSize, blockOf, blockRanges, shardRange } from '../input.js';
import type { Block, Input, Range, ReadOptions } from '../input.js';
import type { OpenFile } from '../source.js';
import { openArrays } from './archive.js';
import type { NpyArray } from './npy.js';

type Outline = Record<string, Record<string, { shape: number[]; data: [] }>>;

const QPSOLVERS_NAMES = new Map<string, FieldName>([
  ['P', 'objective.a'],
  ['q', 'objective.b'],
  ['G', 'inequality.a'],
  ['h', 'inequality.b'],
  ['A', 'equality.a'],
  ['b', 'equality.b'],
  ['lb', 'bounds.lower'],
  ['ub', 'bounds.upper'],
]);

function fieldOf(name: string): FieldName {
  const field = QPSOLVERS_NAMES.get(name) ?? FIELD_NAMES.find((known) => known === name);
  if (field) return field;
  const expected = `arrays among ${FIELD_NAMES.join(', ')}, or ${[...QPSOLVERS_NAMES.keys()].join(' ')}`;
  throw new FileError(`the array ${quote(name)} is unknown; expected ${expected}`);
}

export async function readNpz(file: OpenFile, { shard }: ReadOptions): Promise<Input> {
  const arrays = new Map<FieldName, NpyArray>();
  const labels: Partial<Record<FieldName, string>> = {};
  const outline: Outline = {};
  for (const [name, array] of await openArrays(file, (name) => Boolean(fieldOf(name)))) {
    const field = fieldOf(name);
    if (arrays.has(field)) throw new FileError(`${name} and ${labels[field]} are the same field`);
    arrays.set(field, array);
    labels[field] = name;
    const [part, key] = field.split('.');
    // The layout looks at data only in a part with no rows, to see that it is empty.
    (outline[part] ??= {})[key] = { shape: array.shape, data: [] };
  }
  if (labels['objective.b'] === 'q') allowFlatRows(outline);
  let layout: Layout;
  try {
    layout = layoutOf(outline, labels);
  } catch (error) {
    throw error instanceof InputError ? new FileError(error.message) : error;
  }
  const blocks = readBlocks(layout, arrays, shardRange(layout.count, shard));
  return { blocks, batched: layout.batched || shard !== undefined };
}

/** qpsolvers takes a vector for a matrix of one row. */
function allowFlatRows(outline: Outline): void {
  for (const part of ['inequality', 'equality']) {
    const { a, b } = outline[part] ?? {};
    if (a?.shape.length !== 1 || b === undefined) continue;
    a.shape = a.shape[0] === 0 ? [0, outline.objective.b.shape.at(-1) ?? 0] : [1, ...a.shape];
    if (b.shape.length === 0) b.shape = [1];
  }
}

async function* readBlocks(layout: Layout, arrays: Map<FieldName, NpyArray>, whole: Range): AsyncGenerator<Block> {
  const varying = layout.pieces.filter(({ count }) => (count ?? 1) !== 1);
  const shared: Piece[] = [];
  for (const piece of layout.pieces.filter((piece) => !varying.includes(piece))) {
    // An implied piece has no array.
    shared.push({ ...piece, value: (await arrays.get(piece.name)?.read()) ?? piece.value });
  }
  const sharedBatch = readLayout({ ...layout, pieces: shared });
  const numbers = varying.reduce((sum, piece) => sum + instanceSize(piece, layout.variables), answerSize(layout));
  for (const own of blockRanges(whole, numbers)) {
    const batch = { ...sharedBatch, fields: { ...sharedBatch.fields }, count: own.end - own.start, batched: true };
    for (const piece of varying) {
      const size = instanceSize(piece, layout.variables);
      const data = await arrays.get(piece.name)!.read(own.start * size, own.end * size);
      batch.fields[piece.name] = { data, size, stride: size };
      batch.anyFloat32 ||= data instanceof Float32Array;
    }
    yield blockOf(batch, own, whole);
  }
}
