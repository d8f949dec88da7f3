// Where the iteration begins: at y = 0, at the caller's multipliers, or again at a candidate that fell short.

import { copy, fill, routine, when, type Mask } from '../../kernel/language.js';
import { hasStart } from '../../model/start.js';
import type { DualMethod } from './method.js';

/** Begins at the candidate's multipliers, and at the cost's origin. */
export const begin = routine('begin', ({ model, line, nnqp, candidate }: DualMethod, lanes: Mask): void => {
  model.cost.copyOrigin(line.x);
  line.restAt(candidate.y, model.cost.linear);
  when(
    hasStart(),
    () => {
      model.findSlopesAtOrigin(line.x);
      model.applyTranspose(line.pull, candidate.y);
      nnqp.adoptSupport(lanes);
    },
    () => {
      fill(line.pull, 0);
      nnqp.emptyWorkingSet();
    },
  );
});

/** The rows must have been evaluated at the candidate. */
export const resume = routine('resume', ({ model, line, nnqp, candidate }: DualMethod, lanes: Mask): void => {
  copy(line.x, candidate.x);
  line.restAt(candidate.y, model.cost.slope);
  model.applyTranspose(line.pull, candidate.y);
  nnqp.adoptSupport(lanes);
});
