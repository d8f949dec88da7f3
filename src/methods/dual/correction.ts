// Takes the candidate's errors of second order out, with the factors that its Newton step has left.
//
// Along the shift, row s curves away from its tangent by shift'A_s shift / 2, and the step d turns the Lagrangian's
// slope by the sum of d_s A_s shift. With both in it, the NNQP is solved on from where it stands.

import { addProduct, addScaled, dot, fill, loop, routine, when } from '../../kernel/language.js';
import { proposeCandidate } from './newton.js';
import { addPull, refreshGoals, solveNnqp } from './nnqp/active-set.js';
import { count, matrixOf, onLanes, resetGoals, work } from './state.js';

/** Corrects the chosen lanes' step, shift and candidate, for about half the work of an iteration. */
export const correctCandidate = routine('correctCandidate', () => {
  const { goals, values, shift, step, scratchA: bent, scratchB: turn } = work;
  const lanes = work.chosen.getMask();
  fill(turn, 0);
  resetGoals();
  loop(1, count.curved, (s) => {
    const bends = lanes.andNot(work.candidateY.get(s).eq(0).and(step.get(s).eq(0)));
    when(bends, () => {
      fill(bent, 0);
      addProduct(bent, matrixOf(s), shift);
      goals.setWhere(s, bends, values.get(s).mulAdd(0.5, dot(bent, shift)));
      addScaled(turn, step.get(s), bent);
    });
  });
  refreshGoals();
  addPull(lanes, turn);
  onLanes(lanes, solveNnqp);
  proposeCandidate();
});
