// Predictive control of six masses on springs between two walls, with the forces as the only variables.

import { seededRandom } from '../../src/bench/random.js';
import type { DenseField } from '../workloads.js';
import { box, constant, inEpisodes, matrix, type Batch } from './batch.js';
import { dot, range, rowsOf } from './vectors.js';

const [MASSES, TIME_STEP, MOST_FORCE, MOST_SHIFT, EFFORT] = [6, 0.5, 0.5, 0.5, 0.1];

/** Each actuator pushes one mass and pulls another. */
const ACTUATORS = [
  [0, 1],
  [2, 4],
  [3, 5],
];

/** Left alone, the masses swing out to this share of their limit, so every instance is feasible and few are easy. */
const SWING = 0.95;

interface Path {
  positions: number[];
  speeds: number[];
}

/** `start` holds the positions and then the speeds. `pulse` is the one variable that is 1, if any. */
function simulate(horizon: number, start: ArrayLike<number>, pulse: number = -1): Path {
  const path: Path = { positions: [], speeds: [] };
  const [positions, speeds] = [0, MASSES].map((at) => range(MASSES).map((mass) => start[at + mass] ?? 0));
  for (let step = 0; step < horizon; step++) {
    const [pushed, pulled] = ACTUATORS[pulse - step * ACTUATORS.length] ?? [];
    positions.forEach((position, mass) => {
      const springs = (positions[mass - 1] ?? 0) - 2 * position + (positions[mass + 1] ?? 0);
      speeds[mass] += TIME_STEP * (springs + Number(mass === pushed) - Number(mass === pulled));
    });
    speeds.forEach((speed, mass) => (positions[mass] += TIME_STEP * speed));
    path.positions.push(...positions);
    path.speeds.push(...speeds);
  }
  return path;
}

function coasting(horizon: number, start: Float64Array): Path {
  const peak = Math.max(...simulate(horizon, start).positions.map(Math.abs));
  const scaled = start.map((value) => (value * SWING * MOST_SHIFT) / peak);
  return simulate(horizon, scaled);
}

const overlap = (one: Path, other: Path): number => dot(one.positions, other.positions) + dot(one.speeds, other.speeds);

/** For each instance, the masses' positions and speeds, and then their targets, which often lie past the limits. */
function situations(count: number): DenseField {
  return matrix(count, 3 * MASSES, seededRandom(1).normal);
}

function steering(horizon: number, given: DenseField): Batch {
  const [n, rows, cases] = [ACTUATORS.length * horizon, MASSES * horizon, rowsOf(given.data, 3 * MASSES)];
  const responses = range(n).map((j) => simulate(horizon, [], j));
  const drifts = cases.map((start) => coasting(horizon, start));
  const misses = drifts.map(({ positions, speeds }, i) => ({
    positions: positions.map((position, k) => position - cases[i][2 * MASSES + (k % MASSES)]),
    speeds,
  }));
  return {
    objective: {
      a: matrix(n, n, (i, j) => overlap(responses[i], responses[j]) + (i === j ? EFFORT : 0)),
      b: matrix(cases.length, n, (i, j) => overlap(misses[i], responses[j])),
    },
    inequality: {
      a: matrix(rows, n, (row, j) => responses[j].positions[row]),
      lower: matrix(cases.length, rows, (i, row) => -MOST_SHIFT - drifts[i].positions[row]),
      b: matrix(cases.length, rows, (i, row) => MOST_SHIFT - drifts[i].positions[row]),
    },
    bounds: box(n, MOST_FORCE),
  };
}

export const condensedControl = (horizon: number, count: number): Batch => steering(horizon, situations(count));

export const controlLoop = (horizon: number, episodes: number): Batch =>
  steering(horizon, inEpisodes(situations(episodes), 2));

/** The limits on the positions have a price, low enough that some are broken. */
export function softControl(horizon: number, count: number): Batch {
  const hard = condensedControl(horizon, count);
  return { ...hard, inequality: { ...hard.inequality!, price: constant(MASSES * horizon, 5) } };
}
