import { chmodSync, readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { AutomaticChoice } from '../../src/engines/auto.js';
import { NativeEngine } from '../../src/engines/native/runner.js';
import { checkedJob, inNewProcess, lacks, temporaryFolders } from './native/tools.js';

const folder = temporaryFolders();

/** A job of 64 instances, whose cost claims that wasm takes about this long on one core. */
const jobOf = (seconds: number) => checkedJob(3, { count: 64, cost: (seconds * 1e9) / 32 });

function chooser(environment: Record<string, string> = {}) {
  const native = new NativeEngine({ ...process.env, QPQC_CACHE: folder(), ...environment });
  return { native, choice: new AutomaticChoice(native, 1) };
}

async function engineThatRan(choice: AutomaticChoice, seconds: number, how: 'run' | 'runAsync' = 'run') {
  const { job, check } = jobOf(seconds);
  const runner = choice.choose(job, {});
  await runner[how](job, { threads: 1 });
  check();
  return runner.name;
}

describe.skipIf(lacks('cc'))('auto', () => {
  test('never looks for native on tiny calls, and never builds for quick ones', () => {
    const { native, choice } = chooser();
    const chosenFor = ({ job } = jobOf(0)) =>
      new Set(Array.from({ length: 20_000 }, () => choice.choose(job, {}).name));
    expect([chosenFor(jobOf(5e-4)), native.isOpen]).toEqual([new Set(['wasm']), false]);
    expect(chosenFor(jobOf(0.01))).toEqual(new Set(['wasm']));
  });

  test.for(['run', 'runAsync'] as const)('%s builds for a long call, and quick ones then gain', async (how) => {
    const { choice } = chooser();
    const engines = [];
    for (const seconds of [0.5, 100, 0.005, 1e-6]) engines.push(await engineThatRan(choice, seconds, how));
    expect(engines).toEqual(['wasm', 'native', 'native', 'wasm']);
  });

  test('builds once repeated calls would have paid for it', () => {
    const [{ choice }, { job }] = [chooser(), jobOf(0.1)];
    const engines = Array.from({ length: 300 }, () => choice.choose(job, {}).name);
    expect(engines.indexOf('native')).toBeGreaterThan(10);
  });

  test('gives a small batch its own kernel once slow calls would have paid for it, and quick ones never', async () => {
    const { native, choice } = chooser();
    await engineThatRan(choice, 100);
    const specialisedAfter = (seconds: number, calls: number) => {
      const { job, check } = jobOf(seconds);
      for (let call = 0; call < calls; call++) choice.choose(job, {}).run(job, { threads: 1 });
      check();
      return native.open().kernels.ready(job, true) !== undefined;
    };
    expect([specialisedAfter(0.019, 3000), specialisedAfter(1, 2), specialisedAfter(1, 100)]).toEqual([
      false,
      false,
      true,
    ]);
  });

  test('leaves one large instance to wasm if native would need too much memory', () => {
    expect(chooser().choice.choose({ ...jobOf(100).job, workSize: 2 ** 25 }, {}).name).toBe('wasm');
  });

  test.for(['run', 'runAsync'] as const)('%s falls back if the compiler or the folder will not do', async (how) => {
    const open = folder();
    chmodSync(open, 0o777);
    for (const environment of [{ CC: '/absent/cc' }, { CC: 'false' }, { CC: 'true' }, { QPQC_CACHE: open }]) {
      expect(await engineThatRan(chooser(environment).choice, 100, how)).toBe('wasm');
    }
    expect(readdirSync(open)).toEqual([]);
  });

  test('in a new process, uses a cached kernel for a large call only', async () => {
    const env = { QPQC_CACHE: folder() };
    const code = `
      const small = [solve(discs(10)).engine, koffiIsLoaded()];
      report([...small, solve(discs(200_000), { threads: 1 }).engine, koffiIsLoaded()]);`;
    expect(await inNewProcess(code, env)).toEqual(['wasm', false, 'wasm', false]);
    await inNewProcess(`report(solve(discs(256), { engine: 'native' }).engine)`, env);
    expect(await inNewProcess(code, env)).toEqual(['wasm', false, 'native', true]);
  });
});
