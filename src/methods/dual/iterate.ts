// The default method: de Leeuw's Newton iteration on the dual, with a verdict that is checked.

import { copyWhere, maxNorm, num, routine, setting, when, whileAny, type Mask } from '../../kernel/language.js';
import { admit, hasIterationsLeft, planFirstAttempt, planNextAttempt, rewardProgress } from './attempts.js';
import { evaluateRows } from './dual-function.js';
import { searchLine } from './line-search.js';
import { addCostSlope, findNewtonStep, measurePull, proposeCandidate } from './newton.js';
import { parkIfNear } from './parking.js';
import { prepare } from './prepare/index.js';
import { begin, loadStart, resumeAtCandidate } from './start.js';
import { limits, onLanes, work } from './state.js';
import { clearAnswer, conclude, hasStatus, keepAnswer, writeAnswer } from './verdicts/answer.js';
import { detectInfeasibility } from './verdicts/infeasibility.js';
import { detectEndlessDescent } from './verdicts/ray.js';
import { measureCandidate } from './verdicts/residual.js';

const RHO_FALL = 10;

const running = (): Mask => work.running.getMask();

/** The whole solve of one group of instances. */
export function solveGroup(): void {
  clearAnswer();
  planFirstAttempt();
  whileAny(() => work.pending.getMask(), attempt);
  writeAnswer();
}

function attempt(): void {
  prepare();
  loadStart();
  admit();
  when(running(), begin);
  whileAny(
    () => running().or(work.parked.getMask()),
    () => {
      whileAny(running, iterate);
      when(work.parked.getMask(), judgeParked);
    },
  );
  planNextAttempt();
}

function iterate(): void {
  work.iterations.setWhere(running(), work.iterations.get().add(1));
  findNewtonStep();
  proposeCandidate();
  parkIfNear();
  when(running(), () => {
    measurePull();
    detectInfeasibility();
    addCostSlope();
    const careful = running().and(work.careful.getMask());
    when(careful, () => {
      onLanes(careful, judgeCandidate);
      moveAnchor();
    });
    work.running.setMask(running().and(hasIterationsLeft()));
    searchLine();
  });
}

/** Keeps the chosen lanes' candidate if it is their best so far, and ends those where it is optimal. */
const judgeCandidate = routine('judgeCandidate', () => {
  const lanes = work.chosen.getMask();
  evaluateRows(work.candidateX);
  measureCandidate();
  const residual = work.residual.get();
  const optimal = lanes.and(residual.le(setting('tolerance'))).and(work.proximalPull.get().le(limits().settled));
  const better = optimal.or(lanes.and(residual.lt(work.bestResidual.get())));
  keepAnswer(better, work.candidateX, work.candidateY);
  work.bestResidual.setWhere(better, residual);
  rewardProgress(lanes, residual);
  conclude(optimal, 'solved');
});

const judgeParked = routine('judgeParked', () => {
  const parked = work.parked.getMask();
  onLanes(parked, judgeCandidate);
  work.parked.set(0);
  work.careful.set(1);
  work.running.setMask(parked.andNot(hasStatus('solved')).and(hasIterationsLeft()));
  when(running(), resumeAtCandidate);
});

/** Once the problem with the proximal term is solved well enough, that term moves to the candidate and weakens. */
const moveAnchor = routine('moveAnchor', () => {
  const [rho, tolerance] = [work.rho.get(), setting('tolerance')];
  const innerGoal = work.proximalPull.get().mul(0.5).max(tolerance);
  const ready = running().and(rho.gt(0)).and(work.innerResidual.get().lt(innerGoal));
  when(ready, () => {
    onLanes(ready, detectEndlessDescent);
    const moves = ready.andNot(work.chosen.getMask());
    copyWhere(moves, work.anchor, work.candidateX);
    const least = num(limits().leastRho).div(maxNorm(work.candidateX, 1));
    work.rho.setWhere(moves, rho.div(RHO_FALL).max(least));
    // The step belongs to the old problem, so it is taken whole.
    work.ascent.setWhere(moves, 0);
  });
});
