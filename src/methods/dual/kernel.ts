// The whole solve of one group of instances: the attempts, and the waiting, around the iteration.

import { copy, maskVariable, setting, when, whileAny, type Mask } from '../../kernel/language.js';
import type { HugeCosts } from '../../model/huge-costs.js';
import type { Model } from '../../model/model.js';
import { Preparation, prepare } from '../../model/preparation.js';
import { loadStart } from '../../model/start.js';
import { thresholds } from '../../model/thresholds.js';
import { writeAnswer, type Answer } from '../../model/verdicts/answer.js';
import { DEFAULT_MAX_ITERATIONS } from '../../problem/options.js';
import { iterate } from './iterate.js';
import { judgeCandidate } from './judge.js';
import { DualMethod } from './method.js';
import { Schedule, type Attempt } from './schedule.js';
import type { Remember } from './shortcuts/coupled.js';
import { begin, resume } from './start.js';

export function dualKernel(model: Model, remember?: Remember): () => void {
  const [preparation, method] = [new Preparation(model), new DualMethod(model, remember)];
  const { memory } = method.shortcut;
  const schedule = new Schedule(method.answer, method.nnqp);
  return () => {
    const attempt = {
      lanes: maskVariable(true),
      cold: maskVariable(false),
      keepsUnits: maskVariable(false),
      keepsCosts: maskVariable(setting('maxIterations').eq(0)),
    };
    method.answer.clear();
    memory?.begin();
    method.nnqp.grant(setting('maxIterations').div(DEFAULT_MAX_ITERATIONS).max(1));
    whileAny(
      () => attempt.lanes,
      () => {
        makeAttempt(preparation, method, schedule, attempt);
        memory?.endAttempt(method.answer);
        const next = schedule.attemptAfter(attempt, restoreCosts(preparation.hugeCosts, method.answer, attempt.lanes));
        for (const key of ['lanes', 'cold', 'keepsUnits', 'keepsCosts'] as const) attempt[key].set(next[key]);
      },
    );
    writeAnswer(method.answer);
  };
}

/** Returns the lanes whose lowered costs gave a verdict that does not carry over. Only an answer that does keeps its residual. */
function restoreCosts(hugeCosts: HugeCosts, answer: Answer, lanes: Mask): Mask {
  const misled = maskVariable(false);
  when(hugeCosts.arePossible, () => {
    const [solved, unbounded] = [answer.hasStatus('solved'), answer.hasStatus('unbounded')];
    const lowered = lanes
      .and(hugeCosts.lowered.get())
      .and(solved.or(unbounded).or(answer.hasStatus('iteration-limit')));
    when(lowered, () => {
      const lost = lowered.andNot(hugeCosts.restore(answer.point, answer.cost, lowered).and(solved));
      misled.set(lost.and(solved.or(unbounded)));
      answer.setStatus(lost, 'iteration-limit');
      answer.residual.setWhere(lost, thresholds().huge);
    });
  });
  return misled;
}

function makeAttempt(preparation: Preparation, method: DualMethod, schedule: Schedule, attempt: Attempt): void {
  const { model, candidate, proximal } = method;
  const admission = prepare(preparation, attempt.keepsUnits, attempt.keepsCosts);
  const warm = loadStart(model, candidate, attempt.cold.or(preparation.hugeCosts.lowered.get()));
  const singular = model.cost.definite.get().not();
  proximal.rho.setMask(singular);
  // The anchor moves only when a candidate is judged.
  schedule.admit(attempt.lanes, admission, warm, singular);
  when(method.shortcut.exists, () => {
    const first = schedule.running().andNot(attempt.cold);
    when(first, () => schedule.waitAfter(method.shortcut.take(first, warm)));
  });
  copy(proximal.anchor, candidate.x);

  when(schedule.running(), () => begin(method, schedule.running()));
  whileAny(
    () => schedule.running().or(schedule.waiting()),
    () => {
      whileAny(
        () => schedule.running(),
        () => {
          schedule.countIteration();
          iterate(method, schedule);
          schedule.stopExhausted();
        },
      );
      when(schedule.waiting(), () => judgeWaiting(method, schedule));
    },
  );
}

function judgeWaiting(method: DualMethod, schedule: Schedule): void {
  const lanes = schedule.waiting();
  const { optimal, residual } = judgeCandidate(method, lanes);
  schedule.noteResidual(lanes, residual);
  schedule.conclude(optimal, 'solved');
  schedule.endWait(optimal);
  when(schedule.running(), () => resume(method, schedule.running()));
}
