// Times the benchmark shapes on the visitor's own device, from arrays in to arrays out.

import { solveAsync, type Result } from 'qpqc/arrays';
import { inFloat32 } from '../../src/bench/dense.js';
import { millisecondsOf, timeInTurns } from '../../src/bench/timing.js';
import { verify, type Accuracy } from '../../src/bench/verify.js';
import { paperRecipe, shapeName, SHAPES, type Shape } from '../../src/bench/workloads.js';
import type { Engine } from './cloud.js';
import type { Devices } from './devices.js';
import { byId, compact, make, messageOf, say } from './dom.js';

/** A batch grows until a call takes this long, or its matrices hold this many numbers. */
const ENOUGH_MS = 100;
const MOST_NUMBERS = 2 ** 24;
const FIRST_COUNT = 64;

interface Measurement extends Accuracy {
  count: number;
  problemsPerSecond: number;
}

type Row = { shape: string; engine: Engine } & (Measurement | { failure: string });

async function measure(shape: Shape, engine: Engine, signal: AbortSignal): Promise<Measurement> {
  const numbersEach = (shape.ellipsoids + 1) * shape.variables ** 2;
  for (let count = FIRST_COUNT; ; count *= 4) {
    const problem = paperRecipe(shape, count);
    const single = inFloat32(problem);
    const run = (): Promise<Result> => solveAsync(single, { engine, signal, precision: 'float32' });
    // Any one call may compile, as an engine sees more of a shape.
    const result = await run();
    const quickest = Math.min(await millisecondsOf(run), await millisecondsOf(run));
    if (quickest < ENOUGH_MS && 4 * count * numbersEach <= MOST_NUMBERS) continue;
    const accuracy = verify(problem, result, 'float32');
    const { timed } = await timeInTurns({ timed: { run, count } }, { rounds: 3, warmMs: 0 });
    return { count, problemsPerSecond: Math.round(1e6 / timed.median), ...accuracy };
  }
}

/** Fills the table as it goes, and then offers the figures as JSON, unless it is cancelled. */
export async function runBenchmark(devices: Devices, signal: AbortSignal): Promise<void> {
  const engines = Object.keys(devices) as Engine[];
  const [table, link] = [byId<HTMLTableElement>('benchmark-table'), byId<HTMLAnchorElement>('download')];
  table.replaceChildren(make('tr', ...['variables × ellipsoids', ...engines].map((title) => make('th', title))));
  [table.hidden, link.hidden] = [false, true];

  const results: Row[] = [];
  for (const shape of SHAPES) {
    const line = table.appendChild(make('tr', make('td', `${shape.variables} × ${shape.ellipsoids}`)));
    for (const engine of engines) {
      say('benchmark-state', `Timing ${shapeName(shape)} on ${engine}…`);
      await new Promise((resolve) => setTimeout(resolve));
      const outcome = await measure(shape, engine, signal).catch((error) => ({ failure: messageOf(error) }));
      if (signal.aborted) return say('benchmark-state', 'The benchmark was cancelled.');
      results.push({ shape: shapeName(shape), engine, ...outcome });
      line.append(make('td', 'failure' in outcome ? 'failed' : compact(outcome.problemsPerSecond)));
    }
  }

  const failed = results.find((row) => 'failure' in row);
  const summary = 'Problems a second in float32, transfers included. The answers were checked.';
  say('benchmark-state', failed ? `${failed.shape} on ${failed.engine}: ${failed.failure}` : summary);
  const report = {
    date: new Date().toISOString(),
    browser: navigator.userAgent,
    cores: navigator.hardwareConcurrency,
    precision: 'float32',
    devices,
    results,
  };
  URL.revokeObjectURL(link.href);
  link.href = URL.createObjectURL(new Blob([JSON.stringify(report, null, 2)], { type: 'application/json' }));
  link.hidden = false;
}
