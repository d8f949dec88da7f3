// From bytes to text, whatever the encoding and the line ends.

import { isAscii, isUtf8 } from 'node:buffer';
import { FileError } from './errors.js';
import { MOST_LINE_BYTES, MOST_TEXT_BYTES, showBytes } from './limits.js';
import type { Source } from './source.js';

const [LF, CR] = [10, 13];

/** By the byte-order mark, or by the zero bytes that UTF-16 gives to a first ASCII character. */
export function encodingOf([first, second, third, fourth]: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' {
  const little = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  if ((little && third === 0 && fourth === 0) || (first === 0 && second === 0 && fourth > 0)) {
    throw new FileError('the file is in UTF-32, or is not text; save it as UTF-8', 1);
  }
  if (little) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? 'utf-16be' : 'utf-8';
}

async function* asUtf8(source: Source): AsyncGenerator<Buffer> {
  const encoding = encodingOf((await source.bytes.peek(4)).head);
  if (encoding === 'utf-8') return yield* source.bytes;
  const decoder = new TextDecoder(encoding);
  for await (const chunk of source.bytes) yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}

/** Ends every line with LF. A line that is not UTF-8 is taken as Latin-1, so that distinct names stay distinct. */
function decode(bytes: Buffer): string {
  const recode = (line: string): string => {
    const own = Buffer.from(line, 'latin1');
    return isUtf8(own) ? own.toString() : line;
  };
  const text = isUtf8(bytes)
    ? bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8')
    : bytes.toString('latin1').replace(/[^\r\n]+/g, recode);
  return bytes.includes(CR) ? text.replace(/\r\n?/g, '\n') : text;
}

/** Editors of the DOS era end a file with Ctrl-Z. */
const withoutEndMark = (text: string): string => (text.endsWith('\x1a') ? text.slice(0, -1) : text);

export async function readText(source: Source): Promise<string> {
  const checkSize = (size: number): void => {
    if (size <= MOST_TEXT_BYTES) return;
    const limit = showBytes(MOST_TEXT_BYTES);
    throw new FileError(`the text is over the limit of ${limit}; a larger batch goes in .jsonl or .npz`);
  };
  checkSize(source.file?.size ?? 0);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of asUtf8(source)) {
    checkSize((size += chunk.length));
    chunks.push(chunk);
  }
  const text = withoutEndMark(decode(Buffer.concat(chunks))).replace(/^\ufeff/, '');
  // It would pass unseen for a name, or for part of one.
  const zero = text.indexOf('\0');
  if (zero >= 0) throw new FileError('expected text, got a zero byte', lineAt(text, zero));
  return text;
}

export interface Lines extends Array<string> {
  /** Whether nothing had arrived after the last of them. */
  endsRead?: boolean;
}

/** The lines of a text of any size, as many at a time as have arrived. */
export async function* readLines(source: Source): AsyncGenerator<Lines> {
  let unfinished: Buffer[] = [];
  let [unfinishedBytes, count] = [0, 0];
  let afterCarriageReturn = false;
  for await (let chunk of asUtf8(source)) {
    if (chunk.length === 0) continue;
    if (afterCarriageReturn && chunk[0] === LF) chunk = chunk.subarray(1);
    afterCarriageReturn = chunk.at(-1) === CR;
    const lastFeed = chunk.lastIndexOf(LF) + 1;
    const end = lastFeed + chunk.subarray(lastFeed).lastIndexOf(CR) + 1;
    if (end > 0) {
      // Only the line that began earlier is copied.
      const joint = chunk.indexOf(LF) + 1 || end;
      const parts = [Buffer.concat([...unfinished, chunk.subarray(0, joint)]), chunk.subarray(joint, end)];
      const lines: Lines = parts.flatMap((bytes) => decode(bytes).split('\n').slice(0, -1));
      lines.endsRead = end === chunk.length;
      count += lines.length;
      [unfinished, unfinishedBytes] = [[], 0];
      yield lines;
    }
    unfinished.push(chunk.subarray(end));
    unfinishedBytes += chunk.length - end;
    if (unfinishedBytes > MOST_LINE_BYTES) {
      throw new FileError(`the line is over the limit of ${showBytes(MOST_LINE_BYTES)}`, count + 1);
    }
  }
  if (unfinishedBytes > 0) yield [withoutEndMark(decode(Buffer.concat(unfinished)))];
}

/** The number of the line that holds an offset, from 1. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}

/** A decimal number, also with Fortran's D for E, or a word for infinity. Anything else gives NaN. */
export function parseNumber(word: string): number {
  if (/^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?$/i.test(word)) {
    const value = Number(word);
    return Number.isNaN(value) ? Number(word.replace(/d/i, 'e')) : value;
  }
  if (/^[+-]?inf(?:inity)?$/i.test(word)) return word[0] === '-' ? -Infinity : Infinity;
  return NaN;
}

/** Spells out each character that could steer a terminal, in a form that is also valid within a JSON string. */
export const printable = (text: string): string =>
  text.replace(
    /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
