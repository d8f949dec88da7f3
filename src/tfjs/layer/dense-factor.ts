// A dense semidefinite matrix as F F', which no step of an optimiser can make indefinite.

import * as tf from '@tensorflow/tfjs';
import { readProblem } from '../../problem/batch.js';
import { convexified } from '../../problem/convexify.js';
import type { Shaped } from '../../problem/types.js';
import { product } from '../product.js';
import { toTensor } from '../tensors.js';

export const FLOAT32_EPSILON = 2 ** -23;

export function denseFactors({ data, shape }: Shaped<Float64Array>, convexify?: number): Float64Array {
  const n = shape.at(-1)!;
  const factors = new Float64Array(data.length);
  for (let at = 0; at < data.length; at += n * n) {
    factors.set(squareRoot(shifted(data.subarray(at, at + n * n), n, convexify), n), at);
  }
  return factors;
}

/** Only a convex matrix has a factor, so the shift comes first. */
function shifted(data: Float64Array, n: number, convexify: number | undefined): Float64Array {
  if (!convexify) return data;
  const batch = convexified(readProblem({ objective: { a: { data, shape: [n, n] } } }), convexify);
  return batch.fields['objective.a']!.data as Float64Array;
}

export function denseProduct(weight: tf.Tensor): tf.Tensor {
  if (weight.size === 0) return tf.clone(weight);
  const n = weight.shape.at(-1)!;
  return tf.tidy(() => {
    const factors = tf.reshape(weight, [-1, n, n]);
    // The diagonal grows by as much as the product's rounding can take from an eigenvalue.
    const margin = new Float32Array(n * n).fill(1);
    for (let i = 0; i < n; i++) margin[i * n + i] += n * FLOAT32_EPSILON;
    return tf.reshape(tf.mul(product(factors, factors, false, true), toTensor(margin, [n, n])), weight.shape);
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
