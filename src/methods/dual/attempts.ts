// An instance that does not finish starts again: cold if it was warm, and then in the caller's own units, because
// entries that are only rounding can mislead the scaling. All attempts together stay within `maxIterations`.

import { routine, setting, type Mask, type Num } from '../../kernel/language.js';
import { statusCode } from '../../problem/statuses.js';
import { work } from './state.js';
import { COLD_PATIENCE, HALVING_PATIENCE, WARM_PATIENCE } from './thresholds.js';
import { conclude, hasStatus } from './verdicts/answer.js';

export const hasIterationsLeft = (): Mask => work.iterations.get().lt(work.lastIteration.get());

/** Slow but steady progress is worth more than a new start. */
export function rewardProgress(lanes: Mask, residual: Num): void {
  const halved = lanes.and(residual.lt(work.milestone.get()));
  const until = work.iterations.get().add(HALVING_PATIENCE).min(setting('maxIterations'));
  work.milestone.setWhere(halved, residual.mul(0.5));
  work.lastIteration.setWhere(halved, work.lastIteration.get().max(until));
}

export function planFirstAttempt(): void {
  work.pending.set(1);
  work.startsCold.set(0);
  work.keepsUnits.set(0);
}

/**
 * Refuses invalid and nonconvex instances, and starts the other pending ones. A cost that is not safely definite gets
 * the proximal term.
 */
export const admit = routine('admit', () => {
  const [pending, done] = [work.pending.getMask(), work.iterations.get()];
  const convex = work.costConvex.getMask().and(work.rowsConvex.getMask());
  const valid = work.costValid.getMask().and(work.rowsValid.getMask()).and(work.centersValid.getMask());
  work.running.setMask(pending);
  work.status.setWhere(pending, statusCode('iteration-limit'));
  conclude(pending.andNot(convex).and(done.eq(0)), 'nonconvex');
  conclude(valid.not(), 'invalid');
  work.rho.setMask(work.costDefinite.getMask().not());
  work.careful.set(work.rho.get());
  work.milestone.set(1);

  const left = setting('maxIterations').sub(done);
  const coldShare = work.rescaled.getMask().select(left.mul(0.5).round().max(COLD_PATIENCE), left);
  work.lastIteration.set(done.add(work.isWarm.getMask().select(WARM_PATIENCE, coldShare).min(left)));
  // Without iterations, the start itself is the candidate.
  const running = work.running.getMask();
  work.parked.setMask(running.andNot(hasIterationsLeft()));
  work.running.setMask(running.and(hasIterationsLeft()));
});

export const planNextAttempt = routine('planNextAttempt', () => {
  const unfinished = hasStatus('iteration-limit').and(work.iterations.get().lt(setting('maxIterations')));
  // Scaling can magnify the rounding on a diagonal into a negative eigenvalue.
  const doubted = hasStatus('nonconvex').and(work.rescaled.getMask());
  work.pending.setMask(unfinished.or(doubted));
  work.keepsUnits.setWhere(doubted.or(unfinished.andNot(work.isWarm.getMask())), 1);
  work.startsCold.setWhere(unfinished, 1);
});
