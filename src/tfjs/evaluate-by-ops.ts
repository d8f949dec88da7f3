// `evaluate` in TensorFlow.js's own ops, which have gradients and stay on the GPU.

import * as tf from '@tensorflow/tfjs';
import { NO_LIMIT } from '../problem/batch.js';
import { numbersOf, shapeOf } from '../problem/field.js';
import { rowsOf } from '../problem/layout.js';
import { ROW_KINDS, type FieldName, type RowKind } from '../problem/parts.js';
import { readPerInstance } from '../problem/start.js';
import { deviceBatch, type TensorProblem } from './batch.js';
import { operation, withoutGradient } from './operation.js';
import { checkTensor, isTensor, toTensor, type TensorField } from './tensors.js';

/** The objective, the constraints and the largest violation, and with soft rows the violations of each kind. */
export function evaluateByOps({ layout, inputs }: TensorProblem, x: TensorField): tf.Tensor[] {
  const { variables: n, quadratics: p } = layout;
  const shape = shapeOf(x, 'x');
  const count = shape.length === 2 && layout.count === 1 ? shape[0] : layout.count;
  readPerInstance({ data: new Float32Array(tf.util.sizeFromShape([...shape])), shape }, 'x', [n], count);
  const leading = layout.batched || shape.length === 2 ? [count] : [];
  const shapes = [leading, [...leading, p], leading];
  if (layout.soft) shapes.push(...ROW_KINDS.map((kind) => [...leading, rowsOf(layout, kind)]));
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
  const products = (part: 'inequality' | 'equality', rows: number): tf.Tensor =>
    tf.reshape(multiply(field(`${part}.a`, 1, rows, n)!, tf.expandDims(points, 1)), [count, rows]);

  const constraints = p > 0 ? curved('quadratic', p) : tf.zeros([count, 0]);
  /** How far each row is past its limit, for each side that the kind has. */
  const sidesOf = (kind: RowKind, rows: number): tf.Tensor[] => {
    if (kind === 'quadratic') return [unlessOff(constraints, tf.neg(field('quadratic.c', rows)!))];
    const [values, b] = [products(kind, rows), field(`${kind}.b`, rows)!];
    if (kind === 'equality') return [tf.abs(tf.sub(values, b))];
    const lower = field('inequality.lower', rows);
    return lower ? [above(values, b), below(values, lower)] : [above(values, b)];
  };

  let objective = tf.reshape(curved('objective', 1), [count]);
  const hardExcesses = [tf.mul(tf.zeros([count, 1]), tf.slice(points, [0, 0], [-1, 1]))];
  const violations = ROW_KINDS.map((kind) => {
    const rows = rowsOf(layout, kind);
    if (rows === 0) return tf.zeros([count, 0]);
    const sides = sidesOf(kind, rows).map((side) => tf.relu(side));
    const [price, stiffness] = [field(`${kind}.price`, rows), field(`${kind}.stiffness`, rows)];
    for (const side of sides) {
      const priced = (price || stiffness) && priceRows(side, price ?? tf.zeros([1]), stiffness ?? tf.zeros([1]));
      if (priced) objective = tf.add(objective, priced.cost);
      hardExcesses.push(priced ? priced.hard : side);
    }
    return sides.reduce((sum, side) => tf.add(sum, side));
  });
  const [lower, upper] = [field('bounds.lower', n), field('bounds.upper', n)];
  if (lower) hardExcesses.push(below(points, lower));
  if (upper) hardExcesses.push(above(points, upper));
  const violation = tf.relu(tf.max(tf.concat(hardExcesses, 1), 1));
  const values = [objective, constraints, violation, ...violations];
  return shapes.map((own, k) => tf.reshape(values[k], own));
}

/** What each instance's soft rows cost, and the excesses of its hard rows alone. An invalid price costs NaN. */
function priceRows(excesses: tf.Tensor, price: tf.Tensor, stiffness: tf.Tensor): { cost: tf.Tensor; hard: tf.Tensor } {
  const zeros = tf.zeros(excesses.shape);
  const [prices, stiffnesses] = [tf.add(price, zeros), tf.add(stiffness, zeros)];
  const [isHard, faults] = withoutGradient('evaluate', [], () => {
    const valid = tf.logicalAnd(tf.greaterEqual(prices, 0), tf.greaterEqual(stiffnesses, 0));
    const huge = tf.greaterEqual(tf.maximum(prices, stiffnesses), Math.fround(NO_LIMIT));
    return [tf.logicalAnd(valid, huge), tf.where(valid, zeros, tf.fill(zeros.shape, NaN))];
  });
  const soft = (values: tf.Tensor): tf.Tensor => tf.where(isHard, zeros, values);
  const amounts = soft(excesses);
  const costs = tf.mul(amounts, tf.add(soft(prices), tf.mul(tf.mul(soft(stiffnesses), 0.5), amounts)));
  return { cost: tf.sum(tf.add(costs, faults), 1), hard: tf.where(isHard, excesses, zeros) };
}

const above = (values: tf.Tensor, upper: tf.Tensor): tf.Tensor => unlessOff(tf.sub(values, upper), upper);

const below = (values: tf.Tensor, lower: tf.Tensor): tf.Tensor => unlessOff(tf.sub(lower, values), tf.neg(lower));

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
