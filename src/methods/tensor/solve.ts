// One part of a batch, from its fields to its answers.

import { countOf, type Steps } from '../../engines/tensor/ops/loops.js';
import type { Mask, Real } from '../../engines/tensor/ops/values.js';
import type { Solution } from '../../problem/solution.js';
import type { WarmStart } from '../../problem/start.js';
import { statusCode } from '../../problem/statuses.js';
import { inCallersUnits, writeAnswers } from './answers.js';
import { firstBudget, merge, planNextAttempt, type Attempt } from './attempts.js';
import type { Iterate } from './dual.js';
import { iterate, type Control } from './iterate.js';
import { prepare, type Prepared } from './model.js';
import type { Outcome } from './outcome.js';
import { ceilingOf } from './prices.js';
import { loadProblem } from './problem.js';
import { loadRows, loadStream, rowCount, rowSpans, type Part } from './rows.js';
import { floorOf } from './shares.js';

export interface Settings extends Control {
  tolerance: number;
  start?: WarmStart;
}

/** Solves the part's instances, and writes them to their places in the solution. */
export function* solvePart(part: Part, settings: Settings, solution: Solution): Steps<void> {
  const problem = loadProblem(part);
  const { arena } = part;
  const { tolerance, maxIterations } = settings;
  const mark = arena.mark();
  let [pending, start] = [arena.constant(1).above(0), settings.start];
  let keepsUnits: Mask | undefined;
  let outcome: Outcome | undefined;
  do {
    const prepared: Prepared = yield* prepare(problem, rowSpans(part.batch).equality, tolerance, keepsUnits);
    const { warm, ...first } = firstIterate(part, prepared, start);
    const attempt: Attempt = { pending, warm, rescaled: prepared.rescaled };
    const iterations: Real = outcome?.iterations ?? arena.constant(0);
    const refusal = pending.select(prepared.refusal, statusCode('iteration-limit'));
    const budget = firstBudget(attempt, iterations, maxIterations);
    const scaled = yield* iterate(prepared.model, first, { refusal, iterations, budget }, settings);
    const recent = inCallersUnits(scaled, prepared);
    outcome = outcome ? merge(outcome, recent, attempt) : recent;
    ({ pending, keepsUnits } = planNextAttempt(attempt, outcome, maxIterations));
    start = undefined;
    arena.release(mark, [outcome, pending, keepsUnits]);
  } while ((yield* countOf(pending.ones())) > 0);
  yield* writeAnswers(part, problem, outcome, solution);
}

function firstIterate(
  part: Part,
  prepared: Prepared,
  start: WarmStart | undefined,
): Pick<Iterate, 'x' | 'y' | 'rho'> & { warm: Mask } {
  const { batch, arena, length } = part;
  const { model, costWeight, rowWeights, singular } = prepared;
  const n = batch.variables;
  const rho = singular.spread(length);
  const cold = model.cost.center?.spread(length) ?? arena.zeros(length, n, 1);
  if (!start) return { x: cold, y: arena.zeros(length, 1, rowCount(batch)), rho, warm: arena.constant(0).above(0) };
  const x = start.x ? loadStream(part, start.x, n, 1).div(model.units) : cold;
  const y = loadRows(part, start.multipliers, -1).mul(costWeight).div(rowWeights);
  const status = start.status ? loadStream(part, start.status, 1, 1) : arena.constant(0);
  const warm = status
    .abs()
    .within(0)
    .and(x.sum(1).add(y.sum(2)).isFinite());
  const ceiling = model.prices && ceilingOf(model.prices);
  const allowed = (ceiling ? y.atMost(ceiling) : y).atLeast(floorOf({ ...model, ceiling }));
  return {
    x: warm.select(x, cold),
    y: warm.select(allowed.mul(model.live), 0),
    rho,
    warm,
  };
}
