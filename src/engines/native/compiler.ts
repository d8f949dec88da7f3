// Finds the system's C compiler and runs it, never through a shell.

import { accessSync, constants, existsSync, readFileSync, realpathSync, rmSync, statSync } from 'node:fs';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { EngineUnavailableError } from '../../problem/errors.js';
import type { Environment } from '../compiled/folder.js';
import { childProcess } from '../compiled/modules.js';

/** Nothing may be fused or reordered behind the program's back: its NaN checks and its exact bits depend on that. */
export const COMPILER_FLAGS = [
  ...['-std=gnu11', '-O1', '-fstrict-aliasing', '-fno-fast-math', '-ffp-contract=off', '-fno-math-errno'],
  ...['-fPIC', '-pthread', '-pipe', '-w'],
];

const INSTALL = 'install GCC or Clang ("apt install gcc", "dnf install gcc", "xcode-select --install"), or set CC';

/** Without one of these, the compilers in macOS's /usr/bin only open a dialog that offers to install them. */
const APPLE_TOOLS = ['/var/db/xcode_select_link', '/Library/Developer/CommandLineTools', '/Applications/Xcode.app'];

export interface Compiler {
  path: string;
  /** The rest of a CC such as "ccache gcc". */
  leading: string[];
  /** Changes when the compiler is replaced. */
  identity: string;
}

function isProgram(path: string): boolean {
  if (process.platform === 'darwin' && path.startsWith('/usr/bin/') && !APPLE_TOOLS.some(existsSync)) return false;
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function locate(command: string, { PATH = '' }: Environment): string | undefined {
  if (command.includes('/')) return [resolve(command)].find(isProgram);
  const folders = PATH.split(delimiter).filter(isAbsolute);
  return folders.map((folder) => join(folder, command)).find(isProgram);
}

export function findCompiler(environment: Environment): Compiler {
  const named = environment.CC?.trim();
  for (const [command, ...leading] of named ? [[named], named.split(/\s+/)] : [['cc'], ['gcc'], ['clang']]) {
    const path = locate(command, environment);
    if (!path) continue;
    const stamps = [path, ...leading].map((word) => {
      const program = locate(word, environment);
      return program ? `${realpathSync(program)} ${statSync(program).size} ${statSync(program).mtimeMs}` : word;
    });
    return { path, leading, identity: stamps.join(' ') };
  }
  const missing = named ? `CC is ${JSON.stringify(named)}, which is not a program` : 'there is none on the PATH';
  throw new EngineUnavailableError(`the native engine needs a C compiler, and ${missing}: ${INSTALL}`);
}

/** What the compiler prints when it is started with these arguments. */
export function runCompiler(compiler: Compiler, flags: readonly string[], input: string = ''): string {
  const { error, status, signal, stdout, stderr } = childProcess().spawnSync(
    compiler.path,
    [...compiler.leading, ...flags],
    { input, encoding: 'utf8' },
  );
  if (status !== 0) throw failure(compiler, stderr || (error?.message ?? `it ended with ${signal ?? status}`));
  return stdout;
}

/** Builds a shared library in `scratch`, and removes that folder. */
export function buildLibrary(compiler: Compiler, flags: readonly string[], source: string, scratch: string): Buffer {
  try {
    runCompiler(compiler, libraryFlags(flags, scratch), source);
    return readLibrary(compiler, scratch);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

export async function buildLibraryAsync(
  compiler: Compiler,
  flags: readonly string[],
  source: string,
  scratch: string,
): Promise<Buffer> {
  try {
    await new Promise<void>((done, fail) => {
      const all = [...compiler.leading, ...libraryFlags(flags, scratch)];
      const { stdin } = childProcess().execFile(compiler.path, all, (error, _, stderr) =>
        error ? fail(failure(compiler, stderr || `it ended with ${error.signal ?? error.code}`)) : done(),
      );
      // A compiler that gives up early closes the pipe, and its own message says why.
      stdin?.on('error', () => {}).end(source);
    });
    return readLibrary(compiler, scratch);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

const libraryFlags = (flags: readonly string[], scratch: string): string[] => [
  ...flags,
  ...['-shared', '-o', join(scratch, 'kernel.so'), '-x', 'c', '-'],
];

function readLibrary(compiler: Compiler, scratch: string): Buffer {
  const path = join(scratch, 'kernel.so');
  if (!existsSync(path)) throw failure(compiler, 'it wrote no library');
  return readFileSync(path);
}

function failure({ path }: Compiler, report: string): EngineUnavailableError {
  const needs = "GCC 9 or Clang 10 or later, with the C library's headers";
  return new EngineUnavailableError(
    `the native engine needs ${needs}, and ${path} failed: ${report.slice(0, 1000).trim()}`,
  );
}
