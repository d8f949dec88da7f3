import { solveBatch, solveBatchAsync } from './methods/choose.js';
import type { Solved } from './methods/fused.js';
import { refuseExtraArguments } from './problem/arguments.js';
import { readProblem, type Batch } from './problem/batch.js';
import { convexified, convexifyOf } from './problem/convexify.js';
import { shapeOf } from './problem/field.js';
import { readOptions, type AsyncOptions, type Options, type SolveOptions } from './problem/options.js';
import { mergeArray, mergeLeadingAxes, PROJECTION_LABELS, projectionProblem } from './problem/projection.js';
import { arrayResult, shapeOutputs, type Result } from './problem/result.js';
import { rememberSmoothing } from './problem/smoothing.js';
import type { ConstraintsInput, Field, ProblemInput } from './problem/types.js';

/**
 * Solves one problem or a batch. Each instance gets its own status; only a mistake in the call itself throws.
 *
 * @param problem - Any field may have a leading batch axis [B, ...]. A field without one is shared.
 * @returns `x` is [B, n], or [n] if no field has a batch axis.
 * @example
 * ```ts
 * const result = solve({ objective: { b: [[3, 4], [0, -1]] }, quadratic: ball([0, 0], 1) });
 * result.counts.solved; // 2
 * result.at(0).x; // [-0.6, -0.8]
 * ```
 */
export function solve(problem: ProblemInput, options?: SolveOptions): Result {
  refuseExtraArguments('solve', arguments, 2);
  const checked = readOptions(options, 'sync');
  return solveNow(readProblem(problem), checked);
}

/**
 * As `solve`, but it leaves the event loop free, reports progress, and can be aborted. The problem's arrays are read
 * while it runs, so leave them unchanged until it ends.
 *
 * @example
 * ```ts
 * const problem = { objective: { a: [[2]], b: [[-2], [-4]] } };
 * const result = await solveAsync(problem, { signal: AbortSignal.timeout(60_000) });
 * result.at(1).x; // [2]
 * ```
 */
export async function solveAsync(problem: ProblemInput, options?: AsyncOptions): Promise<Result> {
  refuseExtraArguments('solveAsync', arguments, 2);
  const checked = readOptions(options, 'async');
  const batch = readProblem(problem);
  return resultOf(await solveBatchAsync(convexified(batch, checked.convexify), checked), batch, checked);
}

/**
 * Projects each point onto the feasible set. The result's `objective` is half the squared distance.
 *
 * @param points - [..., n]. The outputs have the same leading axes, and `at(i)` counts the points in row-major order.
 * @param constraints - A problem without `objective`. A field that differs by point has the points' leading axes.
 * @example
 * ```ts
 * project([[2, 0.5], [-1, -1]], { bounds: { lower: 0, upper: 1 } }).at(0).x; // [1, 0.5]
 * ```
 */
export function project(points: Field, constraints: ConstraintsInput, options?: SolveOptions): Result {
  refuseExtraArguments('project', arguments, 3);
  const checked = readOptions(options, 'sync');
  const problem = projectionProblem(points, constraints);
  const leading = shapeOf(points, 'points').slice(0, -1);
  if (leading.length < 2) return solveNow(readProblem(problem, PROJECTION_LABELS), checked);
  const [merged, start] = mergeLeadingAxes(leading, problem, checked.start, mergeArray);
  const batch = readProblem(merged, PROJECTION_LABELS);
  const result = solveNow(batch, { ...checked, start } as Options);
  return Object.assign(
    result,
    shapeOutputs(result, batch, ({ data }, shape) => ({ data, shape: [...leading, ...shape.slice(1)] })),
  );
}

const solveNow = (batch: Batch, options: Options): Result =>
  resultOf(solveBatch(convexified(batch, options.convexify), options), batch, options);

export function resultOf({ solution, engine, method }: Solved, batch: Batch, options: Options): Result {
  const result = arrayResult(solution, batch, engine, method);
  if (options.convexify) convexifyOf.set(result.x, options.convexify);
  rememberSmoothing(result, options);
  return result;
}
