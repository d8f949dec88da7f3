// An instance that does not finish starts again, as on the fused engines: cold if it was warm, and then in the
// caller's own units. All attempts together stay within `maxIterations`.

import { choose } from '../../engines/tensor/ops/loops.js';
import type { Mask, Real } from '../../engines/tensor/ops/values.js';
import { COLD_PATIENCE, HALVING_PATIENCE, WARM_PATIENCE } from '../dual/thresholds.js';
import { hasStatus, type Outcome } from './outcome.js';

export interface Attempt {
  /** The instances that take part. */
  pending: Mask;
  warm: Mask;
  /** Whether any variable has a unit other than the caller's. */
  rescaled: Mask;
}

export interface Budget {
  /** The attempt ends with this iteration, unless the residual falls below `milestone` first. */
  last: Real;
  milestone: Real;
}

const isUnfinished = (outcome: Outcome): Mask =>
  hasStatus(outcome, 'inaccurate').or(hasStatus(outcome, 'iteration-limit'));

/** An attempt that another may follow leaves it about half of the iterations. */
export function firstBudget({ warm, rescaled }: Attempt, done: Real, maxIterations: number): Budget {
  const left = done.neg().add(maxIterations);
  const share = warm.select(WARM_PATIENCE, rescaled.select(left.mul(0.5).floor().atLeast(COLD_PATIENCE), left));
  return { last: done.add(share.atMost(left)), milestone: done.arena.constant(1) };
}

/** Slow but steady progress is worth more than a new start. */
export function rewardProgress(budget: Budget, residual: Real, iterations: Real, maxIterations: number): Budget {
  const last = iterations.add(HALVING_PATIENCE).atMost(maxIterations).atLeast(budget.last);
  return choose(residual.below(budget.milestone), { last, milestone: residual.mul(0.5) }, budget);
}

/** What stands after a further attempt: a verdict, or else the better point. Both are in the caller's units. */
export function merge(earlier: Outcome, recent: Outcome, { pending }: Attempt): Outcome {
  const decided = isUnfinished(recent).not().and(hasStatus(recent, 'nonconvex').not());
  const better = decided.or(recent.residual.below(earlier.residual)).or(hasStatus(earlier, 'nonconvex'));
  return { ...choose(pending.and(better), recent, earlier), iterations: recent.iterations };
}

/** Who tries again, and in whose units. */
export function planNextAttempt(
  { pending, warm, rescaled }: Attempt,
  outcome: Outcome,
  maxIterations: number,
): { pending: Mask; keepsUnits: Mask } {
  const unfinished = isUnfinished(outcome).and(outcome.iterations.below(maxIterations));
  // Scaling can magnify the rounding on a diagonal into a negative eigenvalue.
  const doubted = hasStatus(outcome, 'nonconvex').or(unfinished.and(warm.not()));
  const keepsUnits = pending.and(rescaled).and(doubted);
  return { pending: keepsUnits.or(pending.and(unfinished).and(warm)), keepsUnits };
}
