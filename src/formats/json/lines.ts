// A .jsonl file: a problem a line, read in bounded memory.

import type { Batch } from '../../problem/batch.js';
import { InputError } from '../../problem/errors.js';
import { FileError, shorten } from '../errors.js';
import { shardRange, type Block, type Input, type Range, type ReadOptions } from '../input.js';
import { comesWithin, hasArrived, Source } from '../source.js';
import { readLines, type Lines } from '../text.js';
import { Gatherer } from './gather.js';
import { checkItem, itemOf, splitId } from './item.js';
import { parseJsonLine } from './parse.js';

/** Answers wait for the rest of a line until the pipe has been silent this long, or they have waited this long. */
const [SILENCE_MILLISECONDS, LONGEST_WAIT_MILLISECONDS] = [5, 500];

export const isBlank = (line: string): boolean =>
  line[0] !== '{' && /^\s*(?:$|#|\/\/|\/\*(?:(?!\*\/).)*\*\/\s*$)/.test(line);

export async function readJsonLines(source: Source, { shard }: ReadOptions): Promise<Input> {
  if (!shard) return { blocks: readBlocks(source, { start: 0, end: Infinity }), batched: true, lineByLine: true };
  const file = source.file ?? (await source.unpackedFile());
  let total = 0;
  for await (const lines of readLines(await Source.ofFile(file)))
    total += lines.filter((line) => !isBlank(line)).length;
  return { blocks: readBlocks(await Source.ofFile(file), shardRange(total, shard)), batched: true, lineByLine: true };
}

/** `own` counts the lines that are not blank. */
async function* readBlocks(source: Source, own: Range): AsyncGenerator<Block> {
  let [lineNumber, problems] = [0, 0];
  const fraction = own.end === Infinity ? source.fraction : () => (problems - own.start) / (own.end - own.start);
  const gatherer = new Gatherer(0, fraction);
  const countInstances = instanceCounter();
  try {
    for await (const lines of source.file ? readLines(source) : withPauses(readLines(source))) {
      if (lines === 'pause') {
        yield* gatherer.flush();
        continue;
      }
      for (const line of lines) {
        lineNumber++;
        if (isBlank(line)) continue;
        if (problems === own.end) return yield* gatherer.flush();
        if (problems++ < own.start) {
          gatherer.index += countInstances(line);
          continue;
        }
        const unusual = addLine(gatherer, line, lineNumber);
        if (unusual) for (const block of unusual) yield block;
        if (gatherer.full) yield* gatherer.flush();
      }
    }
  } catch (error) {
    // The lines before the damage still get their answers.
    yield* gatherer.flush();
    throw error;
  }
  if (problems === 0) throw new FileError('the file holds no problem', 1);
  yield* gatherer.flush();
}

/** A problem that is unlike the earlier ones is added only as the returned blocks are taken. */
function addLine(gatherer: Gatherer, line: string, lineNumber: number): Iterable<Block> | undefined {
  let id: string | undefined;
  try {
    const split = splitId(parseJsonLine(line));
    id = split.id;
    const item = itemOf(split.rest);
    return gatherer.addIfAlike(item, id, lineNumber) ? undefined : gatherer.add(item, id, lineNumber);
  } catch (error) {
    if (!(error instanceof FileError || error instanceof InputError || error instanceof RangeError)) throw error;
    gatherer.addFault(shorten(error.message), id, lineNumber);
    return undefined;
  }
}

/** A writer that stops at the end of a line may be waiting for its answer, and gets it at once. */
async function* withPauses(chunks: AsyncGenerator<Lines>): AsyncGenerator<string[] | 'pause'> {
  for (let [lastPause, mayBeWaiting] = [performance.now(), false]; ;) {
    const next = chunks.next();
    const silent = !(await (mayBeWaiting ? hasArrived(next) : comesWithin(next, SILENCE_MILLISECONDS)));
    if (silent || performance.now() - lastPause > LONGEST_WAIT_MILLISECONDS) {
      yield 'pause';
      lastPause = performance.now();
    }
    const { done, value } = await next;
    if (done) return;
    mayBeWaiting = value.endsRead === true;
    yield value;
  }
}

/**
 * Counts the rows that a line of an earlier shard gives, mostly without parsing it. A line has no batch axis if its
 * keys, and the brackets that open their values, are those of a line that had none. A bad line gives one row too.
 */
function instanceCounter(): (line: string) => number {
  const unbatched = new Set<string>();
  return (line) => {
    const plain = !/[\\/#]|"shape"/.test(line);
    const outline = line.match(/"\w+"\s*:[\s[\]]*/g)?.join() ?? '';
    if (plain && unbatched.has(outline)) return 1;
    let batch: Batch;
    try {
      ({ batch } = checkItem(itemOf(splitId(parseJsonLine(line)).rest)));
    } catch {
      return 1;
    }
    if (plain && !batch.batched && unbatched.size < 1000) unbatched.add(outline);
    return batch.count;
  };
}
