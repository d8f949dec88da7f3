// The exported Python module against the native engine's specialised kernel, on one thread.

import { execFileSync, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { exportSolver, solve } from 'qpqc/arrays';
import { LARGE_BATCH } from '../../src/engines/native/figures.js';
import { native } from '../../src/engines/native/runner.js';
import { layoutOf } from '../../src/problem/layout.js';
import { inScratchFolder } from '../cli-runs.js';
import { quantile, timeInTurns, type Figure } from '../timing.js';
import { paperRecipe, parseShape, portfolio, verify, type DenseField, type DenseProblem } from '../workloads.js';

const [COUNT, ROUNDS] = [128, 5];
const PYTHON = process.env.QPQC_TEST_PYTHON ?? 'python3';
const OPTIONS = { engine: 'native', threads: 1 } as const;

const WORKLOADS: Record<string, (count: number) => DenseProblem> = {
  'portfolios of 20 assets': portfolio,
  '20x4': (count) => paperRecipe(parseShape('20x4'), count),
};

/** Prints x, and the median CPU microseconds of a problem. */
const SCRIPT = `
import json, statistics, sys, time
import numpy as np
import solver
values = {name: np.array(field["data"]).reshape(field["shape"]) for name, field in json.load(sys.stdin).items()}
x, turns = solver.solve(values)["x"], []
for _ in range(7):
    start, calls = time.thread_time(), 0
    while time.thread_time() < start + 0.04:
        solver.solve(values, threads=1)
        calls += 1
    turns.append((time.thread_time() - start) / calls / len(x) * 1e6)
print(json.dumps([x.ravel().tolist(), statistics.median(turns)]))`;

async function compare(name: string, path: (name: string) => string): Promise<Figure> {
  const problem = WORKLOADS[name](COUNT);
  // A large batch earns the shape its own kernel at once.
  solve(WORKLOADS[name](LARGE_BATCH), OPTIONS);
  const result = solve(problem, OPTIONS);
  verify(problem, result);

  const varying = layoutOf(problem).pieces.filter(({ count }) => count === COUNT);
  const files = await exportSolver(problem, { vary: varying.map(({ label }) => label) });
  for (const file in files) writeFileSync(path(file), files[file]);
  const values = varying.map(({ label, value, shape }) => [label, { data: [...(value as DenseField).data], shape }]);
  const input = JSON.stringify(Object.fromEntries(values));

  const [inPython, inNode]: number[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const printed = execFileSync(PYTHON, ['-c', SCRIPT], { cwd: path(''), input, encoding: 'utf8' });
    const [x, microseconds] = JSON.parse(printed) as [number[], number];
    if (!result.x.data.every((entry, k) => Math.abs(entry - x[k]) < 1e-7))
      throw new Error(`${name}: Python's x differs`);
    const { node } = await timeInTurns(
      { node: { run: () => solve(problem, OPTIONS), count: COUNT } },
      { clock: 'cpu' },
    );
    inPython.push(microseconds);
    inNode.push(node.median);
  }
  const [ours, other] = [inPython, inNode].map((times) => quantile(times, 0.5));
  const note = `${ours.toFixed(2)} µs a problem against ${other.toFixed(2)} µs, in CPU time on one thread`;
  return { figure: `Python against Node, ${COUNT} of ${name}`, value: ours / other, unit: 'times', atMost: 1.5, note };
}

export async function measure(): Promise<Figure[]> {
  if (!(await native.diagnose()).runs || spawnSync(PYTHON, ['-c', 'import numpy']).status !== 0) {
    console.log('export: it needs a C compiler, and Python with NumPy');
    return [];
  }
  const figures: Figure[] = [];
  for (const name in WORKLOADS) figures.push(await inScratchFolder((path) => compare(name, path)));
  return figures;
}
