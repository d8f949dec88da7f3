// The bytes of a file or a pipe, unpacked if they are gzipped.

import { createReadStream, fstatSync, open, type Stats } from 'node:fs';
import { promisify } from 'node:util';
import { FileError } from './errors.js';
import { readRange, ScratchFile, systemCause } from './files.js';
import { MOST_UNPACKED_BYTES, showBytes } from './limits.js';

/** By the first three bytes of their files. */
const OTHER_PACKERS = new Map([
  ['425a68', 'bzip2'],
  ['fd377a', 'xz'],
  ['28b52f', 'zstd'],
]);

/** A regular file, which can be read at any position and more than once. */
export interface OpenFile {
  descriptor: number;
  size: number;
}

/** Chunks of bytes, whose first ones can be looked at without being used up. */
class Lookahead {
  private readonly ahead: Promise<IteratorResult<Buffer>>[] = [];

  constructor(private readonly chunks: AsyncIterator<Buffer>) {}

  async peek(size: number, patience?: number): Promise<{ head: Buffer; ended: boolean }> {
    const seen: Buffer[] = [];
    for (let length = 0; length < size;) {
      const next = (this.ahead[seen.length] ??= this.chunks.next());
      if (patience !== undefined && !(await comesWithin(next, patience))) break;
      const { done, value } = await next;
      if (done) return { head: Buffer.concat(seen), ended: true };
      seen.push(value);
      length += value.length;
    }
    return { head: Buffer.concat(seen), ended: false };
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    for (;;) {
      const { done, value } = await (this.ahead.shift() ?? this.chunks.next());
      if (done) return;
      yield value;
    }
  }
}

export function comesWithin(promise: Promise<unknown>, milliseconds: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds, false);
    const settle = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settle, settle);
  });
}

/** Whether a read needs no waiting. The event loop looks at its pipes once between two of its turns. */
export function hasArrived(read: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const settle = (): void => resolve(true);
    read.then(settle, settle);
    setImmediate(() => setImmediate(resolve, false));
  });
}

export class Source {
  private constructor(
    /** Can be read once. */
    readonly bytes: Lookahead,
    /** Absent for a pipe. */
    readonly file: OpenFile | undefined,
    readonly gzipped: boolean,
    /** How much of the file has been read, from 0 to 1. */
    readonly fraction: () => number | undefined,
  ) {}

  /** `-` is standard input. */
  static async open(path: string): Promise<Source> {
    let descriptor: number, stats: Stats;
    try {
      descriptor = path === '-' ? 0 : await promisify(open)(path, 'r');
      stats = fstatSync(descriptor);
    } catch (error) {
      throw new FileError(systemCause(error));
    }
    if (stats.isDirectory()) throw new FileError('this is a folder, not a file');
    if (path === '-') return Source.of(process.stdin);
    if (stats.isFile()) return Source.ofFile({ descriptor, size: stats.size });
    // A blocking read of a pipe would keep the process from ending.
    if (stats.isFIFO()) return Source.of(new (await import('node:net')).Socket({ fd: descriptor, writable: false }));
    return Source.of(createReadStream(path, { fd: descriptor }));
  }

  static ofFile(file: OpenFile): Promise<Source> {
    return Source.of(readRange(file.descriptor, 0, file.size), file);
  }

  static async of(chunks: AsyncIterable<Buffer> | Iterable<Buffer>, file?: OpenFile): Promise<Source> {
    let position = 0;
    async function* counted(): AsyncGenerator<Buffer> {
      for await (const chunk of chunks) {
        position += chunk.length;
        yield chunk;
      }
    }
    const raw = new Lookahead(counted());
    const { head } = await raw.peek(3);
    const packer = OTHER_PACKERS.get(head.toString('hex', 0, 3));
    if (packer) throw new FileError(`the file is packed with ${packer}, and only gzip is read; unpack it first`);
    const gzipped = head[0] === 0x1f && head[1] === 0x8b;
    const bytes = gzipped ? new Lookahead(unpack(raw, 'gzip')) : raw;
    return new Source(bytes, file, gzipped, () => file && position / file.size);
  }

  /** The unpacked bytes as a regular file: the source's own if it is one, or else a temporary copy. */
  async unpackedFile(): Promise<OpenFile> {
    if (this.file && !this.gzipped) return this.file;
    const copy = new ScratchFile();
    for await (const chunk of this.bytes) {
      if (copy.size + chunk.length > MOST_UNPACKED_BYTES) {
        const limit = showBytes(MOST_UNPACKED_BYTES);
        throw new FileError(`the input is over the limit of ${limit} for a temporary copy; give it as a plain file`);
      }
      await copy.append(chunk);
    }
    return copy;
  }
}

export async function* unpack(packed: AsyncIterable<Buffer>, wrapping: 'gzip' | 'raw'): AsyncGenerator<Buffer> {
  const [zlib, { pipeline }] = await Promise.all([import('node:zlib'), import('node:stream')]);
  const inflater = (wrapping === 'gzip' ? zlib.createGunzip : zlib.createInflateRaw)({ chunkSize: 2 ** 18 });
  try {
    // The pipeline hands every error to its last stream, where this loop meets it.
    yield* pipeline(packed, inflater, () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    throw new FileError(`the compressed data is ${code === 'Z_BUF_ERROR' ? 'truncated' : `damaged (${message})`}`);
  }
}
