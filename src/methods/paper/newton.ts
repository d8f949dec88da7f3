// De Leeuw's safeguarded Newton iteration, which maximises a concave function over y >= 0.

import type { TraceRow } from '../../problem/solution.js';
import type { Vector } from './arithmetic.js';
import type { Concave, Point } from './concave.js';
import { nonnegativeStep } from './nonnegative-qp.js';
import { MOST_BISECTIONS } from './thresholds.js';

export interface NewtonSettings {
  /** Both the ridge of the subproblem and the least rise that keeps the iteration going. */
  eps: number;
  maxIterations: number;
}

export interface Ascent<At> {
  last: At;
  /** A row for each iteration. */
  trace: TraceRow[];
  /** Whether the paper's stopping rule ended it, and not the limit or a breakdown. */
  levelled: boolean;
}

/** Work that can be put aside between its steps. */
export type Pausable<Outcome> = Generator<void, Outcome, void>;

export function runToEnd<Outcome>(work: Pausable<Outcome>): Outcome {
  for (;;) {
    const next = work.next();
    if (next.done) return next.value;
  }
}

/** Pauses after each iteration. */
export function* maximise<At extends Point>(
  h: Concave<At>,
  start: At,
  { eps, maxIterations }: NewtonSettings,
): Pausable<Ascent<At>> {
  const trace: TraceRow[] = [];
  let [point, previous] = [start, -Infinity];
  for (let iteration = 1; iteration <= maxIterations && Number.isFinite(point.value); iteration++) {
    const direction = nonnegativeStep(h, point, h.arithmetic.round(eps));
    if (!direction) break;
    const { step, next } = searchSegment(h, point, direction);
    trace.push({ iteration, value: point.value, step });
    if (point.value - previous < eps) return { last: point, trace, levelled: true };
    [point, previous] = [next, point.value];
    yield;
  }
  return { last: point, trace, levelled: false };
}

/** The maximum of h from y to y + direction: the far end if h still rises there, or else where its slope changes sign. */
function searchSegment<At extends Point>(h: Concave<At>, from: At, direction: Vector): { step: number; next: At } {
  const { arithmetic } = h;
  const pointAt = (step: number): At => h.at(arithmetic.accumulate(from.y.slice(), step, direction));
  const rises = (point: At): boolean =>
    Number.isFinite(point.value) && arithmetic.dot(direction, point.gradient()) >= 0;
  const end = pointAt(1);
  if (rises(end)) return { step: 1, next: end };
  let [low, high, next] = [0, 1, from];
  if (!rises(from)) return { step: 0, next };
  // h is level at its maximum, so half of the digits of the step give all of the digits of h.
  for (let trial = 0; trial < MOST_BISECTIONS && high - low > Math.sqrt(arithmetic.epsilon) * high; trial++) {
    const step = (low + high) / 2;
    const middle = pointAt(step);
    if (rises(middle)) [low, next] = [step, middle];
    else high = step;
  }
  return { step: low, next };
}
