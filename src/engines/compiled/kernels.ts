// Finds a job's kernel: in memory, then on disk, and only then by running a compiler.

import type { Job } from '../../kernel/job.js';
import type { Program } from '../../kernel/program.js';
import type { Binary, DiskCache } from './disk-cache.js';
import { digestOf } from './modules.js';
import { Turnstile, unlessAborted } from '../waiting.js';

/** The digest of this package's source, which the build fills in. */
declare const SOURCE_DIGEST: string | undefined;

/** What a caller must know of a program: the order of its ports, sizes and settings. */
export type Signature = Pick<Program, 'inputs' | 'outputs' | 'sizes' | 'settings'>;

export interface Toolchain<Kernel> {
  /** All that decides the binary besides the source: the compiler, its flags and the processor's features. */
  identity: string;
  unroll: number;
  print(program: Program): string;
  compile(source: string): Uint8Array;
  compileAsync(source: string): Promise<Uint8Array>;
  load(binary: Binary, signature: Signature): Kernel;
}

/** A program that has been printed, and perhaps found on disk. */
interface Draft {
  name: string;
  signature: Signature;
  source: string;
  key: string;
  cached?: Binary;
}

const nameOf = ({ kernel, precision, shapeKey }: Job, specialised: boolean): string =>
  specialised ? `${kernel} ${precision} ${shapeKey}` : `${kernel} ${precision}`;

export class KernelStore<Kernel> {
  /** `undefined` marks a kernel that has been looked for in vain. */
  private readonly loaded = new Map<string, Kernel | undefined>();
  private readonly building = new Map<string, Promise<Kernel>>();
  private readonly compilers = new Turnstile(2);

  /** Without a `release`, a kernel on disk can be found only by printing its source. */
  constructor(
    private readonly toolchain: Toolchain<Kernel>,
    private readonly disk: DiskCache | undefined,
    private readonly release: string | undefined = typeof SOURCE_DIGEST === 'string' ? SOURCE_DIGEST : undefined,
  ) {}

  /** The kernel, if it can be had without building its program. */
  ready(job: Job, specialised: boolean): Kernel | undefined {
    const name = nameOf(job, specialised);
    if (!this.loaded.has(name)) {
      const shortcut = this.shortcut(name);
      const found = shortcut === undefined ? undefined : this.disk?.find<Signature>(shortcut);
      this.loaded.set(name, found && this.toolchain.load(found.binary, found.note));
    }
    return this.loaded.get(name);
  }

  /** The specialised kernel if it is ready or if `specialise` asks for it, else the one that serves every shape. */
  get(job: Job, specialise: boolean): Kernel {
    const ready = this.ready(job, true) ?? this.ready(job, specialise);
    if (ready) return ready;
    const draft = this.draft(job, specialise);
    return this.finish(draft, draft.cached ?? this.keep(draft, this.toolchain.compile(draft.source)));
  }

  /** An abort ends the wait but not the build, which others may share. */
  async getAsync(job: Job, specialise: boolean, signal?: AbortSignal): Promise<Kernel> {
    const ready = this.ready(job, true) ?? this.ready(job, specialise);
    if (ready) return ready;
    const name = nameOf(job, specialise);
    const build = async (): Promise<Kernel> => {
      const draft = this.draft(job, specialise);
      return this.finish(draft, draft.cached ?? this.keep(draft, await this.toolchain.compileAsync(draft.source)));
    };
    const building = this.building.get(name) ?? this.compilers.pass(build).finally(() => this.building.delete(name));
    this.building.set(name, building);
    return unlessAborted(building, signal);
  }

  /** One release always prints the same source for the same name, so this key can stand for the source's own. */
  private shortcut(name: string): string | undefined {
    return this.release && digestOf(this.toolchain.identity, this.release, name);
  }

  private draft(job: Job, specialised: boolean): Draft {
    const program = job.build({ specialised, unroll: this.toolchain.unroll });
    const { inputs, outputs, sizes, settings } = program;
    const source = this.toolchain.print(program);
    const key = digestOf(this.toolchain.identity, source);
    const signature = { inputs, outputs, sizes, settings };
    return { name: nameOf(job, specialised), signature, source, key, cached: this.disk?.find(key)?.binary };
  }

  private keep({ key }: Draft, bytes: Uint8Array): Binary {
    return this.disk?.add(key, bytes) ?? { bytes };
  }

  private finish({ name, signature }: Draft, binary: Binary): Kernel {
    const shortcut = this.shortcut(name);
    if (shortcut) this.disk?.link(shortcut, binary, signature);
    const kernel = this.toolchain.load(binary, signature);
    this.loaded.set(name, kernel);
    return kernel;
  }
}
