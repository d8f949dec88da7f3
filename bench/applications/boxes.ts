// Problems whose limits are nearly all bounds, many of them active.

import { seededRandom } from '../../src/bench/random.js';
import { covariances, filled, identity } from '../workloads.js';
import { box, constant, matrix, type Batch } from './batch.js';

/** A dense cost over a box, with about half of the variables on a bound. */
export function boxed(n: number, count: number, cost: 'own' | 'shared'): Batch {
  const random = seededRandom(1);
  const b = filled([count, n], () => 1.25 * random.normal());
  return { objective: { a: covariances(random, cost === 'own' ? [count, n, n] : [n, n]), b }, bounds: box(n, 1) };
}

/** Normal points, projected onto the probability simplex. */
export const simplex = (n: number, count: number): Batch => ({
  objective: { a: identity(n), b: filled([count, n], seededRandom(1).normal) },
  equality: { a: matrix(1, n, () => 1), b: constant(1, 1) },
  bounds: { lower: constant(n, 0) },
});
