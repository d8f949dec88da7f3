import { STATUSES } from '../../problem/statuses.js';
import { bytesOf } from '../files.js';
import type { Input } from '../input.js';
import { npyHeader } from '../npz/npy.js';
import { zipChunks, type NewMember } from '../npz/zip-writer.js';
import { Table, type Column, type Page, type Texts } from './table.js';
import type { Write, Writer } from './writer.js';

type Pieces = AsyncIterable<ArrayBufferView> | Iterable<ArrayBufferView>;

const DESCRIPTIONS: Record<string, string> = { Float64Array: '<f8', Float32Array: '<f4', Int32Array: '<i4' };

export function npzWriter(input: Input, write: Write): Writer {
  const table = new Table(input);
  return {
    add: (block) => table.add(block),
    async finish(): Promise<void> {
      const rows = input.batched ? [table.count] : [];
      const members = [
        ...table.columns.map((column) => columnArray(table, column, rows)),
        array('index', '<i8', rows, () => eachPage(table, indicesOf)),
        // A bad line's code is -1, which in NumPy picks the last name.
        textArray('statuses', table.hasFaults ? [...STATUSES, 'error'] : STATUSES),
        ...Object.entries(input.names ?? {}).map(([kind, names]) => textArray(`names.${kind}`, names)),
        ...(table.longestId >= 0 ? [idArray(table, rows)] : []),
        ...(table.hasFaults ? await faultArrays(table) : []),
      ];
      for await (const chunk of zipChunks(members)) await write(chunk);
    },
  };
}

function array(name: string, descr: string, shape: number[], pieces: () => Pieces): NewMember {
  return {
    name: `${name}.npy`,
    async *chunks(): AsyncGenerator<Uint8Array> {
      yield npyHeader(descr, shape);
      for await (const piece of pieces()) yield bytesOf(piece);
    },
  };
}

async function* eachPage(table: Table, pieces: (page: Page) => Pieces): AsyncGenerator<ArrayBufferView> {
  for (const page of table.pages) yield* pieces(page);
}

function columnArray(table: Table, column: Column, rows: number[]): NewMember {
  const shape = column.width ? [...rows, table.width(column)] : rows;
  const pieces = (): Pieces => eachPage(table, (page) => table.read(page, column));
  return array(column.name, DESCRIPTIONS[table.type(column).name], shape, pieces);
}

/** Each as two 32-bit halves, which is many times quicker than a BigInt for each. */
function indicesOf({ index, count }: Page): Pieces {
  const halves = new Uint32Array(2 * count);
  for (let k = 0; k < count; k++) {
    halves[2 * k] = index + k;
    halves[2 * k + 1] = (index + k) / 2 ** 32;
  }
  return [halves];
}

/** NumPy's strings are UTF-32, padded with zeros to one width. */
function* utf32(texts: readonly (string | null)[], count: number, width: number): Generator<Uint32Array> {
  const step = 1024;
  for (let first = 0; first < count; first += step) {
    const codes = new Uint32Array(Math.min(step, count - first) * width);
    texts.slice(first, first + step).forEach((text, row) => {
      let at = row * width;
      for (const character of text ?? '') codes[at++] = character.codePointAt(0)!;
    });
    yield codes;
  }
}

function textArray(name: string, texts: readonly string[]): NewMember {
  const width = texts.reduce((most, { length }) => Math.max(most, length), 1);
  return array(name, `<U${width}`, [texts.length], () => utf32(texts, texts.length, width));
}

function idArray(table: Table, rows: number[]): NewMember {
  const width = Math.max(1, table.longestId);
  async function* ids(page: Page): AsyncGenerator<Uint32Array> {
    yield* utf32((await table.readTexts(page)).ids, page.count, width);
  }
  return array('id', `<U${width}`, rows, () => eachPage(table, ids));
}

async function faultArrays(table: Table): Promise<NewMember[]> {
  const faults: Texts['faults'] = [];
  for (const page of table.pages) for (const fault of (await table.readTexts(page)).faults) faults.push(fault);
  const numbers = (key: 'index' | 'line'): NewMember =>
    array(`errors.${key}`, '<i8', [faults.length], () => [BigInt64Array.from(faults, (fault) => BigInt(fault[key]!))]);
  return [
    numbers('index'),
    numbers('line'),
    textArray(
      'errors.message',
      faults.map(({ error }) => error),
    ),
  ];
}
