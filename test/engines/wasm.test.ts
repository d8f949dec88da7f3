// The engine through the public interface.

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { solve, solveAsync } from '../../src/arrays.js';
import { sliceOf } from '../../src/bench/dense.js';
import { verify } from '../../src/bench/verify.js';
import { paperRecipe, parseShape, safetyFilter } from '../../src/bench/workloads.js';
import { wasm } from '../../src/engines/wasm/runner.js';
import { itKeepsWorkspaces } from './workspaces.js';

const engine = 'wasm';
type Result = ReturnType<typeof solve>;

/** The bytes of every output, for the instances from `start` up to `end`. */
function bitsOf(result: Result, start = 0, end = result.status.data.length): string[] {
  const { x, objective, dualObjective, constraints, status, iterations, residual, multipliers } = result;
  const fields = [
    x,
    objective,
    dualObjective,
    constraints,
    status,
    iterations,
    residual,
    ...Object.values(multipliers),
  ];
  return fields.map(({ data }) => {
    const bytes = data.byteLength / status.data.length;
    return Buffer.from(data.buffer, data.byteOffset + start * bytes, (end - start) * bytes).toString('base64');
  });
}

describe.each(['float64', 'float32'] as const)('%s', (precision) => {
  test.each([
    ['the recipe', paperRecipe(parseShape('3x5'), 40_001)],
    ['shared fields', safetyFilter(20_001)],
  ])('%s: neither threads, the kernel, nor the place in a batch changes a bit', async (_, problem) => {
    const options = { engine, precision } as const;
    const slices = [0, 1, 2, 3, 4].map((start) => [start, 2 * start + 1]);
    const general = slices.map(([start, end]) => bitsOf(solve(sliceOf(problem, start, end), options)));

    const one = solve(problem, { ...options, threads: 1 });
    verify(problem, one, precision);
    expect(general).toEqual(slices.map(([start, end]) => bitsOf(one, start, end)));
    // This call waits for its workers to start, so the next is sure to find one ready.
    expect(bitsOf(await solveAsync(problem, { ...options, threads: 2 })).join() === bitsOf(one).join()).toBe(true);
    expect(bitsOf(solve(problem, { ...options, threads: 2 })).join() === bitsOf(one).join()).toBe(true);
    for (let end = 1; end < 700; end += 7) {
      expect(bitsOf(solve(sliceOf(problem, 1, end + 1), options))).toEqual(bitsOf(one, 1, end + 1));
    }
  });
});

itKeepsWorkspaces(() => wasm);

test('an empty batch', async () => {
  const problem = sliceOf(paperRecipe(parseShape('3x5'), 2), 0, 0);
  const progress: unknown[] = [];
  expect(solve(problem, { engine }).x.shape).toEqual([0, 3]);
  expect((await solveAsync(problem, { engine, onProgress: (step) => progress.push(step) })).x.shape).toEqual([0, 3]);
  expect(progress).toEqual([{ done: 0, total: 0 }]);
});

test('solveAsync reports progress between turns of the event loop, and can be aborted', async () => {
  const problem = paperRecipe(parseShape('3x5'), 100_000);
  let turns = 0;
  const timer = setInterval(() => turns++, 1);
  const seen: { done: number; turns: number }[] = [];
  const result = await solveAsync(problem, {
    engine,
    threads: 1,
    onProgress: ({ done }) => seen.push({ done, turns }),
  });
  clearInterval(timer);
  expect(result.counts.solved).toBe(100_000);
  expect(seen.at(-1)!.done).toBe(100_000);
  expect(seen.at(-1)!.turns).toBeGreaterThan(seen[0].turns);

  const controller = new AbortController();
  const aborted = solveAsync(problem, { engine, signal: controller.signal, onProgress: () => controller.abort() });
  await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
});

describe('a process that used workers gets its answers, and exits', () => {
  const script = `
    const b = { data: new Float64Array(400000).fill(-2), shape: [200000, 2] };
    const problem = { objective: { a: [[1, 0], [0, 1]], b }, quadratic: ball([0, 0], 1) };
    let workers = 0;
    process.on('worker', () => workers++);
    const options = { engine: 'wasm', threads: 2 };
    const first = solve(problem, options).counts.solved;
    solveAsync(problem, options).then(({ counts }) => console.log(first, counts.solved, workers));`;
  const names = '{ ball, solve, solveAsync }';
  async function expectAnswers(flags: string[], source: string) {
    // Idle workers retire after 30 s, so a process that they kept alive would be killed here.
    const running = promisify(execFile)(process.execPath, flags, { timeout: 25_000 });
    running.child.stdin!.end(source);
    expect((await running).stdout).toBe('200000 200000 2\n');
  }

  test('as a module', () => expectAnswers(['--input-type=module'], `import ${names} from 'qpqc/arrays';${script}`));
  test('as a script', () => expectAnswers(['-e', `const ${names} = require('qpqc/arrays');${script}`], ''));
  test('as a minified bundle', async () => {
    const { outputFiles } = await build({
      stdin: { contents: `import ${names} from 'qpqc/arrays';${script}`, resolveDir: '.' },
      external: ['@tensorflow/*', 'koffi', 'webgpu'],
      bundle: true,
      minify: true,
      keepNames: true,
      platform: 'node',
      format: 'esm',
      write: false,
    });
    await expectAnswers(['--input-type=module'], outputFiles[0].text);
  });
});
