// The native engine's targets besides its speed on one thread: building, loading, threads, and what `auto` adds.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { solve, type SolveOptions } from 'qpqc/arrays';
import { LARGE_BATCH } from '../../src/engines/native/figures.js';
import { native } from '../../src/engines/native/runner.js';
import { timeInTurns, type Contender, type Figure } from '../timing.js';
import { countOf, instanceOf, paperRecipe, parseShape, verify, type DenseProblem } from '../workloads.js';

const recipe = (shape: string, count: number): DenseProblem => paperRecipe(parseShape(shape), count);

function contender(problem: DenseProblem, options: SolveOptions): Contender {
  verify(problem, solve(problem, options));
  return { run: () => solve(problem, options), count: countOf(problem) };
}

/** In a new process, how many seconds longer the first call takes than the second. */
function firstCallDelay(problem: DenseProblem, cache: string): number {
  const program = `
    import { readFileSync } from 'node:fs';
    import { deserialize } from 'node:v8';
    import { solve } from ${JSON.stringify(import.meta.resolve('qpqc/arrays'))};
    const problem = deserialize(readFileSync(0));
    const [first, second] = [0, 1].map(() => {
      const start = performance.now();
      const { counts } = solve(problem, { engine: 'native', threads: 1 });
      if (counts.solved !== ${countOf(problem)}) throw new Error('not all were solved');
      return performance.now() - start;
    });
    console.log((first - second) / 1000);`;
  const options = { input: serialize(problem), encoding: 'utf8', env: { ...process.env, QPQC_CACHE: cache } } as const;
  return Number(execFileSync(process.execPath, ['--input-type=module', '-e', program], options));
}

function buildAndLoad(kernel: string, count: number): Figure[] {
  const problem = recipe('32x16', count);
  verify(problem, solve(problem, { engine: 'native' }));
  const cache = mkdtempSync(join(tmpdir(), 'qpqc-bench-'));
  try {
    const built = firstCallDelay(problem, cache);
    const [, loaded] = [0, 1, 2].map(() => firstCallDelay(problem, cache)).sort((one, other) => one - other);
    const note = 'in a new process, with the loading of koffi';
    return [
      { figure: `native, first build, ${kernel}`, value: built, unit: 's', atMost: 3 },
      { figure: `native, load from the cache, ${kernel}`, value: 1000 * loaded, unit: 'ms', atMost: 50, note },
    ];
  } finally {
    rmSync(cache, { recursive: true, force: true });
  }
}

async function twoThreads(): Promise<Figure> {
  const problem = recipe('16x8', 3000);
  const on = (threads: number): Contender => contender(problem, { engine: 'native', threads });
  const { one, two } = await timeInTurns({ one: on(1), two: on(2) });
  return { figure: 'native, two threads against one, 16x8', value: one.median / two.median, unit: 'x' };
}

async function costOfChoosing(): Promise<Figure> {
  const problem = instanceOf(recipe('3x5', 1), 0);
  const { auto, wasm } = await timeInTurns({
    auto: contender(problem, {}),
    wasm: contender(problem, { engine: 'wasm' }),
  });
  return { figure: "auto, time of a single 3x5 call over wasm's", value: auto.median / wasm.median, unit: 'x' };
}

export async function measure(): Promise<Figure[]> {
  const diagnosis = await native.diagnose();
  if (!diagnosis.runs) {
    console.log(`native: ${diagnosis.remedy}`);
    return [];
  }
  return [
    await costOfChoosing(),
    ...buildAndLoad('the general kernel', 8),
    ...buildAndLoad('32x16', LARGE_BATCH),
    ...(availableParallelism() >= 2 ? [await twoThreads()] : []),
  ];
}
