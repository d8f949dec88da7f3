// The default method: de Leeuw's Newton iteration on the dual, with a verdict that is checked.

import { routine, when, type Mask } from '../../kernel/language.js';
import { finishIfNear, propose } from './candidate.js';
import { factorK, minimiseLagrangian } from './dual-function.js';
import { detectInfeasibility } from './infeasibility.js';
import { judgeCandidate, moveAnchor } from './judge.js';
import { searchLine } from './line-search.js';
import type { DualMethod } from './method.js';
import { findNewtonStep } from './newton.js';
import type { Schedule } from './schedule.js';

/** One iteration, in the lanes that are running. The first one's line is a single point: the start. */
export const iterate = routine('iterate', (method: DualMethod, schedule: Schedule): void => {
  const { model, dual, nnqp, line, proximal } = method;
  const lanes = schedule.running();

  const length = searchLine(line, lanes, (trial) => {
    line.findMultipliers(dual.y, trial, lanes);
    factorK(dual, proximal.rho.get(), lanes);
    minimiseLagrangian(dual, line, trial, proximal, lanes);
    model.evaluate(dual.x);
    return dual;
  });
  const ascent = findNewtonStep(nnqp, dual, lanes, lanes.and(length.ne(1)));
  propose(method, lanes);
  schedule.wait(finishIfNear(method, schedule.mayWait(), schedule.warm()));

  when(schedule.running(), () => {
    line.follow(dual, ascent);
    schedule.conclude(detectInfeasibility(method, schedule.running()), 'infeasible');
    judge(method, schedule, schedule.mayNotWait());
  });
});

function judge(method: DualMethod, schedule: Schedule, lanes: Mask): void {
  when(lanes, () => {
    const { optimal, residual, violation, anchorReady } = judgeCandidate(method, lanes);
    schedule.noteResidual(lanes, residual);
    schedule.conclude(optimal, 'solved');
    when(anchorReady, () => schedule.conclude(moveAnchor(method, anchorReady, violation), 'unbounded'));
  });
}
