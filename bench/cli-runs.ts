// Runs the built command for the targets that time it.

import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mapFields, type DenseProblem } from './workloads.js';

export const CLI = fileURLToPath(new URL('../dist/node/cli.js', import.meta.url));

const REPORT_USAGE =
  "data:text/javascript,process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))";

export interface Cost {
  seconds: number;
  cpuSeconds: number;
}

export async function costOf(work: () => unknown): Promise<Cost> {
  const [start, cpuStart] = [performance.now(), process.cpuUsage()];
  await work();
  const { user, system } = process.cpuUsage(cpuStart);
  return { seconds: (performance.now() - start) / 1000, cpuSeconds: (user + system) / 1e6 };
}

/** Throws unless the process ends with status 0, which for `qpqc solve` means that every instance is solved. */
export function runNode(...args: string[]): Cost & { megabytes: number; stdout: string } {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, ['--import', REPORT_USAGE, ...args], {
    encoding: 'utf8',
  });
  const seconds = (performance.now() - start) / 1000;
  if (status !== 0) throw new Error(`node ${args.join(' ')} ended with status ${status}: ${stderr}${stdout}`);
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stderr.trim().split('\n').at(-1)!);
  return { seconds, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: (maxRSS * 1024) / 1e6, stdout };
}

export const compared = (ours: Cost, other: Cost): string =>
  `${ours.seconds.toFixed(2)} s against ${other.seconds.toFixed(2)} s; ` +
  `CPU ${ours.cpuSeconds.toFixed(2)} s against ${other.cpuSeconds.toFixed(2)} s`;

export async function inScratchFolder<Value>(work: (path: (name: string) => string) => Promise<Value>): Promise<Value> {
  const folder = mkdtempSync(join(tmpdir(), 'qpqc-bench-'));
  try {
    return await work((name) => join(folder, name));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function nested(data: Float64Array, [length, ...inner]: number[]): unknown {
  if (length === undefined) return data[0];
  const size = data.length / length;
  return Array.from({ length }, (_, i) => nested(data.subarray(i * size, (i + 1) * size), inner));
}

/** The problem as one line of JSON. */
export const lineOf = (problem: DenseProblem): string =>
  JSON.stringify(mapFields(problem, ({ data, shape }) => nested(data, shape)));
