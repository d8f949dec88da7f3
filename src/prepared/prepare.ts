// The face of a prepared solver: its options, and its methods as the caller sees them.

import type { Binding } from '../engines/binding.js';
import type { Control } from '../engines/control.js';
import { GRADIENT_RULES, gradientsOf, type GradientOptions } from '../gradients/gradients.js';
import { choosePrecision } from '../methods/runners.js';
import { mismatch, readRecord } from '../problem/errors.js';
import { checkRules, OPTION_RULES, readOptions } from '../problem/options.js';
import { outlineOf } from '../problem/outline.js';
import { smoothed } from '../problem/smoothing.js';
import type { ProblemInput } from '../problem/types.js';
import { planPrepared } from './plan.js';
import { Solver } from './solver.js';
import type { PreparedSolver } from './types.js';
import { warmUp } from './warm-up.js';

const CONTROL_RULES = { signal: OPTION_RULES.signal, onProgress: OPTION_RULES.onProgress };

/** A solver that is dropped without `dispose` would keep its threads, and its memory on a GPU. */
const forgotten = new FinalizationRegistry((bindings: Binding[]) => bindings.forEach((binding) => binding.dispose()));

export function prepareSolver<P extends ProblemInput>(problem: P, given: unknown): PreparedSolver<P> {
  const { vary, ...rest } = readRecord(given, 'options', ['vary', ...Object.keys(OPTION_RULES)]);
  const checked = readOptions(rest, 'sync');
  const { engine, method } = checked;
  if (engine === 'tensor') throw mismatch('options.engine', 'wasm, native, cuda or webgpu for prepare', "'tensor'");
  if (method === 'paper') throw mismatch('options.method', 'default, dual or interior for prepare', "'paper'");
  const options = { ...checked, engine, precision: choosePrecision(checked) };
  const solver = new Solver(planPrepared(problem, vary, options), options);
  const [{ ready }] = solver.bindings;
  forgotten.register(solver, solver.bindings);
  try {
    if (!ready) warmUp(solver);
  } catch (error) {
    solver.dispose();
    throw error;
  }

  const outline = outlineOf(problem);
  const { layout, batch, inputs } = solver.plan;
  return {
    inputs: Object.freeze(Object.fromEntries(inputs.map(({ name, stream }) => [name, stream.data]))),
    solve: (values) => solver.solve(values),
    solveAsync: async (values, control) => solver.solveAsync(values, checkRules<Control>(control, CONTROL_RULES)),
    ready: async () => void (await ready),
    reset: (instances) => solver.reset(instances),
    gradients(outputs, own) {
      solver.checkFree();
      if (!solver.hasAnswer) throw new Error('the prepared solver has no answer yet: call solve before gradients');
      const { fields, threads } = GRADIENT_RULES;
      const chosen = { threads: options.threads, ...checkRules<GradientOptions>(own, { fields, threads }) };
      return gradientsOf(outline, layout, smoothed(batch, options), solver.result, outputs, chosen) as never;
    },
    dispose: () => solver.dispose(),
  };
}
