// Finds the multipliers that might prove infeasibility. Cheap tests keep all of this off the common path.

import { copy, fill, largestOf, loop, maxNorm, routine, when } from '../../../kernel/language.js';
import { rowProduct } from '../dual-function.js';
import { eachShortfall, solveNnqp, startNnqp } from '../nnqp/active-set.js';
import { slot } from '../nnqp/slots.js';
import { count, eachConstraint, limits, onLanes, resetGoals, work } from '../state.js';
import { testCertificate } from './certificate.js';

/** Multipliers with no trace of the cost: two NNQPs from y = 0, the second on the violations that the first leaves. */
const findFreshCertificate = routine('findFreshCertificate', () => {
  const lanes = work.chosen.getMask();
  const { goals, savedRows } = work;
  copy(work.savedStep, work.step);
  work.savedSeated.set(work.seated.get());
  loop(0, count.slots, (k) => savedRows.set(k, slot(k).row.get()));

  fill(work.fromY, 0);
  resetGoals();
  loop(0, 2, () => {
    work.seated.set(0);
    startNnqp();
    onLanes(lanes, solveNnqp);
    eachShortfall((left, s) => goals.set(s, left));
  });
  eachConstraint((s, free) => work.certificate.set(s, free ? work.step.get(s) : work.step.get(s).max(0)));

  copy(work.fromY, work.y);
  copy(work.step, work.savedStep);
  work.seated.set(work.savedSeated.get());
  loop(0, count.slots, (k) => slot(k).row.set(savedRows.get(k)));
});

/** Tries y + d if it is huge or its combination is nearly level at x, and then a fresh y if it is huge. */
export const detectInfeasibility = routine('detectInfeasibility', () => {
  const { gradient: pull, gradientRate: push, candidateY } = work;
  const { far } = limits();
  const height = rowProduct(candidateY, work.values);
  const tilt = largestOf(count.variables, (i) => pull.get(i).add(push.get(i)).abs());
  const huge = maxNorm(candidateY).gt(far);
  const level = height.gt(tilt.mul(maxNorm(work.x, 1)).mul(far));
  const suspect = work.running.getMask().and(height.gt(0)).and(level.or(huge));
  when(suspect, () =>
    loop(0, 2, (fresh) => {
      const lanes = suspect.and(work.running.getMask()).and(huge.or(fresh.toNumber().eq(0)));
      when(lanes, () => {
        when(
          fresh,
          () => onLanes(lanes, findFreshCertificate),
          () => copy(work.certificate, candidateY),
        );
        onLanes(lanes, testCertificate);
      });
    }),
  );
});
