// A prepared safety filter in a closed loop: what a step costs, and how far its slowest steps are from the usual one.

import { prepare, solve, type Result } from 'qpqc/arrays';
import { seededRandom } from '../../src/bench/random.js';
import { rounded } from '../../src/bench/tables.js';
import { loadKoffi } from '../../src/engines/compiled/modules.js';
import { native } from '../../src/engines/native/runner.js';
import { quantile, timeInTurns, type Figure } from '../timing.js';
import { filled, instanceOf, mapFields, safetyFilter, verify, type DenseProblem } from '../workloads.js';

type Engine = 'wasm' | 'native';
type Values = Record<(typeof VARY)[number], Float64Array>;

const VARY = ['objective.b', 'inequality.a', 'inequality.b'] as const;
const [STEPS, RUNS, REPLAYED_STEPS] = [100_000, 3, 2000];
const MOST_TAIL_OVER_MEDIAN = 5;

const [TIME_STEP, STEPS_A_GOAL, GAIN, RADIUS] = [0.02, 250, 2, 0.8];

/** A point whose velocity is the control. It heads for a goal that jumps now and then, past balls that it must not enter. */
class Plant {
  readonly values: Values;
  private readonly random = seededRandom(1);
  private readonly position: Float64Array;
  private readonly goal: Float64Array;
  private readonly obstacles: Float64Array;
  private steps = 0;

  constructor({ inequality }: DenseProblem) {
    const [rows, n] = inequality!.a.shape;
    const zeros = (length: number): Float64Array => new Float64Array(length);
    this.values = { 'objective.b': zeros(n), 'inequality.a': zeros(rows * n), 'inequality.b': zeros(rows) };
    this.position = zeros(n).fill(2);
    this.goal = zeros(n);
    this.obstacles = filled([rows, n], () => 0.6 * this.random.normal()).data;
    this.move(zeros(n));
  }

  /** Takes a step, and states the next problem: the control nearest to the wanted one that keeps every barrier. */
  move(control: ArrayLike<number>): void {
    const { position, goal, obstacles, values } = this;
    const n = position.length;
    const jumps = this.steps++ % STEPS_A_GOAL === 0;
    for (let j = 0; j < n; j++) {
      if (jumps) goal[j] = this.random.normal();
      position[j] += TIME_STEP * control[j];
      values['objective.b'][j] = GAIN * (position[j] - goal[j]);
    }
    for (let row = 0; row * n < obstacles.length; row++) {
      let squares = 0;
      for (let j = 0; j < n; j++) {
        squares += (values['inequality.a'][row * n + j] = obstacles[row * n + j] - position[j]) ** 2;
      }
      values['inequality.b'][row] = (squares - RADIUS ** 2) / 2;
    }
  }
}

const withValues = (problem: DenseProblem, values: Values): DenseProblem =>
  mapFields(problem, (field, _, name) => ({ ...field, data: values[name as keyof Values] ?? field.data }));

/** This thread's CPU time, in microseconds. Node's own clock for it has no finer unit than that, and allocates. */
function threadClock(): () => number {
  const [file, clock] = process.platform === 'darwin' ? ['libSystem.B.dylib', 16] : ['libc.so.6', 3];
  const getTime = loadKoffi('native').load(file).func('int clock_gettime(int, void *)');
  const words = new Int32Array(new ArrayBuffer(128));
  return () => {
    getTime(clock, words);
    return 1e6 * words[0] + words[2] / 1000;
  };
}

/** Runs the loop and verifies every step. Returns what each step gave the solver. */
function record(problem: DenseProblem, engine: Engine, steps: number): Values[] {
  const plant = new Plant(problem);
  const solver = prepare(withValues(problem, plant.values), { vary: VARY, engine });
  return Array.from({ length: steps }, () => {
    const [values, result] = [structuredClone(plant.values), solver.solve(plant.values)];
    verify(withValues(problem, values), result);
    plant.move(result.x.data);
    return values;
  });
}

async function callFigure(name: string, problem: DenseProblem, engine: Engine): Promise<Figure> {
  const steps = record(problem, engine, REPLAYED_STEPS);
  const problems = steps.map((values) => withValues(problem, values));
  const solver = prepare(problems[0], { vary: VARY, engine });
  let last: Result | undefined;
  const { prepared, unprepared } = await timeInTurns(
    {
      prepared: { count: steps.length, run: () => steps.forEach((values) => solver.solve(values)) },
      unprepared: {
        count: steps.length,
        run: () => problems.forEach((one) => (last = solve(one, { engine, start: last }))),
      },
    },
    { clock: 'cpu', warmMs: 600 },
  );
  const note = `${rounded(unprepared.median)} µs for solve with a start`;
  return { figure: `${engine}, a step of a prepared ${name}`, value: prepared.median, unit: 'µs', note };
}

/** Each step's CPU time, for a new solver from its very first step. With `isStill`, every step is the same problem. */
function timeLoop(problem: DenseProblem, engine: Engine, isStill: boolean): Float64Array {
  const [plant, now] = [new Plant(problem), threadClock()];
  const clock = quantile(
    Array.from({ length: STEPS }, () => -now() + now()),
    0.5,
  );
  const times = new Float64Array(STEPS);
  const solver = prepare(withValues(problem, plant.values), { vary: VARY, engine });
  for (let step = 0; step < STEPS; step++) {
    const start = now();
    const result = solver.solve(plant.values);
    times[step] = now() - start - clock;
    if (result.counts.solved === 0) throw new Error(`step ${step} of the loop was not solved`);
    if (!isStill) plant.move(result.x.data);
  }
  return times;
}

const quantilesOf = (times: Float64Array): number[] => [0.5, 0.999].map((share) => quantile([...times], share));

/** A system charges a thread for interrupts, and for the caches that others have emptied. Those seldom hit a step twice. */
function tailFigures(problem: DenseProblem, engine: Engine): Figure[] {
  const runs = Array.from({ length: RUNS }, () => timeLoop(problem, engine, false));
  const least = runs[0].map((_, step) => Math.min(...runs.map((times) => times[step])));
  const [usual, noise] = quantilesOf(timeLoop(problem, engine, true));
  const figureOf = (times: Float64Array, which: string, remark: string = ''): Figure => {
    const [median, tail] = quantilesOf(times);
    return {
      figure: `${engine}, a prepared safety filter's 99.9th percentile against its median, ${which}`,
      value: tail / median,
      unit: 'times',
      atMost: MOST_TAIL_OVER_MEDIAN,
      note: `${rounded(tail)} and ${rounded(median)} µs of CPU time${remark}`,
    };
  };
  return [
    figureOf(runs[0], 'one run', `; ${rounded(noise / usual)} times where every step does the same work`),
    figureOf(least, `each step's least of ${RUNS} runs`),
  ];
}

export async function measure(): Promise<Figure[]> {
  const hasNative = (await native.diagnose()).runs;
  const engines: Engine[] = hasNative ? ['wasm', 'native'] : ['wasm'];
  const filter = instanceOf(safetyFilter(1), 0);
  const { objective, inequality, bounds } = filter;
  // The clock needs koffi too.
  const figures = hasNative ? engines.flatMap((engine) => tailFigures(filter, engine)) : [];
  for (const engine of engines) {
    figures.push(await callFigure('safety filter', filter, engine));
    figures.push(await callFigure('barrier filter', { objective, inequality, bounds }, engine));
  }
  return figures;
}
