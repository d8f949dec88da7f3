// A small fixed batch that a device must solve as the wasm engine does, before it is trusted with anything else.

import type { Job } from '../kernel/job.js';
import { solveJob } from './dual/job.js';
import { readProblem } from '../problem/batch.js';
import { EngineUnavailableError } from '../problem/errors.js';
import { DEFAULT_MAX_ITERATIONS, defaultTolerance } from '../problem/options.js';
import { emptySolution, type Solution } from '../problem/solution.js';
import { STATUSES } from '../problem/statuses.js';
import type { Precision } from '../problem/types.js';
import { wasm } from '../engines/wasm/runner.js';

/** More than two warps, and not a whole number of them. */
const COUNT = 70;

/** Fused and unfused arithmetic stop at slightly different points, each within the tolerance. */
const AGREEMENT: Record<Precision, number> = { float64: 1e-6, float32: 2e-3 };

/** It has every kind of constraint, shared and not. Instance 1 is invalid, and instance 2 is infeasible. */
function fixedProblem(): unknown {
  const each = <Value>(make: (i: number) => Value): Value[] => Array.from({ length: COUNT }, (_, i) => make(i));
  const matrix = (corner: number): number[][] => [
    [2, corner, 0],
    [corner, 1, 0],
    [0, 0, 3],
  ];
  return {
    objective: { a: matrix(0.5), b: each((i) => [i === 1 ? NaN : 4 * Math.cos(i), 4 * Math.sin(i), (i % 5) - 2]) },
    quadratic: { a: each((i) => [matrix(0), matrix(0.5 * Math.sin(i))]), c: each((i) => [i === 2 ? 1 : -1.5, -1.4]) },
    inequality: { a: [[1, 1, 0]], b: [1] },
    equality: { a: [[1, 0, 2]], b: [0.25] },
    bounds: { lower: -1.25, upper: 2 },
  };
}

function fixedJob(precision: Precision): { job: Job; solution: Solution } {
  const batch = readProblem(fixedProblem());
  const settings = { precision, tolerance: defaultTolerance(precision, false), maxIterations: DEFAULT_MAX_ITERATIONS };
  const { job, outputs } = solveJob(batch, settings, () => emptySolution(batch, COUNT, precision));
  return { job, solution: outputs };
}

/** Run `job` on the device, then call `judge`, which throws if the answers are not wasm's. */
export function selfCheck(precision: Precision, device: string): { job: Job; judge: () => void } {
  const { job, solution: actual } = fixedJob(precision);
  const judge = (): void => {
    const { job: reference, solution: expected } = fixedJob(precision);
    wasm.run(reference, { threads: 1 });
    const variables = expected.x.length / COUNT;
    const agrees = (i: number): boolean =>
      actual.status[i] === expected.status[i] &&
      (STATUSES[expected.status[i]] !== 'solved' ||
        expected.x
          .subarray(i * variables, (i + 1) * variables)
          .every((value, k) => Math.abs(value - actual.x[i * variables + k]) <= AGREEMENT[precision]));
    const wrong = COUNT - expected.status.filter((_, i) => agrees(i)).length;
    if (wrong === 0) return;
    const finding = `${device} and the wasm engine disagree on ${wrong} of ${COUNT} test problems in ${precision}`;
    throw new EngineUnavailableError(`${finding}: use another engine, and please report this`);
  };
  return { job, judge };
}
