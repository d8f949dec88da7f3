import * as tf from '@tensorflow/tfjs';
import { refuseExtraArguments } from '../problem/arguments.js';
import { shapeOf } from '../problem/field.js';
import type { FieldName } from '../problem/layout.js';
import { readOptions, type AsyncOptions, type Options, type SolveOptions } from '../problem/options.js';
import {
  mergeArray,
  mergeLeadingAxes,
  PROJECTION_LABELS,
  projectionProblem,
  type Merge,
} from '../problem/projection.js';
import { shapeOutputs } from '../problem/result.js';
import type { ConstraintsInput, ProblemInput } from '../problem/types.js';
import { isTensorToShift, readTensorProblem, shareOf, type TensorProblem } from './batch.js';
import { solveOnDevice, staysOnDevice } from './on-device.js';
import { solveOnHost, solveOnHostAsync } from './on-host.js';
import { operation, type Backward } from './operation.js';
import { listDifferentiable, mapStart, nameDifferentiable, type TensorResult } from './result.js';
import type { Adjoint } from './run.js';
import { checkTensor, isTensor, type TensorField } from './tensors.js';

/**
 * Solves one problem or a batch. Each instance gets its own status; only a mistake in the call itself throws.
 * `x`, `objective`, `dualObjective`, `constraints`, `multipliers` and `violations` are differentiable in every tensor field.
 *
 * @param problem - Any field may have a leading batch axis [B, ...]. A field without one is shared.
 * @returns `x` is [B, n], or [n] if no field has a batch axis.
 * @example
 * ```ts
 * const total = (b: tf.Tensor) => solve({ objective: { a: [[2, 0], [0, 4]], b } }).x.sum();
 * tf.grad(total)(tf.tensor([1, 1])).arraySync(); // [-0.5, -0.25]
 * ```
 */
export function solve(problem: ProblemInput<TensorField>, options?: SolveOptions<TensorField>): TensorResult {
  refuseExtraArguments('solve', arguments, 2);
  const checked = readOptions(options, 'sync');
  return solveOnTape(readTensorProblem(problem, {}, checked.convexify), checked);
}

/**
 * As `solve`, but it leaves the event loop free, reports progress, and can be aborted. It has no gradient, because
 * TensorFlow.js records only synchronous code. The problem's tensors may be disposed as soon as it has been called.
 *
 * @example
 * ```ts
 * const result = await solveAsync({ objective: { a: [[2]], b: tf.tensor([[-2], [-4]]) } });
 * result.x.arraySync(); // [[1], [2]]
 * ```
 */
export async function solveAsync(
  problem: ProblemInput<TensorField>,
  options?: AsyncOptions<TensorField>,
): Promise<TensorResult> {
  refuseExtraArguments('solveAsync', arguments, 2);
  const checked = readOptions(options, 'async');
  const read = readTensorProblem(problem, {}, checked.convexify);
  checked.signal?.throwIfAborted();
  const needsHost = read.layout.pieces.some((piece) => isTensorToShift(piece, read.layout));
  if (needsHost || !staysOnDevice(checked)) return solveOnHostAsync(read, checked);
  const result = solveOnTape(read, checked);
  try {
    await result.read();
    checked.signal?.throwIfAborted();
    checked.onProgress?.({ done: read.layout.count, total: read.layout.count });
    return result;
  } catch (error) {
    tf.dispose(result);
    throw error;
  }
}

/**
 * Projects `points` onto the feasible set, with half of each squared distance as the `objective`. It is
 * differentiable as `solve` is, in the points and in the constraints.
 *
 * @param points - [..., n]. The outputs have the same leading axes, and `at(i)` counts the points in row-major order.
 * @param constraints - A problem without `objective`. A field that differs by point has the points' leading axes.
 * @example
 * ```ts
 * const points = tf.tensor([[2, 0.5], [-1, -1]]);
 * project(points, { bounds: { lower: 0, upper: 1 } }).x.arraySync(); // [[1, 0.5], [0, 0]]
 * ```
 */
export function project(
  points: TensorField,
  constraints: ConstraintsInput<TensorField>,
  options?: SolveOptions<TensorField>,
): TensorResult {
  refuseExtraArguments('project', arguments, 3);
  const checked = readOptions(options, 'sync');
  const read = (problem: unknown): TensorProblem => readTensorProblem(problem, PROJECTION_LABELS, checked.convexify);
  const problem = projectionProblem(points, constraints);
  const leading = shapeOf(points, 'points').slice(0, -1);
  if (leading.length < 2) return solveOnTape(read(problem), checked);
  return tf.tidy(() => {
    const given = mapStart(checked.start, checkTensor);
    const [merged, start] = mergeLeadingAxes(leading, problem, given, mergeField);
    const batch = read(merged);
    const result = solveOnTape(batch, { ...checked, start } as Options);
    const restore = (output: tf.Tensor, shape: number[]): tf.Tensor =>
      tf.reshape(output, [...leading, ...shape.slice(1)]);
    return Object.assign(result, shapeOutputs(result, batch.layout, restore));
  });
}

const mergeField: Merge = (field, shape, merged, label) =>
  isTensor(field) ? tf.reshape(checkTensor(field, label), shape) : mergeArray(field, shape, merged, label);

function solveOnTape(problem: TensorProblem, options: Options): TensorResult {
  const tensors = problem.inputs.map(({ tensor }) => tensor);
  let result!: TensorResult;
  operation('solve', tensors, () => {
    const run = (staysOnDevice(options) ? solveOnDevice : solveOnHost)(problem.layout, options);
    result = run.result;
    const constants = [result.status, result.iterations, result.residual];
    const outputs = listDifferentiable(result);
    return { outputs, constants, prepareBackward: (save) => backwardOf(problem, run.prepareAdjoint(save)) };
  });
  return result;
}

function backwardOf({ layout, inputs }: TensorProblem, adjoint: Adjoint): Backward {
  return (given, positions) => {
    const wanted = positions.map((position) => inputs[position]);
    const names = new Set<FieldName>(wanted.flatMap(({ piece }) => (piece ? [piece.name] : [])));
    const found = names.size > 0 ? adjoint(nameDifferentiable(given), [...names]) : {};
    return wanted.map(({ tensor, piece }) =>
      piece ? shareOf(found[piece.name]!, piece, layout.variables) : tf.zeros(tensor.shape),
    );
  };
}
