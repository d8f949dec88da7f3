// What a robot solves at each tick, besides predictive control: filters on its inputs, and its contact forces.

import { seededRandom } from '../../src/bench/random.js';
import { filled, identity, mapFields, type DenseProblem } from '../workloads.js';
import { box, constant, inEpisodes, matrix, type Batch } from './batch.js';
import { dot, range } from './vectors.js';

function halfspaceFilter(
  n: number,
  rows: number,
  count: number,
  leastRoom: number,
): Required<Pick<Batch, 'inequality'>> & Batch {
  const { normal, uniform } = seededRandom(1);
  return {
    objective: { a: identity(n), b: filled([count, n], () => 1.5 * normal()) },
    inequality: {
      a: filled([count, rows, n], normal),
      b: filled([count, rows], () => leastRoom + (1.1 - leastRoom) * uniform()),
    },
    bounds: box(n, 1),
  };
}

/** The control of 4 inputs nearest to a wanted one, within a box and 10 halfspaces that hold the origin. */
export const barrierFilter = (count: number): Batch => halfspaceFilter(4, 10, count, 0.1);

/** The same with 3 inputs and 8 halfspaces that often have no point in common, and so have a price. */
export function softFilter(count: number): Batch {
  const hard = halfspaceFilter(3, 8, count, -0.3);
  return { ...hard, inequality: { ...hard.inequality, price: constant(8, 20) } };
}

/** Each instance of a filter becomes an episode of a control loop. */
export function filterLoop(starts: Batch | DenseProblem): Batch {
  let seed = 1;
  return mapFields(starts as DenseProblem, (field, batched) => (batched ? inEpisodes(field, ++seed) : field)) as Batch;
}

const [FEET, FRICTION, HEIGHT, EFFORT] = [4, 0.5, 0.3, 1e-3];

/** What a unit force along each axis at this place adds to the total force and to the torque. */
const wrenchesAt = (x: number, y: number, z: number): number[][] => [
  [1, 0, 0, 0, z, -y],
  [0, 1, 0, -z, 0, x],
  [0, 0, 1, y, -x, 0],
];

/** The forces on four feet, in body weights, that come nearest to a wanted force and torque without slipping. */
export function contactForces(count: number): Batch {
  const [n, { normal }] = [3 * FEET, seededRandom(1)];
  const stances = range(count).map(() => {
    const place = (side: number, reach: number): number => (side ? reach : -reach) + 0.04 * normal();
    const wrenches = range(FEET).flatMap((foot) => wrenchesAt(place(foot & 1, 0.25), place(foot & 2, 0.15), -HEIGHT));
    return { wrenches, wanted: [0.3, 0.3, 0.2, 0.05, 0.05, 0.05].map((size, k) => size * normal() + Number(k === 2)) };
  });
  const curvature = matrix(count * n, n, (row, j) => {
    const [{ wrenches }, i] = [stances[Math.floor(row / n)], row % n];
    return dot(wrenches[i], wrenches[j]) + (i === j ? EFFORT : 0);
  });
  const tangents = matrix(2 * FEET, n, (row, j) => Number(j === 3 * (row >> 1) + (row & 1)));
  return {
    objective: {
      a: { ...curvature, shape: [count, n, n] },
      b: matrix(count, n, (i, j) => -dot(stances[i].wrenches[j], stances[i].wanted)),
    },
    cone: {
      a: { ...tangents, shape: [FEET, 2, n] },
      c: matrix(FEET, n, (foot, j) => (j === 3 * foot + 2 ? FRICTION : 0)),
    },
    bounds: { upper: filled([n], (j) => (j % 3 === 2 ? 0.6 : Infinity)) },
  };
}
