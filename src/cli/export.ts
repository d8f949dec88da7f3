// `qpqc export`: reads one problem, and writes the files of its solver into a folder.

import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isOtherProject } from '../export/example.js';
import { exportedFiles, MAXIMIZE_REMARK } from '../export/files.js';
import { readExportOptions, type ExportOptions } from '../export/options.js';
import { detectFormat, type InputFormat } from '../formats/detect.js';
import { FileError } from '../formats/errors.js';
import { systemCause } from '../formats/files.js';
import { readInput } from '../formats/read.js';
import { Source } from '../formats/source.js';
import { printable } from '../formats/text.js';
import { complain, endOnSignals } from './exit.js';
import { locate, naming } from './naming.js';
import { isInputFile, standardOutput } from './output.js';

export interface ExportFlags extends ExportOptions {
  output: string;
  inputFormat?: InputFormat;
  quiet?: boolean;
}

export async function exportFile(path: string, flags: ExportFlags): Promise<void> {
  const { output: folder, inputFormat, quiet, ...options } = flags;
  if (folder === '') throw new Error('--output: expected a folder, got an empty name; . is the present one');
  const warn = (message: string, line?: number): void => {
    if (!quiet) complain(`${locate(path, line)}: warning: ${message}`);
  };
  const files = await naming(path, async () => {
    readExportOptions(options);
    const source = await Source.open(path);
    const { problem, maximize } = await readInput(source, inputFormat ?? (await detectFormat(path, source)), { warn });
    if (!problem) throw new FileError('expected one problem to export, got a list of them or JSON Lines');
    const texts = exportedFiles(await problem(), options, maximize);
    if (maximize) warn(MAXIMIZE_REMARK);
    return texts;
  });
  for (const name in files) {
    const target = join(folder, name);
    if (isInputFile(target, path)) throw new Error(`${target} is the input file, which is never replaced`);
  }
  // The files are written without a turn of the event loop, so a signal then waits until all are in place.
  endOnSignals();
  try {
    writeFolder(resolve(folder), files);
  } catch (error) {
    throw new Error(`cannot write into ${folder}: ${systemCause(error)}`, { cause: error });
  }
  if (!quiet) await standardOutput()(`wrote ${Object.keys(files).join(', ')} into ${printable(folder)}\n`);
}

/** No file takes its place until all are whole. */
function writeFolder(folder: string, files: Record<string, string>): void {
  const inTheWay = Object.keys(files).find(
    (name) => existsSync(join(folder, name)) && !statSync(join(folder, name)).isFile(),
  );
  if (inTheWay) throw new Error(`${inTheWay} is there already, and is not a file`);
  const lists = join(folder, 'CMakeLists.txt');
  if (existsSync(lists) && isOtherProject(readFileSync(lists, 'utf8')))
    throw new Error("its CMakeLists.txt is another project's: export into a folder below it");
  const firstMade = mkdirSync(folder, { recursive: true });
  let partial: string | undefined;
  try {
    partial = mkdtempSync(join(folder, '.qpqc-partial-'));
    for (const name in files) writeFileSync(join(partial, name), files[name]);
    for (const name in files) renameSync(join(partial, name), join(folder, name));
    rmdirSync(partial);
  } catch (error) {
    if (partial) rmSync(partial, { recursive: true, force: true });
    for (let made = folder; firstMade && made.length >= firstMade.length; made = dirname(made)) rmdirSync(made);
    throw error;
  }
}
