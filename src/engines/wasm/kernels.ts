// Compiles kernels, keeps them, and decides when a shape has earned one of its own.

import type { Job } from '../../kernel/job.js';
import type { Port } from '../../kernel/program.js';
import { assemble, Code } from '../../kernel/wasm/assembler.js';
import type { Header } from '../../kernel/wasm/header.js';
import { SHAPES } from '../../kernel/wasm/opcodes.js';
import { printWasm } from '../../kernel/wasm/print.js';
import { EngineUnavailableError } from '../../problem/errors.js';
import { host } from '../host.js';

export interface Kernel {
  module: WebAssembly.Module;
  header: Header;
  inputs: readonly Port[];
  outputs: readonly Port[];
  sizes: readonly string[];
  settings: readonly string[];
}

/** A kernel, with the values of its run-time sizes for one shape. */
export interface SizedKernel {
  kernel: Kernel;
  sizes: Int32Array;
}

interface Shape {
  kernel: string;
  precision: string;
  shapeKey: string;
  /** The operations that a kernel of its own would have saved so far. */
  missed: number;
  sized?: SizedKernel;
}

const UNROLL = 8;
/** About what building a kernel costs, in operations. */
const BUILD_COST = 4e7;
const MOST_SHAPES = 64;

/** Constant sizes halve the time of a tiny instance, and take a sixteenth off that of a large one. */
const savingOf = ({ cost }: Job): number => Math.min(cost, 4000 + cost / 16);

const general = new Map<string, Kernel>();
/** The most recently used comes last. */
const shapes = new Map<string, Shape>();
let latest: Shape | undefined;

export function kernelFor(job: Job): SizedKernel {
  const shape = shapeOf(job);
  const missed = shape.missed + Math.max(job.count, SHAPES[job.precision].lanes) * savingOf(job);
  if (missed >= BUILD_COST && shape.missed < BUILD_COST) shape.sized = withSizes(compile(job, true), job);
  shape.missed = missed;
  return (shape.sized ??= withSizes(generalKernel(job), job));
}

function shapeOf({ kernel, precision, shapeKey }: Job): Shape {
  if (latest?.shapeKey === shapeKey && latest.kernel === kernel && latest.precision === precision) return latest;
  const key = `${kernel} ${precision} ${shapeKey}`;
  latest = shapes.get(key) ?? { kernel, precision, shapeKey, missed: 0 };
  shapes.delete(key);
  shapes.set(key, latest);
  if (shapes.size > MOST_SHAPES) shapes.delete(shapes.keys().next().value!);
  return latest;
}

function generalKernel(job: Job): Kernel {
  const key = `${job.kernel} ${job.precision}`;
  if (!general.has(key)) general.set(key, compile(job, false));
  return general.get(key)!;
}

/** What to do, if this JavaScript engine cannot run the kernels. */
export function missingSupport(): string | undefined {
  const probe = new Code('probe', 0);
  probe.local('v128');
  if (typeof WebAssembly === 'object' && WebAssembly.validate(assemble([probe], false))) return undefined;
  return 'the wasm engine needs WebAssembly with SIMD: use a current browser, or Node without --jitless';
}

function compile(job: Job, specialised: boolean): Kernel {
  const remedy = missingSupport();
  if (remedy) throw new EngineUnavailableError(remedy);
  const program = job.build({ specialised, unroll: UNROLL });
  const { bytes, header } = printWasm(program, host.sharesMemory);
  const { inputs, outputs, sizes, settings } = program;
  return { module: new WebAssembly.Module(bytes), header, inputs, outputs, sizes, settings };
}

function withSizes(kernel: Kernel, job: Job): SizedKernel {
  const sizes = Int32Array.from(kernel.sizes, (name) => {
    if (job.sizes[name] === undefined) throw new Error(`the job has no size named ${name}`);
    return job.sizes[name];
  });
  return { kernel, sizes };
}
