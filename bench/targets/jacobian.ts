// What a whole Jacobian of x in the cost's slope takes, beside the solve and beside one call of gradients for each row.

import { gradients, jacobian, solve, type SolveOptions } from 'qpqc/arrays';
import { native } from '../../src/engines/native/runner.js';
import { timeInTurns, type Figure } from '../timing.js';
import { paperRecipe, parseShape, verify, type DenseProblem } from '../workloads.js';

const SCHEDULE = { rounds: 5, turnMs: 60, warmMs: 400 } as const;
const [N, COUNT] = [20, 500];

type Engine = 'wasm' | 'native';

/** Ten linear rows in a box, around the recipe's cost. */
function polytope(): DenseProblem {
  const { objective, quadratic } = paperRecipe(parseShape(`${N}x10`), COUNT);
  const b = { ...quadratic!.c, data: quadratic!.c.data.map(Math.abs) };
  const limit = (value: number) => ({ data: new Float64Array(N).fill(value), shape: [N] });
  return { objective, inequality: { a: quadratic!.b!, b }, bounds: { lower: limit(-1), upper: limit(1) } };
}

const WORKLOADS: Record<string, () => DenseProblem> = {
  '4 ellipsoids': () => paperRecipe(parseShape(`${N}x4`), COUNT),
  '10 rows and a box': polytope,
};

async function jacobianCost(workload: string, engine: Engine, how: SolveOptions = {}): Promise<Figure> {
  const [problem, options] = [WORKLOADS[workload](), { engine, threads: 1 }];
  const solveIt = () => solve(problem, { ...options, ...how });
  const result = solveIt();
  if (!how.smoothing) verify(problem, result);
  if (result.counts.solved < COUNT) throw new Error(`${workload} was not solved`);
  const axes = Array.from({ length: N }, (_, i) => Array.from({ length: N }, (_, j) => Number(i === j)));
  const byRows = () => axes.map((x) => gradients(problem, result, { x }, { ...options, fields: ['objective.b'] }));
  const whole = () => jacobian(problem, result, 'objective.b', options);
  const { data } = whole();
  byRows().forEach(({ objective }, i) =>
    objective.b!.data.forEach((value, k) => {
      const found = data[(Math.floor(k / N) * N + i) * N + (k % N)];
      if (!(Math.abs(found - value) <= 1e-7)) throw new Error(`jacobian gives ${found}, and gradients ${value}`);
    }),
  );
  const times = await timeInTurns(
    {
      solve: { count: COUNT, run: solveIt },
      whole: { count: COUNT, run: whole },
      byRows: { count: COUNT, run: byRows },
    },
    SCHEDULE,
  );
  const method = how.smoothing ? 'smoothed' : `${result.method} method`;
  return {
    figure: `${engine}, Jacobian in objective.b against the solve, ${N} variables, ${workload}, ${method}`,
    value: times.whole.median / times.solve.median,
    unit: 'times',
    atMost: 3,
    note: `${times.whole.median.toFixed(1)} µs a problem; repeated gradients take ${(times.byRows.median / times.solve.median).toFixed(1)} times the solve`,
  };
}

export async function measure(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const engine of (await native.diagnose()).runs ? (['wasm', 'native'] as const) : (['wasm'] as const)) {
    for (const workload in WORKLOADS) figures.push(await jacobianCost(workload, engine));
  }
  return [...figures, await jacobianCost('10 rows and a box', 'wasm', { smoothing: 0.01 })];
}
