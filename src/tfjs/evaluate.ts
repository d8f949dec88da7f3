import * as tf from '@tensorflow/tfjs';
import { mapFields } from '../problem/map-fields.js';
import { NO_LIMIT } from '../problem/batch.js';
import { evaluate as evaluateArrays, type Evaluation } from '../problem/evaluate.js';
import { numbersOf, shapeOf } from '../problem/field.js';
import type { FieldName } from '../problem/layout.js';
import { readPerInstance } from '../problem/start.js';
import type { Field, ProblemInput } from '../problem/types.js';
import { deviceBatch, readTensorProblem, type TensorProblem } from './batch.js';
import { operation, withoutGradient } from './operation.js';
import { checkTensor, isTensor, onHost, toTensor, type Container, type TensorField } from './tensors.js';
import { onWebGpuBackend } from './webgpu-backend.js';

/**
 * The objective and the constraints at given points, differentiable in the points and in the problem. The values are
 * found in float64 and then rounded, except on the WebGPU backend, where they are found in float32 on the GPU.
 *
 * @param x - [n], or [B, n] for a point an instance. A problem without a batch axis is evaluated at each point.
 * @example
 * ```ts
 * const problem = { objective: { b: [1, 1] }, quadratic: ball([0, 0], 1) };
 * evaluate(problem, tf.tensor([2, 0])).violation.arraySync(); // 1.5
 * ```
 */
export function evaluate(problem: ProblemInput<TensorField>, x: TensorField): Container<Evaluation<tf.Tensor>> {
  const [objective, constraints, violation] = tf.tidy(() => {
    const read = readTensorProblem(problem);
    if (onWebGpuBackend()) return evaluateByOps(read, x);
    const exact = evaluateArrays(mapFields(problem, onHost) as ProblemInput, onHost(x, 'x') as Field);
    // The ops lend their gradients to the exact values.
    const lenders = tf.engine().isTapeOn() ? evaluateByOps(read, x) : [];
    const values = [exact.objective, exact.constraints, exact.violation];
    return values.map(({ data, shape }, k) => {
      const [value] = operation('evaluate', lenders.slice(k, k + 1), () => ({
        outputs: [toTensor(data, shape)],
        prepareBackward: () => (given) => [tf.clone(given[0]!)],
      }));
      return value;
    });
  });
  return { objective, constraints, violation };
}

function evaluateByOps({ layout, inputs }: TensorProblem, x: TensorField): tf.Tensor[] {
  const { variables: n, quadratics: p, inequalities: m } = layout;
  const shape = shapeOf(x, 'x');
  const count = shape.length === 2 && layout.count === 1 ? shape[0] : layout.count;
  readPerInstance({ data: new Float32Array(tf.util.sizeFromShape([...shape])), shape }, 'x', [n], count);
  const leading = layout.batched || shape.length === 2 ? [count] : [];
  const shapes = [leading, [...leading, p], leading];
  if (count === 0) return emptyOutputs(shapes, [...inputs.map(({ tensor }) => tensor), x].filter(isTensor));

  const given = isTensor(x) ? tf.cast(checkTensor(x, 'x'), 'float32') : toTensor(numbersOf(x, 'x'), shape);
  // The product converts what a cast only relabels, and what the WebGPU backend then fails to transpose.
  const points = tf.mul(tf.reshape(given, [-1, n]), tf.ones([count, 1]));
  const { fields } = deviceBatch(layout);
  /** [count or 1, ...axes] */
  const field = (name: FieldName, ...axes: number[]): tf.Tensor | undefined => {
    const data = fields[name]?.data;
    return data && tf.reshape(isTensor(data) ? tf.cast(data, 'float32') : toTensor(data, [data.length]), [-1, ...axes]);
  };
  const curved = (part: 'objective' | 'quadratic', rows: number): tf.Tensor => {
    const [a, b] = [field(`${part}.a`, rows, n, n), field(`${part}.b`, rows, n)];
    const offsets = tf.sub(tf.expandDims(points, 1), field(`${part}.center`, rows, n) ?? tf.zeros([1, rows, n]));
    const meanSlopes = tf.add(b ?? 0, a ? tf.mul(0.5, multiply(a, offsets)) : 0);
    return tf.add(tf.sum(tf.mul(meanSlopes, offsets), 2), field(`${part}.c`, rows) ?? 0);
  };
  const excess = (part: 'inequality' | 'equality', rows: number): tf.Tensor => {
    const products = multiply(field(`${part}.a`, 1, rows, n)!, tf.expandDims(points, 1));
    return tf.sub(tf.reshape(products, [count, rows]), field(`${part}.b`, rows)!);
  };

  const constraints = p > 0 ? curved('quadratic', p) : tf.zeros([count, 0]);
  const [lower, upper] = [field('bounds.lower', n), field('bounds.upper', n)];
  const excesses = [
    tf.mul(tf.zeros([count, 1]), tf.slice(points, [0, 0], [-1, 1])),
    p > 0 && unlessOff(constraints, tf.neg(field('quadratic.c', p)!)),
    m > 0 && unlessOff(excess('inequality', m), field('inequality.b', m)!),
    layout.equalities > 0 && tf.abs(excess('equality', layout.equalities)),
    lower && unlessOff(tf.sub(lower, points), tf.neg(lower)),
    upper && unlessOff(tf.sub(points, upper), upper),
  ].filter(isTensor);
  const violation = tf.relu(tf.max(tf.concat(excesses, 1), 1));
  return [curved('objective', 1), constraints, violation].map((value, k) => tf.reshape(value, shapes[k]));
}

function emptyOutputs(shapes: number[][], sources: tf.Tensor[]): tf.Tensor[] {
  return operation('evaluate', sources, () => ({
    outputs: shapes.map((shape) => tf.zeros(shape)),
    prepareBackward: () => (_, wanted) => wanted.map((position) => tf.zeros(sources[position].shape)),
  }));
}

/** The excesses, with 0 for each row that its limit switches off. */
function unlessOff(excesses: tf.Tensor, limits: tf.Tensor): tf.Tensor {
  // With no inputs this stays off the tape, which cannot pass through a comparison.
  const [off] = withoutGradient('evaluate', [], () => [
    tf.greaterEqual(tf.add(limits, tf.zeros(excesses.shape)), Math.fround(NO_LIMIT)),
  ]);
  return tf.where(off, tf.zeros(excesses.shape), excesses);
}

/** Matrices [B or 1, r, m, n] times vectors [B, r, n], without a copy of a shared matrix. */
function multiply(matrices: tf.Tensor, vectors: tf.Tensor): tf.Tensor {
  const [[copies, r, m, n], [count]] = [matrices.shape, vectors.shape];
  const stacked = tf.reshape(matrices, [-1, m, n]);
  if (copies === count) return tf.reshape(tf.matMul(stacked, tf.reshape(vectors, [-1, n, 1])), [count, r, m]);
  return tf.transpose(tf.matMul(tf.transpose(vectors, [1, 0, 2]), stacked, false, true), [1, 0, 2]);
}
