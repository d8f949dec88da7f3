// How time and memory grow with the horizon of a control problem that has its states as variables.

import { solve } from 'qpqc/arrays';
import { rounded } from '../../src/bench/tables.js';
import { native } from '../../src/engines/native/runner.js';
import { UNIFORM_PORT } from '../../src/kernel/job.js';
import { interiorJob } from '../../src/methods/interior/job.js';
import { readProblem } from '../../src/problem/batch.js';
import { emptySolution } from '../../src/problem/solution.js';
import type { Batch } from '../applications/batch.js';
import { sparseControl } from '../applications/sparse-control.js';
import { ours } from '../applications/ours.js';
import { quantile, timeInTurns, type Figure } from '../timing.js';

type Engine = 'wasm' | 'native';

const [SHORT, LONG, COUNT] = [30, 300, 16];
const [MOST_TIME, MOST_MEMORY] = [15, 12];

const control = (horizon: number): Batch => sparseControl(horizon, COUNT);

function growth(figure: string, atMost: number, unit: string, [short, long]: number[]): Figure {
  const note = `${rounded(long)} and ${rounded(short)} ${unit}`;
  return {
    figure: `${figure}, sparse control of ${LONG} steps against ${SHORT}`,
    value: long / short,
    unit: 'times',
    atMost,
    note,
  };
}

/** Each call has a horizon of its own, since a pattern is analysed only once. The kernel has been built. */
function firstCallMs(horizon: number): number {
  const times = [-4, -3, -2, -1, 1, 2, 3, 4].map((change) => {
    const [problem, start] = [control(horizon + change), performance.now()];
    solve(problem, { engine: 'wasm', threads: 1 });
    return ((performance.now() - start) * horizon) / (horizon + change);
  });
  return quantile(times, 0.5);
}

function memoryFigures(): Figure[] {
  const jobs = [SHORT, LONG].map((horizon) => {
    const batch = readProblem(control(horizon));
    const settings = { precision: 'float64', tolerance: 1e-9, maxIterations: 100 } as const;
    return interiorJob(batch, settings, () => emptySolution(batch, COUNT, 'float64')).job;
  });
  const megabytes = (numbers: number): number => (numbers * Float64Array.BYTES_PER_ELEMENT) / 1e6;
  return [
    growth(
      'working memory',
      MOST_MEMORY,
      'MB a lane',
      jobs.map(({ workSize }) => megabytes(workSize)),
    ),
    growth(
      "the host's tables",
      MOST_MEMORY,
      'MB',
      jobs.map(({ inputs }) => megabytes(inputs[UNIFORM_PORT]!.size)),
    ),
  ];
}

async function timeFigure(engine: Engine): Promise<Figure> {
  const [short, long] = [SHORT, LONG].map((horizon) => ours('interior', control(horizon), engine));
  const times = await timeInTurns({ short, long }, { clock: 'cpu' });
  return growth(engine, MOST_TIME, 'ms a problem', [times.short.median / 1000, times.long.median / 1000]);
}

export async function measure(): Promise<Figure[]> {
  const figures = [await timeFigure('wasm')];
  if ((await native.diagnose()).runs) figures.push(await timeFigure('native'));
  const firstCalls = [SHORT, LONG].map(firstCallMs);
  figures.push(growth('wasm, first call', MOST_TIME, `ms for ${COUNT} problems, analysis included`, firstCalls));
  return [...figures, ...memoryFigures()];
}
