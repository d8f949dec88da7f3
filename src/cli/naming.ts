// Errors in the words of the command line.

import { FileError } from '../formats/errors.js';
import { InputError } from '../problem/errors.js';

export const locate = (path: string, line?: number): string =>
  `${path === '-' ? 'standard input' : path}${line === undefined ? '' : `, line ${line}`}`;

/** Puts the file's name into an error that is about the file, and a flag's name into one about an option. */
export async function naming<Value>(path: string, work: () => Promise<Value>): Promise<Value> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof FileError || error instanceof InputError)) throw error;
    const [prefix, option] = /^options\.(\w+)\.?/.exec(error.message) ?? [];
    if (!prefix) throw new Error(`${locate(path, (error as FileError).line)}: ${error.message}`, { cause: error });
    const flag = `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}${prefix.endsWith('.') ? ': ' : ''}`;
    throw new Error(error.message.replace(prefix, flag).replace("method 'paper'", '--method paper'), { cause: error });
  }
}
