import { join } from 'node:path';
import { expect, test } from 'vitest';
import { solve } from '../../src/arrays.js';
import { openArrays } from '../../src/formats/npz/archive.js';
import { Source } from '../../src/formats/source.js';
import { folder, instancesOf, jsonLines, npzOf, read, saved } from '../formats/support.js';
import { qpqc, rowsOf } from './support.js';

const objective = { a: [[1]], b: [-5] };
const hard = { objective, inequality: { a: [[1]], b: [1] } };
const soft = (price: number) => ({ objective, inequality: { ...hard.inequality, price } });

async function arraysOf(path: string) {
  const arrays = await openArrays(await (await Source.open(path)).unpackedFile(), (name) =>
    name.startsWith('violations'),
  );
  return Object.fromEntries(
    await Promise.all([...arrays].map(async ([name, array]) => [name, [array.shape, [...(await array.read())]]])),
  );
}

test('lines of every form are read as solve reads them, also when they repeat', async () => {
  const forms = [
    soft(1),
    hard,
    { objective, inequality: { a: [[1]], lower: [0] } },
    { objective, inequality: { a: [[1]], lower: [-Infinity], b: [Infinity], stiffness: [2] } },
    { objective: { a: [[1]] }, quadratic: { a: [[[1]]], c: [-1], price: [2], stiffness: 3 } },
    {
      objective,
      equality: [
        { a: [[1]], b: [1] },
        { a: [[2]], b: [1], price: 4 },
      ],
    },
  ];
  const problems = [...forms, soft(2), ...forms];
  const { instances, faults } = await read('forms.jsonl', jsonLines(problems));
  expect([instances, faults]).toEqual([problems.flatMap(instancesOf), []]);
});

test('a price of the wrong shape spoils only its line', async () => {
  const nested = { objective, inequality: { ...hard.inequality, price: [1, 2] } };
  const { instances, faults } = await read('bad.jsonl', jsonLines([soft(1), nested]));
  expect(instances).toHaveLength(1);
  expect(faults.map(({ error }) => error)).toEqual([expect.stringMatching(/^inequality.price: expected shape/)]);
});

test('an .npz file may leave out b, and give one number for a price', async () => {
  const problem = {
    objective: { a: [[1]] },
    quadratic: { a: { data: [], shape: [0, 1, 1] }, c: [], price: 1 },
    inequality: {
      a: [[1], [2]],
      lower: [
        [1, -Infinity],
        [2, 3],
      ],
      price: 2,
      stiffness: [0, Infinity],
    },
  };
  expect((await read('soft.npz', await npzOf(problem))).instances).toEqual(instancesOf(problem));
});

test('only the rows of soft problems have violations', () => {
  const rowless = { ...hard, equality: { a: [], b: [], price: 1 } };
  const problems = [hard, soft(1), rowless, hard, rowless];
  const rows = rowsOf(qpqc(['solve', '-', '-f', 'jsonl'], jsonLines(problems)).stdout);
  expect(rows.map(({ violations }) => violations)).toEqual(problems.map((problem) => solve(problem).at(0).violations));
  expect(rows[1].violations).toEqual({ quadratic: [], inequality: [expect.closeTo(3, 9)], equality: [] });
});

test('CSV and .npz have violations only if some problem is soft', async () => {
  const [plain, mixed] = [saved('plain.jsonl', jsonLines([hard])), saved('mixed.jsonl', jsonLines([hard, soft(1)]))];
  expect(qpqc(['solve', plain, '-f', 'csv']).stdout).not.toContain('violations');
  const cells = qpqc(['solve', mixed, '-f', 'csv'])
    .stdout.trim()
    .split('\n')
    .map((line) => line.split(',').at(-2));
  expect([cells[0], cells[1], Number(cells[2])]).toEqual(['violations.inequality[0]', '', expect.closeTo(3, 9)]);

  const output = join(folder, 'answers.npz');
  qpqc(['solve', plain, '-o', output]);
  expect(await arraysOf(output)).toEqual({});
  qpqc(['solve', mixed, '-o', output]);
  expect(await arraysOf(output)).toEqual({
    'violations.quadratic': [[2, 0], []],
    'violations.inequality': [
      [2, 1],
      [NaN, expect.closeTo(3, 9)],
    ],
    'violations.equality': [[2, 0], []],
  });
  expect(qpqc(['solve', mixed, '--start', output]).stdout).toContain('2 solved');
});

test('the summary counts broken rows, and the paper refuses them', () => {
  const path = saved('soft.json', JSON.stringify(soft(1)));
  expect(qpqc(['solve', path]).stdout).toMatch(/broken rows +1\n/);
  const { status, stderr } = qpqc(['solve', path, '--method', 'paper']);
  expect([status, stderr]).toEqual([2, expect.stringContaining('inequality.price: expected hard rows')]);
});
