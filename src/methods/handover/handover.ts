// What becomes of the instances that the first method leaves. A batch that has none pays for one look at its statuses.

import type { Batch } from '../../problem/batch.js';
import type { FusedMethod, Options } from '../../problem/options.js';
import { hasFactor } from '../../problem/parts.js';
import type { Solution } from '../../problem/solution.js';
import type { WarmStart } from '../../problem/start.js';
import { statusCode } from '../../problem/statuses.js';
import { Instances } from './instances.js';
import { withLoweredCosts } from './lowered-costs.js';
import { withRemainders } from './remainders.js';
import { DOUBTED_WITH_FACTOR, isHurried, isTall, SOLVED, UNFINISHED, VERDICTS } from './rules.js';

/** One more solve, with the caller's options but for these. */
export interface Request {
  batch: Batch;
  method: FusedMethod;
  start?: WarmStart;
  maxIterations?: number;
  /** It takes the whole batch, and so the caller's engine. A few instances would not repay a compiler's time. */
  isWhole?: boolean;
}

/** Each request gets its solution, or nothing if the method refuses the problem, as the dual one does cones. */
export type Handover = Generator<Request, void, Solution | undefined>;

/** It changes the solution in place. */
export function handOver(batch: Batch, options: Options, first: FusedMethod, solution: Solution): Handover | undefined {
  // Every other way changes the rows or the cost, and so the barrier's answer.
  if (options.smoothing) return undefined;
  if (first === 'dual' && hasFactor(batch.fields)) return polish(batch, solution);
  const { method = 'default' } = options;
  if (isHurried(options) || !Instances.withStatus(solution, UNFINISHED)) return undefined;
  if (method === 'default') return tryAgain(batch, first, solution);
  return first === 'interior' ? solveWithLoweredCosts(batch, solution) : undefined;
}

function* polish(batch: Batch, solution: Solution): Handover {
  const doubted = Instances.withStatus(solution, DOUBTED_WITH_FACTOR);
  if (!doubted) return;
  const start = doubted.startFrom(solution, batch);
  const polished = yield { batch: doubted.of(batch), method: 'interior', start, isWhole: true };
  if (!polished) return;
  doubted.numbers.forEach((i, k) => (polished.iterations[k] += solution.iterations[i]));
  doubted.put(polished, solution);
}

function* tryAgain(batch: Batch, first: FusedMethod, solution: Solution): Handover {
  const other = first === 'dual' ? 'interior' : 'dual';
  if (first === 'interior') yield* solveWithLoweredCosts(batch, solution);
  yield* solveWithRemainders(batch, first, solution);
  const left = Instances.withStatus(solution, UNFINISHED);
  const second = left && !isTall(batch, first) && (yield { batch: left.of(batch), method: other });
  if (second) left.put(second, solution, (k) => VERDICTS.includes(second.status[k]));
  if (second) yield* solveWithRemainders(batch, other, solution);
}

function* solveWithLoweredCosts(batch: Batch, solution: Solution): Handover {
  const precision = solution.x instanceof Float32Array ? 'float32' : 'float64';
  const changed = withLoweredCosts(batch, Instances.withStatus(solution, UNFINISHED)!, precision);
  const found = changed && (yield { batch: changed.batch, method: 'interior' });
  if (!found) return;
  changed.restore(found);
  changed.instances.put(found, solution, (k) => SOLVED.includes(found.status[k]));
}

function* solveWithRemainders(batch: Batch, method: FusedMethod, solution: Solution): Handover {
  for (const drops of [false, true]) {
    const left = Instances.withStatus(solution, UNFINISHED);
    const changed = left && withRemainders(batch, left, drops);
    const found = changed && (yield { batch: changed.batch, method });
    if (!found) return;
    const { instances } = changed;
    changed.restoreMultipliers(found);
    const start = Instances.all(instances.numbers.length).startFrom(found, batch);
    // An answer counts only as far as it passes on the rows as given.
    const judged = yield { batch: instances.of(batch), method, start, maxIterations: 0 };
    if (judged)
      instances.put({ ...judged, iterations: found.iterations }, solution, (k, i) => isBetter(judged, k, solution, i));
  }
}

const isBetter = (own: Solution, k: number, whole: Solution, i: number): boolean =>
  SOLVED.includes(own.status[k]) || (own.status[k] === statusCode('inaccurate') && own.residual[k] < whole.residual[i]);
