// Where results go: standard output, or a file that appears whole or not at all.

import { closeSync, fchmodSync, fstatSync, openSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { accessSync, constants, type BigIntStats } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { systemCause, writeAll } from '../formats/files.js';
import type { Write } from '../formats/results/writer.js';
import { cleanUps } from './exit.js';

export interface Output {
  write: Write;
  /** Makes the file appear. */
  commit(): Promise<void>;
  /** Whether the results are kept in a file, so that standard output is free for a summary. */
  toFile: boolean;
}

const STANDARD_OUTPUT = 1;
const OPEN_DESCRIPTOR = /^\/(?:dev\/stderr|(?:dev|proc\/self)\/fd\/\d+)$/;

function statsOf(file: string | number): BigIntStats | undefined {
  try {
    return typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true });
  } catch {
    return undefined;
  }
}

/** Under any of its names. */
export function isInputFile(output: string | number, inputPath: string): boolean {
  const [one, other] = [statsOf(output), statsOf(inputPath === '-' ? 0 : inputPath)];
  return one !== undefined && one.isFile() && one.dev === other?.dev && one.ino === other.ino;
}

function cannotWrite(name: string, error: unknown): unknown {
  if ((error as NodeJS.ErrnoException).code === 'EPIPE') return error;
  return new Error(`cannot write ${name}: ${systemCause(error)}`);
}

const writerTo =
  (descriptor: number, name: string): Write =>
  (chunk) =>
    writeAll(descriptor, typeof chunk === 'string' ? Buffer.from(chunk) : chunk).catch((error) => {
      throw cannotWrite(name, error);
    });

export function standardOutput(): Write {
  const stats = statsOf(STANDARD_OUTPUT);
  // Node's own stream for a file does not notice a write that a full disk cuts short.
  if (stats?.isFile() || (stats?.isCharacterDevice() && !process.stdout.isTTY)) {
    return writerTo(STANDARD_OUTPUT, 'standard output');
  }
  return (chunk) =>
    new Promise((resolve, reject) =>
      // Waiting for a turn of the event loop lets a signal through, also while a reader keeps up.
      process.stdout.write(chunk, (error) =>
        error ? reject(cannotWrite('standard output', error)) : setImmediate(resolve),
      ),
    );
}

/** `-` is a standard stream, for either path. */
export async function openOutput(path: string, inputPath: string): Promise<Output> {
  const target = path === '-' ? STANDARD_OUTPUT : path;
  const existing = statsOf(target);
  if (isInputFile(target, inputPath)) {
    throw new Error(`${path === '-' ? 'standard output' : path} is the input file, which is never replaced`);
  }
  if (path === '-' || /^\/(?:dev\/stdout|(?:dev|proc\/self)\/fd\/1)$/.test(path)) {
    return { write: standardOutput(), commit: () => Promise.resolve(), toFile: false };
  }
  try {
    const inPlace = existing && (!existing.isFile() || OPEN_DESCRIPTOR.test(path));
    const output = inPlace ? openInPlace(path) : openFile(path, existing);
    return /\.gz$/i.test(path) ? await gzipped(output) : output;
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

/** A device, a named pipe or a log that the shell has opened must not be replaced by a new file. */
function openInPlace(path: string): Output {
  const descriptor = openSync(path, 'a');
  return { write: writerTo(descriptor, path), commit: async () => closeSync(descriptor), toFile: true };
}

function openFile(path: string, existing: BigIntStats | undefined): Output {
  const target = existing ? realpathSync(path) : path;
  if (existing) accessSync(target, constants.W_OK);
  // Machines that share a folder may have equal process ids.
  const unique = `${process.pid}-${Math.random().toString(36).slice(2, 8)}`;
  const partial = join(dirname(target), `.${basename(target).slice(0, 50)}.${unique}.partial`);
  const descriptor = openSync(partial, 'wx');
  const discard = (): void => rmSync(partial, { force: true });
  cleanUps.add(discard);
  if (existing) fchmodSync(descriptor, Number(existing.mode) & 0o777);
  async function commit(): Promise<void> {
    try {
      closeSync(descriptor);
      renameSync(partial, target);
    } catch (error) {
      throw cannotWrite(path, error);
    }
    cleanUps.delete(discard);
  }
  return { write: writerTo(descriptor, path), commit, toFile: true };
}

/** Each megabyte becomes a gzip member of its own. Every reader joins them. */
async function gzipped(output: Output): Promise<Output> {
  const [{ gzip }, { promisify }] = await Promise.all([import('node:zlib'), import('node:util')]);
  let [pending, size] = [[] as Uint8Array[], 0];
  async function flush(): Promise<void> {
    const bytes = Buffer.concat(pending);
    [pending, size] = [[], 0];
    await output.write(await promisify(gzip)(bytes));
  }
  return {
    ...output,
    async write(chunk): Promise<void> {
      pending.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk);
      if ((size += chunk.length) >= 2 ** 20) await flush();
    },
    commit: () => flush().then(output.commit),
  };
}
