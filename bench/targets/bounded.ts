// Problems with many active limits, which take a shortcut: condensed control, and projection onto a simplex.

import { solve, type SolveOptions } from 'qpqc/arrays';
import { seededRandom } from '../../src/bench/random.js';
import { native } from '../../src/engines/native/runner.js';
import { peer } from '../peers.js';
import { timeInTurns, type Contender, type Figure } from '../timing.js';
import { filled, verify, type DenseField, type DenseProblem } from '../workloads.js';

type Engine = 'wasm' | 'native';

const COUNT = 1024;
const [CARTS, TIME_STEP, MOST_FORCE, MOST_SHIFT, EFFORT] = [4, 0.4, 0.5, 1, 0.05];

/** The positions over time of a row of carts on springs, which start at rest. */
function simulate(horizon: number, start: number[], force: (step: number, cart: number) => number): number[] {
  const speeds = start.map(() => 0);
  let positions = start;
  return Array.from({ length: horizon }).flatMap((_, step) => {
    const pull = (cart: number): number =>
      (positions[cart - 1] ?? 0) - 2 * positions[cart] + (positions[cart + 1] ?? 0);
    for (let cart = 0; cart < CARTS; cart++) speeds[cart] += TIME_STEP * (pull(cart) + force(step, cart));
    return (positions = positions.map((position, cart) => position + TIME_STEP * speeds[cart]));
  });
}

/** Steers the carts towards targets, which often lie past their limits. Each cart has a force at each step. */
function control(horizon: number): DenseProblem & { inequality: Record<'a' | 'lower' | 'b', DenseField> } {
  const [n, random] = [CARTS * horizon, seededRandom(1)];
  const byCart = (draw: () => number): number[] => Array.from({ length: CARTS }, draw);
  const dot = (u: number[], v: number[]): number => u.reduce((sum, value, k) => sum + value * v[k], 0);
  const responses = Array.from({ length: n }, (_, j) =>
    simulate(
      horizon,
      byCart(() => 0),
      (step, cart) => Number(step * CARTS + cart === j),
    ),
  );
  // From these starts the carts keep within their limits by themselves.
  const drifts = Array.from({ length: COUNT }, () =>
    simulate(
      horizon,
      byCart(() => 0.6 * random.uniform() - 0.3),
      () => 0,
    ),
  );
  const misses = drifts.map((drift) => {
    const targets = byCart(random.normal);
    return drift.map((position, k) => position - targets[k % CARTS]);
  });
  const table = (rows: number, entry: (i: number, j: number) => number): DenseField =>
    filled([rows, n], (k) => entry(Math.floor(k / n), k % n));
  return {
    objective: {
      a: table(n, (i, j) => dot(responses[i], responses[j]) + (i === j ? EFFORT : 0)),
      b: table(COUNT, (i, j) => dot(misses[i], responses[j])),
    },
    inequality: {
      a: table(n, (row, j) => responses[j][row]),
      lower: table(COUNT, (i, row) => -MOST_SHIFT - drifts[i][row]),
      b: table(COUNT, (i, row) => MOST_SHIFT - drifts[i][row]),
    },
    bounds: { lower: filled([n], () => -MOST_FORCE), upper: filled([n], () => MOST_FORCE) },
  };
}

/** Each instance's numbers, followed by their counterparts for the lower sides. */
function doubled(length: number, shape: number[], upper: (k: number) => number, lower: typeof upper): DenseField {
  return filled(shape, (k) => {
    const [instance, place] = [Math.floor(k / (2 * length)), k % (2 * length)];
    return (place < length ? upper : lower)(instance * length + (place % length));
  });
}

async function controlFigure(engine: Engine, horizon: number): Promise<Figure> {
  const problem = control(horizon);
  const options: SolveOptions = { engine, threads: 1 };
  const result = solve(problem, options);

  // The verification and the peer know only one-sided rows.
  const [{ a, lower, b }, n, y] = [problem.inequality, CARTS * horizon, result.multipliers.inequality.data];
  const inequality = {
    a: doubled(
      n * n,
      [2 * n, n],
      (k) => a.data[k],
      (k) => -a.data[k],
    ),
    b: doubled(
      n,
      [COUNT, 2 * n],
      (k) => b.data[k],
      (k) => -lower.data[k],
    ),
  };
  const sides = doubled(
    n,
    [COUNT, 2 * n],
    (k) => Math.max(0, y[k]),
    (k) => Math.max(0, -y[k]),
  );
  verify({ ...problem, inequality }, { ...result, multipliers: { ...result.multipliers, inequality: sides } });

  const { ours, clarabel } = await timeInTurns({
    ours: { run: () => solve(problem, options), count: COUNT },
    clarabel: await peer('Clarabel', { ...problem, inequality }, result, 8),
  });
  const figure = `${engine} against Clarabel, condensed control of ${n} inputs`;
  return { figure, value: clarabel.median / ours.median, unit: 'x', note: `${ours.median.toFixed(1)} µs a problem` };
}

function simplex(engine: Engine, n: number): Contender {
  const problem = {
    objective: { a: filled([n, n], (k) => Number(k % (n + 1) === 0)), b: filled([COUNT, n], seededRandom(1).normal) },
    equality: { a: filled([1, n], () => 1), b: filled([1], () => 1) },
    bounds: { lower: filled([n], () => 0) },
  };
  const options: SolveOptions = { engine, threads: 1 };
  verify(problem, solve(problem, options));
  return { run: () => solve(problem, options), count: COUNT };
}

async function simplexFigure(engine: Engine): Promise<Figure> {
  const { small, large } = await timeInTurns({ small: simplex(engine, 32), large: simplex(engine, 256) });
  const figure = `${engine}, projection onto a simplex of 256 variables against 32`;
  const note = `${large.median.toFixed(1)} and ${small.median.toFixed(1)} µs a problem`;
  return { figure, value: large.median / small.median, unit: 'x', atMost: 16, note };
}

export async function measure(): Promise<Figure[]> {
  const engines: Engine[] = (await native.diagnose()).runs ? ['wasm', 'native'] : ['wasm'];
  const figures: Figure[] = [];
  for (const engine of engines) {
    figures.push(await controlFigure(engine, 8), await controlFigure(engine, 16), await simplexFigure(engine));
  }
  return figures;
}
