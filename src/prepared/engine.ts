// The engine of a prepared solver, which is settled once.

import { quickEngine } from '../engines/auto.js';
import type { Binding, Repeated } from '../engines/binding.js';
import type { FusedEngineName } from '../engines/runner.js';
import { bindOnWasm } from '../engines/wasm/binding.js';
import { millisecondsOf } from '../engines/wasm/schedule.js';
import { bindOnWebGpu } from '../engines/webgpu/binding.js';
import { checkWorkSize, RUNNERS } from '../methods/runners.js';
import { selfCheck } from '../methods/self-check.js';
import { EngineUnavailableError } from '../problem/errors.js';
import { columnsOf } from '../problem/solution.js';
import type { MethodPlan } from './plan.js';

/** Under `auto`, a call that is shorter than this on wasm is not worth seconds of a C compiler's time. */
const NATIVE_FROM_MILLISECONDS = 2;

export interface Bound {
  engine: FusedEngineName;
  binding: Binding;
}

/** What stands for the binding of an empty batch. */
const NO_WORK: Binding = {
  run() {},
  runAsync: async ({ onProgress }) => onProgress?.({ done: 0, total: 0 }),
  reload() {},
  dispose() {},
};

export function bindPlan(plan: MethodPlan, engine: FusedEngineName | 'auto', threads: number | undefined): Bound {
  const { job, varyingPorts, solution } = plan;
  checkWorkSize({ engine }, job.precision, job.workSize);
  const carried = plan.carried.filter(({ input, output }) => job.inputs[input]!.data === job.outputs[output]!.data);
  const columns = columnsOf(solution);
  const unread = carried.map(({ output }) => output).filter((port) => !columns.includes(job.outputs[port]!.data));
  const repeated = { job, varying: varyingPorts, carried, unread, threads };
  if (engine !== 'auto') return bindOn(engine, repeated);
  if (millisecondsOf(job) >= NATIVE_FROM_MILLISECONDS) {
    try {
      return bindOn('native', repeated);
    } catch (error) {
      if (!(error instanceof EngineUnavailableError)) throw error;
    }
  }
  return bindOn(quickEngine(), repeated);
}

function bindOn(engine: FusedEngineName, repeated: Repeated): Bound {
  if (repeated.job.count === 0) return { engine, binding: NO_WORK };
  if (engine === 'wasm') return { engine, binding: bindOnWasm(repeated) };
  if (engine === 'webgpu') return { engine, binding: bindOnWebGpu(repeated, selfCheck) };
  const runner = RUNNERS[engine];
  // A browser's stand-in has no `bind`, and says why when it is asked to compile.
  if (!runner.bind) runner.compile(repeated.job);
  return { engine, binding: runner.bind!(repeated) };
}
