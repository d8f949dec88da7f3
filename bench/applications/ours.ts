// One of our engines on an application, on one thread in float64.

import { prepare, solve, type Result } from 'qpqc/arrays';
import type { Contender } from '../timing.js';
import { instanceOf, mapFields, type Accuracy } from '../workloads.js';
import { sliceable, type Batch } from './batch.js';
import type { Application } from './catalogue.js';
import { instanceAt, sizeOf } from './instance.js';
import { judge, type Answer } from './judge.js';
import { range, rowsOf } from './vectors.js';

export type CpuEngine = 'native' | 'wasm';

interface Runner {
  /** Solves every instance. */
  run(): unknown;
  /** The same, and keeps the answers. */
  answers(): Answer[];
}

function inOneCall(batch: Batch, engine: CpuEngine): Runner {
  const run = (): Result => solve(batch, { engine, threads: 1 });
  const answers = (): Answer[] => {
    const result = run();
    return range(sizeOf(batch)).map((i) => result.at(i));
  };
  return { run, answers };
}

function inALoop(batch: Batch, engine: CpuEngine): Runner {
  const count = sizeOf(batch);
  const steps = range(count).map((): Record<string, Float64Array> => ({}));
  mapFields(sliceable(batch), ({ data }, batched, name) => {
    if (batched) rowsOf(data, data.length / count).forEach((row, i) => (steps[i][name] = row));
  });
  const solver = prepare(instanceOf(sliceable(batch), 0), { vary: Object.keys(steps[0]), engine, threads: 1 });
  return {
    run(): void {
      for (const step of steps) solver.solve(step);
    },
    answers: () => steps.map((step) => solver.solve(step).at(0)),
  };
}

export interface Verified extends Contender {
  accuracy: Accuracy;
  /** Each instance's optimum. */
  points: number[][];
}

/** Ready for `timeInTurns`, after every answer has been judged. */
export function ours(kind: Application['kind'], batch: Batch, engine: CpuEngine): Verified {
  const runner = (kind === 'single' ? inALoop : inOneCall)(batch, engine);
  const answers = runner.answers();
  const accuracy: Accuracy = { error: 0, unsolved: 0, meanIterations: 0 };
  answers.forEach((answer, i) => {
    accuracy.error = Math.max(accuracy.error, judge(instanceAt(batch, i), answer));
    accuracy.meanIterations += answer.iterations / answers.length;
  });
  return { run: runner.run, count: answers.length, accuracy, points: answers.map(({ x }) => x) };
}
