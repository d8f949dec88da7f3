// From a program to a loaded library, with this machine's compiler and for this machine's processor.

import { INSTRUCTION_SETS, type InstructionSet } from '../../kernel/c-style/instruction-sets.js';
import { soloInstructions } from '../../kernel/c-style/vector-c.js';
import { EngineUnavailableError } from '../../problem/errors.js';
import { DiskCache, type Binary } from '../compiled/disk-cache.js';
import type { Environment } from '../compiled/folder.js';
import type { Toolchain } from '../compiled/builder.js';
import { loadKoffi, type Library } from '../compiled/modules.js';
import type { Signature } from '../kernel-cache.js';
import { buildLibrary, buildLibraryAsync, COMPILER_FLAGS, findCompiler, type Compiler } from './compiler.js';
import { chooseInstructionSet } from './processor.js';
import { librarySource } from './source.js';

const ENTRIES = ['run', 'bind', 'repeat', 'dismiss'] as const;

/** The functions of source.ts. Each takes a `Call`. */
type Entries = Record<(typeof ENTRIES)[number], ReturnType<Library['func']>>;

export interface NativeKernel extends Entries {
  signature: Signature;
  instructions: InstructionSet;
}

export interface NativeToolchain extends Toolchain<NativeKernel> {
  compiler: Compiler;
  instructions: InstructionSet;
  disk: DiskCache;
}

/** Builds nothing and does not load koffi, so it is quick enough for `auto` to ask. */
export function findToolchain(environment: Environment): NativeToolchain {
  if (process.platform === 'win32') {
    throw new EngineUnavailableError('the native engine needs POSIX threads: on Windows, run Node under WSL');
  }
  const compiler = findCompiler(environment);
  const instructions = INSTRUCTION_SETS[chooseInstructionSet(compiler, environment)];
  const disk = new DiskCache(environment);
  const flags = [...COMPILER_FLAGS, ...instructions.compilerFlags];
  // This pass of GCC takes a fifth of a general kernel's build, and gains it next to nothing. Clang ignores the flag.
  const flagsFor = (specialised: boolean): string[] => (specialised ? flags : [...flags, '-fno-ivopts']);
  const scratch = (): string => {
    // Without koffi the build would be in vain.
    loadKoffi('native');
    return disk.scratch();
  };
  return {
    compiler,
    instructions,
    disk,
    identity: [process.platform, process.arch, compiler.identity, ...flags].join(' '),
    programFor: (job, specialised) =>
      job.build({ specialised, unroll: 8, soloBytes: soloInstructions(instructions).vectorBytes }),
    print: (program) => librarySource(program, instructions),
    compile: (source, specialised) => buildLibrary(compiler, flagsFor(specialised), source, scratch()),
    compileAsync: (source, specialised) => buildLibraryAsync(compiler, flagsFor(specialised), source, scratch()),
    load: (binary, signature) => ({ signature, instructions, ...loadLibrary(binary) }),
  };
}

function loadLibrary({ path }: Binary): Entries {
  const koffi = loadKoffi('native');
  try {
    const library = koffi.load(path!);
    return Object.fromEntries(ENTRIES.map((name) => [name, library.func(`void qpqc_${name}(void *)`)])) as Entries;
  } catch (cause) {
    const remedy = 'CC must build for this machine, and QPQC_CACHE must name a folder whose files may be executed';
    throw new EngineUnavailableError(`${path} does not load: ${(cause as Error).message}; ${remedy}`, { cause });
  }
}
