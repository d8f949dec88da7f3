import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, expect } from 'vitest';
import { paperRecipe, parseShape } from '../../../src/bench/workloads.js';
import { interpret } from '../../../src/kernel/interpreter.js';
import { solveJob } from '../../../src/methods/dual/job.js';
import { readProblem } from '../../../src/problem/batch.js';
import { defaultTolerance } from '../../../src/problem/options.js';
import { emptySolution } from '../../../src/problem/solution.js';
import type { Precision } from '../../../src/problem/types.js';
import { outputsOf, randomJob, type RandomJobOptions } from '../../kernel/random-program.js';

/** Whether to skip for want of a program. In CI nothing is skipped, so the test fails instead. */
export const lacks = (...programs: string[]) =>
  process.env.CI !== 'true' && programs.some((program) => spawnSync(program, ['--version']).error);

/** Makes private folders, which are removed after the file's tests. Call it at the top of the file. */
export function temporaryFolders() {
  const root = mkdtempSync(join(tmpdir(), 'qpqc-test-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, 'f'));
}

/** A random job, and a check that its outputs are the interpreter's, bit for bit. */
export function checkedJob(seed: number, options: RandomJobOptions = {}) {
  const [job, reference] = [randomJob(seed, options), randomJob(seed, options)];
  interpret(reference);
  return { job, check: () => expect(outputsOf(job)).toEqual(outputsOf(reference)) };
}

/** The default method on a batch of the paper's recipe. */
export function recipeJob(shape: string, count: number, precision: Precision = 'float64') {
  const batch = readProblem(paperRecipe(parseShape(shape), count));
  const settings = { precision, tolerance: defaultTolerance(precision, false), maxIterations: 100 };
  return solveJob(batch, settings, () => emptySolution(batch, count, precision));
}

/** Runs a module in a new process, with the built package's `solve` and `solveAsync` in scope. Returns its JSON. */
export async function inNewProcess(code: string, env: Record<string, string>, root: string = process.cwd()) {
  const prelude = `
    import { createRequire } from 'node:module';
    import { ball, solve, solveAsync } from 'qpqc/arrays';
    const koffiIsLoaded = () => Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes('koffi'));
    const discs = (count) => ({
      objective: { a: [[1, 0], [0, 1]], b: { data: new Float64Array(2 * count).fill(-3), shape: [count, 2] } },
      quadratic: ball([0, 0], 1),
    });
    const report = (value) => console.log(JSON.stringify(value));`;
  const options = { cwd: root, env: { ...process.env, ...env }, timeout: 100_000 };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--input-type=module', '-e', prelude + code],
    options,
  );
  return JSON.parse(stdout);
}
