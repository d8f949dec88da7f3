// What a program needs that keeps the command running: answers at once, warm starts, and qpsolvers' names.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PassThrough } from 'node:stream';
import { describe, expect, it, vi } from 'vitest';
import { solve } from '../../src/arrays.js';
import { readJsonLines } from '../../src/formats/json/lines.js';
import { Source } from '../../src/formats/source.js';
import { temporaryFolders } from '../engines/native/tools.js';
import { plant, stack } from '../support/planted.js';
import { seeded, times } from '../support/random.js';
import { qpqc, rowsOf, start } from './support.js';

const newFolder = temporaryFolders();
const random = seeded(2);
const problems = times(3, () => plant(random, { variables: 4, quadratics: 3, inequalities: 2, bounds: true }).problem);
const answers = problems.map((problem) => solve(problem, { engine: 'wasm' }).at(0));
const linesOf = (items: unknown[]) => items.map((item) => `${JSON.stringify(item)}\n`).join('');
const solveText = (text: string, ...flags: string[]) =>
  rowsOf(qpqc(['solve', '-', '--format', 'jsonl', '--engine', 'wasm', ...flags], text).stdout);

it('hands a whole line on without a timer, and gathers the lines that are there already', async () => {
  const pipe = new PassThrough();
  pipe.write(linesOf([problems[0]]));
  const { blocks } = await readJsonLines(await Source.of(pipe), { warn() {} });
  const next = async () => (await blocks[Symbol.asyncIterator]().next()).value.entries.length;
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  try {
    expect(await next()).toBe(1);
    for (const problem of problems) pipe.write(linesOf([problem]));
    expect(await next()).toBe(3);
  } finally {
    vi.useRealTimers();
  }
});

describe('a start', () => {
  it('may be the answer to the line before', async () => {
    const { child, ended } = start(['solve', '-', '--format', 'jsonl']);
    const rows = createInterface(child.stdout)[Symbol.asyncIterator]();
    const ask = async (item) => (child.stdin.write(linesOf([item])), JSON.parse((await rows.next()).value));
    const cold = await ask({ id: 'a', ...problems[0], start: null });
    const warm = await ask({ ...problems[0], start: cold });
    const bad = await ask({ ...problems[0], start: { x: [1] } });
    const unusable = await ask({ ...problems[0], start: { ...cold, status: 'infeasible' } });
    const afterBad = await ask({ ...problems[0], start: bad });
    child.stdin.end();
    expect(afterBad).toMatchObject({ status: 'solved', iterations: cold.iterations });
    expect([cold.iterations > 2, warm.iterations, unusable.iterations]).toEqual([true, 1, cold.iterations]);
    expect(warm.x).toEqual(cold.x.map((entry) => expect.closeTo(entry, 8)));
    expect(bad).toEqual({ index: 2, line: 3, error: 'start.x: expected shape [4] or [1,4], got [1]' });
    expect((await ended).status).toBe(2);
  });

  it('serves its own instances alone, and comes before --start', () => {
    const { x, multipliers } = answers[1];
    const batch = { ...stack(problems), start: stack(answers.map(({ multipliers }) => ({ multipliers }))) };
    const items = [problems[0], { ...problems[1], start: { x, multipliers } }, problems[2], batch];
    const iterations = (rows) => rows.map((row) => row.iterations);
    const rows = solveText(linesOf(items));
    expect(iterations(rows)).toEqual([answers[0].iterations, 1, answers[2].iterations, 1, 1, 1]);
    expect(rows[2]).toEqual({ index: 2, ...answers[2] });
    expect(solveText(JSON.stringify(items))).toEqual(rows);
    expect(solveText(JSON.stringify(batch), '--shard', '2/2')).toMatchObject([
      { index: 1, iterations: 1 },
      { index: 2, iterations: 1 },
    ]);

    const file = join(newFolder(), 'earlier.jsonl');
    writeFileSync(file, linesOf([0, 1].map((index) => ({ index, ...answers[0] }))));
    expect(iterations(solveText(linesOf(items.slice(0, 3)), '--start', file))).toEqual([1, 1, answers[2].iterations]);
  });
});

it("JSON takes qpsolvers' names, and uses them in its messages", () => {
  const [P, q] = [
    [
      [2, 0],
      [0, 2],
    ],
    [-2, -4],
  ];
  const rows = solveText(
    linesOf([
      { P, q, G: [[1, 1]], h: [1], A: null, b: null, lb: [null, 0], ub: null },
      { P, q, G: [1, 1], h: 1, A: [1, 0], b: [-1] },
      { P, q, ub: [0.5, 9], quadratic: { diagonal: [[0, 2]], c: [-1] }, objective: { c: 7 } },
      { P, q, G: [[1, 1, 1]], h: [1] },
      { P, q, objective: { b: q } },
      { P, q, G: [[1, 1]], inequality: [] },
    ]),
  );
  const near = (...x: number[]) => x.map((entry) => expect.closeTo(entry, 8));
  expect(rows.map(({ x, error }) => x ?? error)).toEqual([
    near(0, 1),
    near(-1, 2),
    near(0.5, 1),
    expect.stringMatching(/^G: expected shape \[1,2\]/),
    'q: it is the same field as objective.b',
    'G: it is inequality.a, so inequality must be one object beside it',
  ]);
  expect(rows[2].objective).toBeCloseTo(3.25, 8);
  expect(solveText(JSON.stringify({ P, q }, null, 1))[0].x).toEqual(near(1, 2));
});
