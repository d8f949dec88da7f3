// The seeded batches that the benchmarks solve. Every instance is feasible and has a unique optimum.

import { MOST_ROWS, MOST_DENSE_VARIABLES } from '../problem/layout.js';
import { filled, mapFields, repeated, type DenseField, type DenseProblem } from './dense.js';
import { seededRandom, type Random } from './random.js';

export interface Shape {
  variables: number;
  ellipsoids: number;
}

/** Reads "8x4": variables x ellipsoids. */
export function parseShape(text: string): Shape {
  const match = /^([1-9]\d*)x([1-9]\d*)$/.exec(text);
  if (!match) throw new Error(`expected a shape such as 8x4 (variables x ellipsoids), got ${JSON.stringify(text)}`);
  const [variables, ellipsoids] = [Number(match[1]), Number(match[2])];
  if (variables <= MOST_DENSE_VARIABLES && ellipsoids <= MOST_ROWS) return { variables, ellipsoids };
  throw new Error(`expected at most ${MOST_DENSE_VARIABLES} variables and ${MOST_ROWS} ellipsoids, got ${text}`);
}

export const shapeName = ({ variables, ellipsoids }: Shape): string => `${variables}x${ellipsoids}`;

export const SHAPES: readonly Shape[] = ['3x5', '8x4', '16x8', '32x16'].map(parseShape);

/** Larger batches of the paper's recipe repeat this many instances. A prime, so that SIMD neighbours keep changing. */
export const POOL = 251;

const RECIPE_ROWS = 100;

/** Matrices F'F / rows, each for its own normal F of that many rows. The last two axes of `shape` are n, n. */
export function covariances(random: Random, shape: number[], rows: number = RECIPE_ROWS): DenseField {
  const n = shape[shape.length - 1];
  const field = filled(shape, () => 0);
  const columns = new Float64Array(n * rows);
  for (let at = 0; at < field.data.length; at += n * n) {
    for (let k = 0; k < columns.length; k++) columns[k] = random.normal();
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) {
        let sum = 0;
        for (let k = 0; k < rows; k++) sum += columns[i * rows + k] * columns[j * rows + k];
        field.data[at + i * n + j] = field.data[at + j * n + i] = sum / rows;
      }
    }
  }
  return field;
}

export const identity = (n: number): DenseField => filled([n, n], (k) => (k % (n + 1) === 0 ? 1 : 0));

/** Functions drawn as in de Leeuw's example: a = F'F/100, b normal, c = -|normal|. The origin is strictly feasible. */
function recipeFunctions(random: Random, leading: number[], n: number): Record<'a' | 'b' | 'c', DenseField> {
  return {
    a: covariances(random, [...leading, n, n]),
    b: filled([...leading, n], random.normal),
    c: filled(leading, () => -Math.abs(random.normal())),
  };
}

/** An objective and p ellipsoids by the paper's recipe. No field is shared. */
export function paperRecipe({ variables, ellipsoids }: Shape, count: number, seed: number = 1): DenseProblem {
  const random = seededRandom(seed);
  const distinct = Math.min(count, POOL);
  const objective = recipeFunctions(random, [distinct], variables);
  return repeated({ objective, quadratic: recipeFunctions(random, [distinct, ellipsoids], variables) }, count);
}

/** Normal points, `objective.center`, projected onto one set of ellipsoids by the paper's recipe. */
export function sharedProjection({ variables: n, ellipsoids }: Shape, count: number, seed: number = 1): DenseProblem {
  const random = seededRandom(seed);
  const quadratic = recipeFunctions(random, [ellipsoids], n);
  return {
    objective: { a: identity(n), b: filled([n], () => 0), center: filled([count, n], random.normal) },
    quadratic,
  };
}

/**
 * The control nearest to a wanted one, with 6 inputs: within a box and a shared power ellipsoid, and on the safe side
 * of 8 barrier halfspaces that differ by instance.
 */
export function safetyFilter(count: number, seed: number = 1): DenseProblem {
  const [n, barriers] = [6, 8];
  const random = seededRandom(seed);
  return {
    quadratic: { a: covariances(random, [1, n, n], 4 * n), c: filled([1], () => -1) },
    objective: { a: identity(n), b: filled([count, n], () => 1.5 * random.normal()) },
    inequality: {
      a: filled([count, barriers, n], random.normal),
      b: filled([count, barriers], () => 0.1 + random.uniform()),
    },
    bounds: { lower: filled([n], () => -1), upper: filled([n], () => 1) },
  };
}

/** The long-only, fully invested portfolio of n assets with the best return under a cap on its variance. */
export function portfolio(count: number, seed: number = 1, n: number = 20): DenseProblem {
  const random = seededRandom(seed);
  const risk = covariances(random, [1, n, n], 3 * n);
  // Each cap leaves room for equal weights.
  const evenRisk = risk.data.reduce((sum, entry) => sum + entry) / (2 * n * n);
  return {
    objective: { b: filled([count, n], () => -0.05 - 0.03 * random.normal()) },
    quadratic: { a: risk, c: filled([count, 1], () => -evenRisk * (1.1 + 3 * random.uniform())) },
    equality: { a: filled([1, n], () => 1), b: filled([1], () => 1) },
    bounds: { lower: filled([n], () => 0) },
  };
}

/**
 * The batch one time step later: each number that differs by instance changes by a normal share of deviation `change`.
 * Entry i, j of a quadratic form changes by the factors of row i and of row j, which keeps it convex.
 */
export function perturbed(problem: DenseProblem, change: number = 0.01, seed: number = 2): DenseProblem {
  const random = seededRandom(seed);
  return mapFields(problem, (field, batched, name) => {
    if (!batched) return field;
    const { data, shape } = field;
    if (name !== 'objective.a' && name !== 'quadratic.a') {
      return filled(shape, (k) => data[k] * (1 + change * random.normal()));
    }
    const n = shape[shape.length - 1];
    const factors = filled([data.length / n], () => 1 + change * Math.SQRT1_2 * random.normal()).data;
    return filled(shape, (k) => {
      const row = Math.floor(k / n);
      return data[k] * (factors[row] * factors[row - (row % n) + (k % n)]);
    });
  });
}
