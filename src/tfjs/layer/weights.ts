// How a learned field is held as a weight. Saved models depend on every detail here.

import * as tf from '@tensorflow/tfjs';
import { withoutPosition } from '../../problem/map-fields.js';
import type { Shaped } from '../../problem/types.js';
import { toTensor } from '../tensors.js';

const FLOAT32_EPSILON = 2 ** -23;

/** A matrix is learned as a factor F, with F F' in its place, which no step of an optimiser can make indefinite. */
const isFactored = (label: string): boolean => withoutPosition(label) === 'quadratic.a';

/** A weight's name may have no brackets. */
export const weightName = (label: string): string =>
  label.replace(/\[(\d+)\]/, '_$1') + (isFactored(label) ? '_factor' : '');

export function firstWeight(label: string, { data, shape }: Shaped<Float64Array>): tf.Tensor {
  if (!isFactored(label)) return toTensor(data, shape);
  const n = shape.at(-1)!;
  const factors = new Float64Array(data.length);
  for (let at = 0; at < data.length; at += n * n) factors.set(squareRoot(data.subarray(at, at + n * n), n), at);
  return toTensor(factors, shape);
}

export function fieldOf(label: string, weight: tf.Tensor): tf.Tensor {
  if (!isFactored(label) || weight.size === 0) return tf.clone(weight);
  const n = weight.shape.at(-1)!;
  return tf.tidy(() => {
    const factors = tf.reshape(weight, [-1, n, n]);
    // The diagonal grows by as much as the product's rounding can take from an eigenvalue.
    const margin = new Float32Array(n * n).fill(1);
    for (let i = 0; i < n; i++) margin[i * n + i] += n * FLOAT32_EPSILON;
    return tf.reshape(tf.mul(tf.matMul(factors, factors, false, true), toTensor(margin, [n, n])), weight.shape);
  });
}

/** F with F F' equal to the symmetric part of a semidefinite matrix, by Cholesky's method with pivoting. */
function squareRoot(matrix: Float64Array, n: number): Float64Array {
  const rest = matrix.map((entry, k) => (entry + matrix[(k % n) * n + Math.floor(k / n)]) / 2);
  const factor = new Float64Array(n * n);
  const shareLeft = (i: number): number => (matrix[i * n + i] > 0 ? rest[i * n + i] / matrix[i * n + i] : 0);
  for (let step = 0; step < n; step++) {
    let pivot = 0;
    for (let i = 1; i < n; i++) if (shareLeft(i) > shareLeft(pivot)) pivot = i;
    if (shareLeft(pivot) <= FLOAT32_EPSILON) break;
    const column = rest.slice(pivot * n, (pivot + 1) * n).map((entry) => entry / Math.sqrt(rest[pivot * n + pivot]));
    for (let i = 0; i < n; i++) {
      factor[i * n + pivot] = column[i];
      for (let j = 0; j < n; j++) rest[i * n + j] -= column[i] * column[j];
    }
  }
  return factor;
}
