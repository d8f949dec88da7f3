// A .json file: one problem, batched or not, or a list of problems.

import { InputError } from '../../problem/errors.js';
import { FileError, shorten } from '../errors.js';
import { inputOf, shardRange, type Block, type Input, type ReadOptions, type Shard } from '../input.js';
import { Gatherer } from './gather.js';
import { checkItem, itemOf, splitId } from './item.js';
import { lineOfPath, parseJson, type Path } from './parse.js';

export function readJson(text: string, { shard }: ReadOptions): Input {
  const document = parseJson(text);
  if (document === undefined) throw new FileError('the file holds no problem', 1);
  if (Array.isArray(document)) {
    // All are checked before any is solved, but not kept: a small batch takes several times the memory of its JSON.
    const counts = document.map((value, position) => readItem(value, text, [position]).batch.count);
    return { blocks: gather(document, counts, shard), batched: true };
  }
  const { batch, start: warm, problem, id } = readItem(document, text, []);
  const input = inputOf(batch, shard);
  for (const { entries } of input.blocks as Block[]) {
    Object.assign(entries[0], { id, start: warm && { warm, first: entries[0].index } });
  }
  return { ...input, problem: async () => problem };
}

function readItem(
  value: unknown,
  text: string,
  path: Path,
): ReturnType<typeof checkItem> & { problem: unknown; id?: string } {
  try {
    const { rest, id } = splitId(value);
    const item = itemOf(rest);
    return { ...checkItem(item), problem: item.problem, id };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const which = path.length > 0 ? `problem ${path[0]} of the list: ` : '';
    throw new FileError(which + shorten(error.message), lineOfPath(text, [...path, ...pathOfMessage(error.message)]));
  }
}

/** A message begins with the field that it is about, such as `quadratic[1].a[0]`. */
function pathOfMessage(message: string): Path {
  const steps = message.slice(0, message.indexOf(':')).match(/\w+/g) ?? [];
  const unknownKey = /unknown key "(.*?)"/.exec(message)?.slice(1) ?? [];
  return [
    ...steps.filter((step) => step !== 'problem').map((step) => (/^\d/.test(step) ? +step : step)),
    ...unknownKey,
  ];
}

/** `items` are valid problems, with `counts` instances each. */
function* gather(items: unknown[], counts: number[], shard?: Shard): Generator<Block> {
  const { start, end } = shardRange(items.length, shard);
  let position = start;
  const before = counts.slice(0, start).reduce((sum, count) => sum + count, 0);
  const gatherer = new Gatherer(before, () => (position - start) / (end - start));
  for (; position < end; position++) {
    const { rest, id } = splitId(items[position]);
    const item = itemOf(rest);
    if (!gatherer.addIfAlike(item, id)) yield* gatherer.add(item, id);
    if (gatherer.full) yield* gatherer.flush();
  }
  yield* gatherer.flush();
}
