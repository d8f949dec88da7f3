// From the iteration's outcome to the caller's units and the host.

import type { Steps } from '../../engines/tensor/ops/loops.js';
import { join, rowDots, type Real } from '../../engines/tensor/ops/values.js';
import { MULTIPLIER_KINDS, type Solution } from '../../problem/solution.js';
import { statusCode } from '../../problem/statuses.js';
import type { FloatArray } from '../../problem/types.js';
import { evaluate, evaluateAll } from './functions.js';
import type { Prepared } from './model.js';
import { hasStatus, type Outcome } from './outcome.js';
import { rowSpans, type Part, type Problem } from './problem.js';

/** Ends each instance's numbers. A GPU backend that fails may return zeros in silence, and status 0 is `solved`. */
const END_MARK = 77;

type Output = [target: FloatArray | Int32Array, rows: Real];

/** The numbers of an instance that was refused are zero. */
export function* writeAnswers(
  part: Part,
  { cost, blocks }: Problem,
  outcome: Outcome,
  solution: Solution,
): Steps<void> {
  const accepted = hasStatus(outcome, 'nonconvex').or(hasStatus(outcome, 'invalid')).not();
  const { x, y, status, iterations, residual } = outcome;
  const objective = accepted.select(evaluate(cost, x).values, 0);
  const values = accepted.select(evaluateAll(blocks, x).values, 0);
  const outputs: Output[] = [
    [solution.x, x.transpose()],
    [solution.objective, objective],
    [solution.dualObjective, objective.add(rowDots(y, y.abs().above(0).select(values, 0)))],
    [solution.status, status],
    [solution.iterations, iterations],
    [solution.residual, residual],
  ];
  const spans = rowSpans(part.batch);
  for (const kind of MULTIPLIER_KINDS) {
    const { start, length } = spans[kind];
    if (length > 0) outputs.push([solution.multipliers[kind], y.columns(start, length)]);
    if (length > 0 && kind === 'quadratic') outputs.push([solution.constraints, values.columns(start, length)]);
  }
  yield* readTogether(part, outputs);
  for (let i = part.start; i < part.start + part.length; i++) {
    if (solution.residual[i] > part.arena.huge / 2) solution.residual[i] = Infinity;
  }
}

export function inCallersUnits(outcome: Outcome, { model, costWeight, rowWeights, refusal }: Prepared): Outcome {
  const [accepted, infeasible] = [refusal.within(0), hasStatus(outcome, 'infeasible')];
  const x = outcome.x.mul(model.units);
  // A certificate has no cost in it.
  const y = outcome.y.mul(rowWeights).div(infeasible.select(1, costWeight));
  const representable = x.sum(1).add(y.sum(2)).isFinite();
  const finite = (value: Real): Real => accepted.and(value.isFinite()).select(value, 0);
  return {
    x: finite(x),
    y: finite(y),
    status: hasStatus(outcome, 'solved').and(representable.not()).select(statusCode('inaccurate'), outcome.status),
    residual: infeasible.or(hasStatus(outcome, 'unbounded')).select(x.arena.huge, outcome.residual),
    iterations: outcome.iterations,
  };
}

/** Brings all outputs back in one transfer. */
function* readTogether({ start, length, arena }: Part, outputs: Output[]): Steps<void> {
  const rows = outputs.map(([, value]) => value);
  const numbers = yield join([...rows, arena.constant(END_MARK)], 2);
  const width = numbers.length / length;
  for (let i = 1; i <= length; i++) {
    if (numbers[i * width - 1] !== END_MARK)
      throw new Error('the tensor engine got no answer back: the TensorFlow.js backend failed to run its ops');
  }
  let column = 0;
  for (const [target, { shape }] of outputs) {
    const size = shape[2];
    for (let i = 0; i < length; i++) {
      // Adding zero turns -0 into 0.
      for (let k = 0; k < size; k++) target[(start + i) * size + k] = numbers[i * width + column + k] + 0;
    }
    column += size;
  }
}
