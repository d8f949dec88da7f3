// The command line on a million problems as JSON Lines.

import { appendFileSync, createReadStream } from 'node:fs';
import { solve } from 'qpqc/arrays';
import { CLI, compared, costOf, inScratchFolder, lineOf, runNode } from '../cli-runs.js';
import type { Figure } from '../timing.js';
import { instanceOf, paperRecipe, parseShape, verify } from '../workloads.js';

const [DISTINCT, REPEATS] = [250, 4000];
/** The peer is timed on this share of the lines, half before the command and half after it. */
const SAMPLED_REPEATS = 200;

async function run(path: (name: string) => string): Promise<Figure[]> {
  const problem = paperRecipe(parseShape('3x5'), DISTINCT);
  const result = solve(problem);
  verify(problem, result);
  const answers = Array.from({ length: DISTINCT }, (_, index) => ({ index, ...result.at(index) }));
  const lines = answers.map(({ index }) => lineOf(instanceOf(problem, index)));
  const bytes = Buffer.from(`${lines.join('\n')}\n`);
  for (let k = 0; k < REPEATS; k++) appendFileSync(path('problems.jsonl'), bytes);

  const parseAndStringify = (): void => {
    for (let k = 0; k < (SAMPLED_REPEATS / 2) * DISTINCT; k++) {
      JSON.parse(lines[k % DISTINCT]);
      JSON.stringify(answers[k % DISTINCT]);
    }
  };
  const before = await costOf(parseAndStringify);
  const ours = runNode(CLI, 'solve', path('problems.jsonl'), '--output', path('answers.jsonl'));
  const after = await costOf(parseAndStringify);
  const scale = REPEATS / SAMPLED_REPEATS;
  const json = {
    seconds: scale * (before.seconds + after.seconds),
    cpuSeconds: scale * (before.cpuSeconds + after.cpuSeconds),
  };

  // Two rows of each piece of the output are compared with the verified answers.
  let last = -1;
  for await (const piece of createReadStream(path('answers.jsonl'), { highWaterMark: 2 ** 20 })) {
    const text = `${piece.subarray(0, 2000)}\0${piece.subarray(-2000)}`;
    for (const line of text.match(/^\{"index"[^\0\n]*\}\n/gm) ?? []) {
      const { index, x } = JSON.parse(line) as (typeof answers)[0];
      const right = answers[index % DISTINCT].x.every((value, i) => Math.abs(value - x[i]) < 1e-7);
      if (!right || index < last) throw new Error(`row ${index} is wrong or out of order`);
      last = index;
    }
  }
  if (last !== DISTINCT * REPEATS - 1) throw new Error(`the output ends at row ${last}`);

  const figure = 'a million 3x5 as JSON Lines';
  return [
    {
      figure: `${figure}, against JSON.parse of the problems and JSON.stringify of the answers`,
      value: ours.seconds / json.seconds,
      unit: 'times',
      atMost: 2,
      note: compared(ours, json),
    },
    { figure: `${figure}, peak memory`, value: ours.megabytes, unit: 'MB', atMost: 300 },
  ];
}

export const measure = (): Promise<Figure[]> => inScratchFolder(run);
