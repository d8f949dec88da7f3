import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { diagnoseEngines } from '../../../src/cli/diagnose.js';
import { native as inBrowser } from '../../../src/engines/native/runner.browser.js';
import { NativeEngine } from '../../../src/engines/native/runner.js';
import { ENGINE_NAMES } from '../../../src/problem/options.js';
import { randomJob } from '../../kernel/random-program.js';
import { inNewProcess, temporaryFolders } from './tools.js';

const folder = temporaryFolders();

describe.skipIf(process.platform === 'win32')('native by name', () => {
  // Node stands in for a compiler that exists but does not work.
  test.for([
    [{ PATH: '' }, /needs a C compiler, and there is none on the PATH: install/],
    [{ CC: 'cc; echo hello', PATH: '' }, /CC is "cc; echo hello", which is not a program/],
    [{ CC: process.execPath }, /needs GCC .* failed/],
  ] as const)('says what is wrong with %j', async ([environment, message]) => {
    const engine = new NativeEngine({ ...environment, QPQC_CACHE: folder() });
    expect(() => engine.run(randomJob(1), {})).toThrow(message);
    await expect(engine.runAsync(randomJob(1), {})).rejects.toMatchObject({ name: 'EngineUnavailableError' });
    expect(await engine.diagnose()).toEqual({ runs: false, remedy: expect.stringMatching(message) });
  });

  test('asks for koffi, without which auto still solves', async () => {
    const root = folder();
    for (const name of ['dist/node', 'package.json']) cpSync(name, join(root, name), { recursive: true });
    const code = `
      const messages = [];
      for (const engine of ['native', 'cuda']) await solveAsync(discs(1), { engine }).catch((e) => messages.push(e.message));
      const { engine, counts } = solve(discs(100_000), { threads: 1 });
      report({ messages, engine, solved: counts.solved });`;
    expect(await inNewProcess(code, { CC: process.execPath, QPQC_CACHE: folder(), NODE_PATH: '' }, root)).toEqual({
      messages: ['native', 'cuda'].map((name) => expect.stringContaining(`${name} engine needs the package koffi`)),
      engine: 'wasm',
      solved: 100_000,
    });
  });
});

test('a browser is told why it cannot run', () => {
  expect(() => inBrowser.run(randomJob(1), {})).toThrow(/a browser cannot: use Node, or the wasm engine/);
});

test('the doctor has a device or a remedy for every engine', async () => {
  process.env.QPQC_CACHE = folder();
  const findings = await diagnoseEngines();
  expect(findings.map(({ engine }) => engine)).toEqual(ENGINE_NAMES);
  for (const finding of findings) expect(finding.runs ? finding.device : finding.remedy).toMatch(/\w/);
  expect(findings[0].runs).toBe(true);
});
