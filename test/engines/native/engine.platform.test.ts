import { existsSync, readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { NativeEngine } from '../../../src/engines/native/runner.js';
import { pool } from '../../../src/engines/pool.js';
import type { Job } from '../../../src/kernel/job.js';
import * as k from '../../../src/kernel/language.js';
import type { Progress } from '../../../src/problem/options.js';
import { randomJob } from '../../kernel/random-program.js';
import { itKeepsWorkspaces } from '../workspaces.js';
import { checkedJob, inNewProcess, lacks, recipeJob, temporaryFolders } from './tools.js';

const folder = temporaryFolders();
const engine = new NativeEngine({ ...process.env, QPQC_CACHE: folder() });

/** Each group counts up to `steps`. With Infinity it never ends. */
function countingJob(count: number, steps: number): Job {
  const countUp = () => {
    const tally = new k.WorkLayout().cell();
    tally.set(0);
    k.whileAny(
      () => tally.get().lt(k.setting('steps')),
      () => tally.set(tally.get().add(1)),
    );
  };
  const build: Job['build'] = ({ unroll }) => k.buildProgram({ precision: 'float64', unroll }, countUp);
  return { ...randomJob(0), kernel: 'counting', count, settings: { steps }, cost: 1e7, build };
}

describe.skipIf(lacks('cc'))('the native engine', () => {
  itKeepsWorkspaces(() => engine);

  test('specialises a small job once its calls would have repaid the build', () => {
    const { job, check } = checkedJob(2, { count: 1, cost: 1e8, steps: 9 });
    const builtAt: [number, boolean][] = [];
    for (let call = 0; call < 200; call++) {
      engine.run({ ...job, build: (tuning) => (builtAt.push([call, tuning.specialised]), job.build(tuning)) }, {});
    }
    check();
    expect(builtAt).toEqual([
      [0, false],
      [62, true],
    ]);
  });

  describe.runIf(existsSync('/proc/self/task'))('helper threads', () => {
    const threadIds = () => readdirSync('/proc/self/task');

    test('serve the next call too, and leave with their workspace', async () => {
      const { job, check } = checkedJob(5, { count: 301, cost: 1e6 });
      engine.run(job, { threads: 1 });
      pool.release();
      const before = threadIds();
      const started = () => threadIds().filter((id) => !before.includes(id));
      engine.run(job, { threads: 4 });
      const helpers = started();
      expect(helpers).toHaveLength(3);
      for (const threads of [4, 2, 3, 4]) engine.run(job, { threads });
      check();
      expect(started()).toEqual(helpers);
      pool.release();
      await vi.waitFor(() => expect(started()).toEqual([]), 3000);
    });

    test('hold no process alive, and outlive no terminated worker for long', async () => {
      const code = `
        import { once } from 'node:events';
        import { readdirSync } from 'node:fs';
        import { setTimeout } from 'node:timers/promises';
        import { Worker } from 'node:worker_threads';
        const threads = () => readdirSync('/proc/self/task').length;
        const options = { engine: 'native', threads: 4 };
        const source = \`const { parentPort, workerData } = require('node:worker_threads');
          parentPort.postMessage(require('qpqc/arrays').solve(...workerData).counts.solved);
          setInterval(() => {}, 1000);\`;
        const before = threads();
        const worker = new Worker(source, { eval: true, execArgv: [], workerData: [discs(50_000), options] });
        const [inWorker] = await once(worker, 'message');
        await worker.terminate();
        const left = threads() - before;
        while (threads() > before) await setTimeout(100);
        report([inWorker, left > 0, solve(discs(50_000), options).counts.solved, process.getActiveResourcesInfo().includes('Timeout')]);`;
      expect(await inNewProcess(code, { QPQC_CACHE: folder() })).toEqual([50_000, true, 50_000, false]);
    });
  });

  test.for([1, 2, 7])('gives the same bits on %i threads', async (threads) => {
    const [blocking, background] = [0, 1].map(() => checkedJob(5, { count: 301, cost: 1e6 }));
    engine.run(blocking.job, { threads });
    await engine.runAsync(background.job, { threads });
    [blocking, background].forEach(({ check }) => check());
  });

  test('reads inputs in shared memory, at any offset', () => {
    const { job, check } = checkedJob(5, { count: 40 });
    const own = job.inputs.own!;
    const data = new Float64Array(new SharedArrayBuffer(own.data.byteLength + 8), 8);
    data.set(own.data);
    engine.run({ ...job, inputs: { ...job.inputs, own: { ...own, data } } }, {});
    check();
  });

  test('solves to the same bits with a specialised kernel as with the general one', () => {
    const [general, specialised] = [false, true].map((specialise) => {
      const { job, outputs } = recipeJob('8x4', 50);
      engine.run(job, {}, engine.open().kernels.get(job, specialise));
      expect([...outputs.status]).toEqual(Array(50).fill(0));
      return outputs;
    });
    expect(specialised).toEqual(general);
  });

  test.skipIf(process.arch !== 'x64')('solves to the same bits with AVX2 as with the widest instructions', () => {
    const [widest, narrow] = [0, 1].map(() => recipeJob('3x5', 256));
    engine.run(widest.job, {});
    new NativeEngine({ ...process.env, QPQC_SIMD: 'avx2', QPQC_CACHE: folder() }).run(narrow.job, {});
    expect(narrow.outputs).toEqual(widest.outputs);
  });

  test('runs more jobs at once than koffi can queue', async () => {
    const { job, check } = checkedJob(5, { cost: 1e6 });
    await Promise.all(Array.from({ length: 300 }, () => engine.runAsync(job, {})));
    check();
  });

  test('reports progress while the event loop turns', async () => {
    const seen: Progress[] = [];
    await engine.runAsync(countingJob(4000, 1e6), { threads: 1, onProgress: (progress) => seen.push(progress) });
    const counts = seen.map(({ done }) => done);
    expect(counts).toEqual([...new Set(counts)].sort((one, other) => one - other));
    expect([seen.length > 1, seen.at(-1)]).toEqual([true, { done: 4000, total: 4000 }]);
  });

  test('an abort stops an instance that would never end', async () => {
    engine.run(countingJob(1, 1), {});
    const run = engine.runAsync(countingJob(100, Infinity), { signal: AbortSignal.timeout(50) });
    await expect(run).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  test('an error in onProgress stops the job and rejects it', async () => {
    const onProgress = () => expect.fail('from the listener');
    await expect(engine.runAsync(countingJob(1e9, 1e5), { onProgress })).rejects.toThrow('from the listener');
  });

  test('says when it cannot get its working memory', () => {
    expect(() => engine.run({ ...countingJob(1, 1), workSize: 2 ** 52 }, {})).toThrow(/could not get \d+ MiB/);
  });

  test('names the processor and the compiler', async () => {
    expect(await engine.diagnose()).toEqual({ runs: true, device: expect.stringMatching(/threads, .*, built by \w+/) });
  });

  test('refuses instructions that the processor lacks', () => {
    const run = () => new NativeEngine({ ...process.env, QPQC_SIMD: 'mmx' }).run(randomJob(1), {});
    expect(run).toThrow(/QPQC_SIMD: expected one of .*baseline on this processor, got "mmx"/);
  });

  test('takes a CC with arguments, and a cache whose path would upset a shell', () => {
    const { job, check } = checkedJob(1);
    new NativeEngine({ ...process.env, CC: 'cc -g0', QPQC_CACHE: join(folder(), `a b;$(c)'"`) }).run(job, {});
    check();
  });

  test('two processes build one kernel at once, and a third mends it', async () => {
    const env = { QPQC_CACHE: folder() };
    const solveOnce = () => inNewProcess(`report(solve(discs(256), { engine: 'native' }).counts.solved)`, env);
    expect(await Promise.all([solveOnce(), solveOnce()])).toEqual([256, 256]);
    const files = readdirSync(env.QPQC_CACHE);
    expect(files.filter((name) => !/\.(kernel|record)$/.test(name))).toEqual([]);
    for (const name of files) if (name.endsWith('.kernel')) truncateSync(join(env.QPQC_CACHE, name), 5000);
    expect(await solveOnce()).toBe(256);
  });
});
