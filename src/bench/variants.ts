// The calls that are timed on a batch. Each is verified before it is handed out.

import { gradients, type GradientOptions, type Gradients } from '../arrays.js';
import type { Problem } from '../problem/types.js';
import { solve } from '../solve.js';
import { filled, withCopiedConstraints, type DenseProblem } from './dense.js';
import { callOf, dataFor, isCpuKernel, optionsOf, type Entrant } from './entrants.js';
import type { Variant } from './report.js';
import { quantile } from './timing.js';
import { verify, type Accuracy } from './verify.js';
import { perturbed } from './workloads.js';

export interface Verified {
  run(): unknown;
  accuracy: Accuracy;
}

async function solving(entrant: Entrant, problem: DenseProblem, before?: DenseProblem): Promise<Verified> {
  const start = before && (await callOf(entrant, dataFor(entrant, before))());
  const run = callOf(entrant, dataFor(entrant, problem), start);
  // These may specialise their kernel on a second call, so that is the one to judge.
  if (isCpuKernel(entrant)) await run();
  return { run, accuracy: verify(problem, await run(), entrant.precision) };
}

/**
 * Compares the gradient of sum(x) in `objective.b`, summed over each instance, with central differences. A quantile
 * is judged, because differences are wrong wherever they straddle a change of the active set.
 */
function verifyGradient(problem: DenseProblem, gradient: ArrayLike<number>, mostError: number): void {
  const step = 1e-4;
  const { data, shape } = problem.objective.b;
  const [count, n] = shape;
  const [below, above] = [-step, step].map((shift) => {
    return solve({ ...problem, objective: { ...problem.objective, b: filled(shape, (k) => data[k] + shift) } }).x.data;
  });
  const errors = Array.from({ length: count }, (_, i) => {
    let difference = 0;
    for (let k = i * n; k < (i + 1) * n; k++) difference += gradient[k] - (above[k] - below[k]) / (2 * step);
    return Math.abs(difference) / n;
  });
  if (!(quantile(errors, 0.9) <= mostError)) throw new Error('the gradient disagrees with central differences');
}

async function differentiating(entrant: Entrant, problem: DenseProblem): Promise<Verified> {
  const { accuracy } = await solving(entrant, problem);
  const given: Problem = dataFor(entrant, problem);
  // Only the CPU kernels are entered for this variant.
  const options = optionsOf(entrant) as GradientOptions;
  const loss = { x: filled(problem.objective.b.shape, () => 1) };
  const run = (): Gradients => gradients(given, solve(given, options), loss, options);
  verifyGradient(problem, run().objective.b.data, entrant.precision === 'float64' ? 1e-4 : 1e-2);
  return { run, accuracy };
}

export const VARIANTS: Record<Variant, (entrant: Entrant, problem: DenseProblem) => Promise<Verified>> = {
  cold: (entrant, problem) => solving(entrant, problem),
  'warm start': (entrant, problem) => solving(entrant, problem, perturbed(problem)),
  'constraints copied': (entrant, problem) => solving(entrant, withCopiedConstraints(problem)),
  'forward and backward': differentiating,
};
