import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';

/** Runs an example, checks its picture, and returns the numbers in each match of a pattern in what it prints. */
export async function runExample(name: string, pattern: RegExp): Promise<number[][]> {
  const folder = mkdtempSync(join(tmpdir(), 'qpqc-examples-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, `${name}.svg`);
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [`examples/${name}.js`, path]);
  expect(stderr).not.toContain('not solved');
  const picture = readFileSync(path, 'utf8');
  expect(picture).toMatch(/^<svg [^]*<polygon [^]*<\/svg>$/);
  expect(picture).not.toMatch(/NaN|undefined|Infinity/);
  expect(stdout).toMatch(pattern);
  return [...stdout.matchAll(new RegExp(pattern, 'g'))].map((match) => match.slice(1).map(Number));
}
