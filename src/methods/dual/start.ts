// Where the iteration begins: at y = 0, at the caller's multipliers, or again at a candidate that fell short.

import {
  addScaled,
  copy,
  each,
  fill,
  has,
  maskVariable,
  num,
  range,
  read,
  readOrZero,
  routine,
  when,
} from '../../kernel/language.js';
import { MULTIPLIER_KINDS } from '../../problem/solution.js';
import { evaluateDual, evaluateRows } from './dual-function.js';
import { addCostSlope } from './newton.js';
import { seatSupport } from './nnqp/slots.js';
import { byKind, combineRows, copyOrigin, count, eachConstraint, linearOf, work } from './state.js';

/** Sets the candidate, and the proximal anchor, to where the caller would start. */
export const loadStart = routine('loadStart', () => {
  const { candidateX: x, candidateY: y, anchor } = work;
  copyOrigin(anchor);
  copy(x, anchor);
  fill(y, 0);
  work.isWarm.set(0);
  when(has('start'), () => {
    const [givenX, givenY] = [work.scratchA, work.certificate];
    readOrZero('start.status', work.scalar.asVector());
    const warm = maskVariable(work.scalar.get().eq(0).andNot(work.startsCold.getMask()));
    for (const kind of MULTIPLIER_KINDS) readOrZero(`start.${kind}`, byKind(givenY)[kind]);
    range(1, count.rows, (s) => {
      givenY.set(s, givenY.get(s).mul(work.sizes.get(s)).div(work.sizes.get(0)));
      warm.require(givenY.get(s).isFinite());
    });
    when(has('start.x'), () => {
      read('start.x', givenX);
      each(count.variables, (i) => warm.require(givenX.get(i).isFinite()));
      each(count.variables, (i) => anchor.setWhere(i, warm, givenX.get(i).div(work.units.get(i))));
      copy(x, anchor);
    });
    work.isWarm.setMask(warm);
    eachConstraint((s, free) => {
      const given = free ? givenY.get(s) : givenY.get(s).max(0);
      y.set(s, warm.and(work.isOn.cell(s).getMask()).select(given, 0));
    });
  });
});

/** Evaluates the dual function at the candidate's multipliers, given `gradient`, the Lagrangian's at `fromX`. */
function settleAtCandidate(): void {
  copy(work.fromY, work.candidateY);
  work.y.set(0, 0);
  fill(work.step, 0);
  fill(work.gradientRate, 0);
  work.stepLength.set(0);
  evaluateDual();
}

/** The rows must have been evaluated at the candidate. */
export const resumeAtCandidate = routine('resumeAtCandidate', () => {
  copy(work.fromX, work.candidateX);
  combineRows(work.gradient, work.candidateY);
  addCostSlope();
  settleAtCandidate();
  seatSupport();
});

export const begin = routine('begin', () => {
  const { fromX, gradient } = work;
  copyOrigin(fromX);
  fill(gradient, 0);
  when(has('start'), () =>
    when(
      count.centred,
      () => {
        evaluateRows(fromX);
        combineRows(gradient, work.candidateY);
      },
      // At the origin, a row's slope is its b.
      () => combineRows(gradient, work.candidateY, linearOf),
    ),
  );
  addScaled(gradient, num(1), linearOf(0));
  settleAtCandidate();
  work.seated.set(0);
  work.damped.set(0);
  when(has('start'), seatSupport);
});
