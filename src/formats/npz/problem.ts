// A problem in an .npz file. A field with a batch axis is read a block at a time.

import { isShared, readLayout, streamSize } from '../../problem/batch.js';
import { InputError } from '../../problem/errors.js';
import { layoutOf, type FieldName, type Layout } from '../../problem/layout.js';
import { mapFields } from '../../problem/map-fields.js';
import { groupByField, instanceSize, valuesLabel, type Piece } from '../../problem/piece.js';
import { isSparse } from '../../problem/sparse.js';
import { FileError } from '../errors.js';
import { answerSize, blockOf, blockRanges, shardRange } from '../input.js';
import type { Block, Input, Range, ReadOptions } from '../input.js';
import type { OpenFile } from '../source.js';
import { openArrays } from './archive.js';
import type { NpyArray } from './npy.js';
import { outlineOf, parseName, type Outline } from './outline.js';

export async function readNpz(file: OpenFile, { shard }: ReadOptions): Promise<Input> {
  const arrays = await openArrays(file, (name) => Boolean(parseName(name)));
  const outline = await outlineOf(arrays);
  let layout: Layout;
  try {
    layout = layoutOf(outline.problem, outline.labels);
  } catch (error) {
    throw error instanceof InputError ? new FileError(error.message) : error;
  }
  const blocks = readBlocks(layout, arrays, shardRange(layout.count, shard));
  return { blocks, batched: layout.batched || shard !== undefined, problem: () => filled(outline, arrays) };
}

/** The outline with all its numbers. */
async function filled({ problem, labels }: Outline, arrays: Map<string, NpyArray>): Promise<unknown> {
  const numbers = new Map<string, unknown>();
  for (const [name, array] of arrays) numbers.set(name, await array.read());
  return mapFields(problem, (field, label) => {
    const name = labels[label as FieldName] ?? label;
    if (!isSparse(field)) return { ...(field as object), data: numbers.get(name) };
    return { ...field, values: { ...(field.values as object), data: numbers.get(`${name}.values`) } };
  });
}

async function* readBlocks(layout: Layout, arrays: Map<string, NpyArray>, whole: Range): AsyncGenerator<Block> {
  const shared = new Map<Piece, unknown>();
  for (const piece of layout.pieces.filter(isShared)) {
    // An implied piece has no array.
    shared.set(piece, (await arrays.get(valuesLabel(piece))?.read()) ?? piece.value);
  }
  const varying = [...groupByField(layout.pieces).values()].filter((own) => !own.every(isShared));
  const numbers = varying.reduce((sum, own) => sum + streamSize(layout, own), answerSize(layout));
  for (const own of blockRanges(whole, numbers)) {
    const pieces: Piece[] = [];
    for (const piece of layout.pieces) {
      const size = instanceSize(piece, layout.variables);
      const value = shared.get(piece) ?? (await arrays.get(valuesLabel(piece))!.read(own.start * size, own.end * size));
      pieces.push({ ...piece, value });
    }
    yield blockOf(readLayout({ ...layout, pieces, count: own.end - own.start, batched: true }), own, whole);
  }
}
