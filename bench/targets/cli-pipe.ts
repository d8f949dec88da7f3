// A program that keeps the command running, writes a line, and waits for its answer.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { solve } from 'qpqc/arrays';
import { CLI, lineOf } from '../cli-runs.js';
import { quantile, type Figure } from '../timing.js';
import { instanceOf, paperRecipe, parseShape, verify } from '../workloads.js';

const [DISTINCT, WARM_UP, TIMED] = [100, 1000, 3000];

export async function measure(): Promise<Figure[]> {
  const problem = paperRecipe(parseShape('3x5'), DISTINCT);
  const result = solve(problem);
  verify(problem, result);
  const lines = Array.from({ length: DISTINCT }, (_, i) => `${lineOf(instanceOf(problem, i))}\n`);
  const child = spawn(process.execPath, [CLI, 'solve', '-', '--format', 'jsonl'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  const milliseconds: number[] = [];
  try {
    for (let k = 0; k < WARM_UP + TIMED; k++) {
      const start = performance.now();
      child.stdin.write(lines[k % DISTINCT]);
      const { value } = await answers.next();
      if (k >= WARM_UP) milliseconds.push(performance.now() - start);
      const { x } = JSON.parse(value) as { x: number[] };
      if (!result.at(k % DISTINCT).x.every((entry, j) => Math.abs(entry - x[j]) < 1e-7))
        throw new Error(`row ${k} is wrong`);
    }
  } finally {
    child.stdin.end();
  }
  await once(child, 'close');
  const note = `from the writing of a line to the reading of its answer; 90th percentile ${quantile(milliseconds, 0.9).toFixed(2)} ms`;
  return [{ figure: 'the pipe, one 3x5 line', value: quantile(milliseconds, 0.5), unit: 'ms', atMost: 0.5, note }];
}
