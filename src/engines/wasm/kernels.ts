// Compiles a job's program to a WebAssembly module.

import { assemble, Code } from '../../kernel/wasm/assembler.js';
import type { Header } from '../../kernel/wasm/header.js';
import { REGISTER_BYTES, SHAPES } from '../../kernel/wasm/opcodes.js';
import { printWasm } from '../../kernel/wasm/print.js';
import { EngineUnavailableError } from '../../problem/errors.js';
import { host } from '../host.js';
import type { AnyJob, Figures } from '../kernel-cache.js';
import { PortOrder, SizeOrder } from '../slots.js';
import { missingMemory } from './memory.js';
import { WORK_PER_MILLISECOND } from './schedule.js';

export interface Kernel {
  module: WebAssembly.Module;
  header: Header;
  inputs: PortOrder;
  outputs: PortOrder;
  sizes: SizeOrder;
  settings: readonly string[];
}

const UNROLL = 16;

export const WASM_FIGURES: Figures = {
  buildSeconds: 0.013,
  // Constant sizes halve the time of a tiny instance, and take a sixteenth off that of a large one.
  savedSeconds: ({ count, precision, cost }) =>
    (Math.max(count, SHAPES[precision].lanes) * Math.min(cost, 4000 + cost / 16)) / (1000 * WORK_PER_MILLISECOND),
  largeBatch: Infinity,
  mostShapes: 64,
};

/** What to do, if this JavaScript engine cannot run the kernels. */
export function missingSupport(): string | undefined {
  const probe = new Code('probe', 0);
  probe.local('v128');
  if (typeof WebAssembly === 'object' && WebAssembly.validate(assemble([probe], false))) return missingMemory();
  return 'the wasm engine needs WebAssembly with SIMD: use a current browser, or Node without --jitless';
}

export function buildKernel(job: AnyJob, specialised: boolean, amend?: (functions: Code[]) => void): Kernel {
  const remedy = missingSupport();
  if (remedy) throw new EngineUnavailableError(remedy);
  const program = job.build({ specialised, unroll: UNROLL, soloBytes: REGISTER_BYTES });
  const { bytes, header } = printWasm(program, host.sharesMemory, amend);
  return {
    module: new WebAssembly.Module(bytes),
    header,
    inputs: new PortOrder(program.inputs),
    outputs: new PortOrder(program.outputs),
    sizes: new SizeOrder(program.sizes),
    settings: program.settings,
  };
}
