import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { solve } from '../../src/arrays.js';
import { fixture, fixturePath, folder, jsonLines, npzOf, saved } from '../formats/support.js';
import { plant, stack } from '../support/planted.js';
import { seeded, times } from '../support/random.js';
import { CLI, qpqc, rowsOf } from './support.js';

const PAPER = fixturePath('../paper-example.json');
const random = seeded(7);
const alike = times(11, () => plant(random, { variables: 3, quadratics: 2, bounds: true }).problem);
const mixed = times(9, (i) => plant(random, { variables: 2 + (i % 2), inequalities: 1 }).problem);
const infeasible = { objective: { b: [1] }, bounds: { lower: 1, upper: 0 } };
const asJson = (value: unknown) => JSON.parse(JSON.stringify(value));

describe('the summary', () => {
  test('gives the answer to one problem by variable name', () => {
    const { status, stdout, stderr } = qpqc(['solve', fixturePath('mix.lp')]);
    expect([status, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(/^1 problem in [\d.]+ s on wasm: 1 solved\n\nobjective +-10.044946/);
    expect(stdout).toMatch(/wheat +1.46083\d*\nrye +0.96083\d*\noats +-0.92166/);
  });

  test('counts by status, and names what is not solved', () => {
    const { status, stdout } = qpqc(['solve', '-'], jsonLines([mixed[0], { id: 'hard', ...infeasible }]));
    expect(status).toBe(1);
    expect(stdout).toMatch(
      /^2 problems in .*: 1 solved, 1 infeasible\n\nNot solved:\n +infeasible +index 1, line 2, id "hard"/,
    );
  });

  test("prints the paper's table", () => {
    const { status, stdout } = qpqc(['solve', PAPER, '--method', 'paper', '--trace']);
    const values = ['-2.69125228', '-2.65100837', '-2.65032456', '-2.65032433', '-2.65032433'];
    expect(status).toBe(0);
    expect(
      stdout
        .split('\n')
        .slice(0, 6)
        .map((line) => line.trim().split(/ +/)),
    ).toEqual([['iteration', 'h(y)', 'step'], ...values.map((value, k) => [String(k + 1), value, '1.00000000'])]);
    expect(stdout).toMatch(/objective +-2.650324329/);
  });

  test('lets no escape code through', () => {
    const { stdout } = qpqc(['solve', saved('escape.lp', 'min\n a\x1bc + b\x9b31m\nend')]);
    expect(stdout).toContain('a\\u001bc');
    expect(stdout + qpqc(['solve', 'no\x1b[31m.json']).stderr).not.toMatch(/[^\n -~]/);
  });
});

describe('results', () => {
  test("a line of JSON Lines is the library's at(i), with its index and id", () => {
    const lines = jsonLines(mixed.map((problem, i) => ({ id: `p${i}`, ...problem })));
    const { status, stdout } = qpqc(['solve', '-', '--format', 'jsonl'], gzipSync(lines));
    expect(status).toBe(0);
    expect(rowsOf(stdout)).toEqual(
      mixed.map((problem, index) => asJson({ index, id: `p${index}`, ...solve(problem).at(0) })),
    );
  });

  test('options reach the solver, and JSON carries the totals', () => {
    const flags = ['--precision', 'float32', '--tolerance', '1e-4', '--max-iterations', '2', '--threads', '1'];
    const { stdout } = qpqc(['solve', saved('batch.json', JSON.stringify(stack(alike))), '--format', 'json', ...flags]);
    const result = solve(stack(alike), { precision: 'float32', tolerance: 1e-4, maxIterations: 2 });
    const results = alike.map((_, index) => ({ index, ...result.at(index) }));
    expect(JSON.parse(stdout)).toEqual(asJson({ results, counts: result.counts, errors: 0, engines: ['wasm'] }));
  });

  test("a maximum is in the file's own sense, with the file's names", () => {
    const [row] = rowsOf(qpqc(['solve', '-', '-f', 'jsonl'], 'max\n x + 1\nst\n cap: x <= 2\nend').stdout);
    for (const value of [row.objective, row.dualObjective]) expect(value).toBeCloseTo(3, 8);
    expect(row.names).toEqual({ x: ['x'], quadratic: [], inequality: ['cap'], equality: [] });
  });

  test('a bad line gives an error row, and the others are solved', () => {
    const path = saved('bad.jsonl', `${jsonLines([mixed[0]])}\n{"id":"b","objective":{}}\n${jsonLines([mixed[1]])}`);
    const { status, stdout, stderr } = qpqc(['solve', path, '-o', join(folder, 'bad-out.jsonl.gz')]);
    const error =
      'objective.b: expected a field of shape [n], got nothing; no other field shows the number of variables';
    expect([status, stderr]).toEqual([2, `qpqc: ${path}, line 3: ${error}\n`]);
    expect(stdout).toContain('2 solved, 1 bad line');
    expect(rowsOf(gunzipSync(readFileSync(join(folder, 'bad-out.jsonl.gz'))).toString())).toMatchObject([
      { index: 0, status: 'solved' },
      { index: 1, id: 'b', line: 3, error },
      { index: 2, status: 'solved' },
    ]);
  });

  test.each(['jsonl', 'json', 'npz'])('--start takes earlier results as %s', (format) => {
    const [path, earlier] = [
      saved('warm.jsonl', jsonLines([...alike, infeasible, ...mixed])),
      join(folder, `earlier.${format}`),
    ];
    qpqc(['solve', path, '--output', earlier]);
    const rows = rowsOf(qpqc(['solve', path, '--start', earlier, '--format', 'jsonl']).stdout);
    const warm = [...alike, infeasible, ...mixed].map((problem) => solve(problem, { start: solve(problem) }).at(0));
    expect(rows).toEqual(asJson(warm.map((answer, index) => ({ index, ...answer }))));
  });

  test("--start takes the paper's starting multipliers", () => {
    const start = saved('start.json', '{"multipliers":[0,0,0,0.0899835030412773,0]}');
    const [row] = rowsOf(
      qpqc(['solve', PAPER, '--method', 'paper', '--trace', '--start', start, '-f', 'jsonl']).stdout,
    );
    expect(row.trace[0].value).toBeCloseTo(-2.65100837, 8);
  });

  test.each([
    ['parts.jsonl', async () => jsonLines([...mixed, 'bad', ...alike])],
    ['parts.npz', () => npzOf({ ...alike[0], objective: stack(alike.slice(0, 4)).objective })],
  ])('the shards of %s together are the whole run, bit for bit', async (name, make) => {
    const content = await make();
    const flags = ['--format', 'jsonl', '--engine', 'wasm'];
    const path = saved(name, content);
    const parts = [1, 2, 3].map(
      (k) => qpqc(['solve', k === 2 ? '-' : path, '--shard', `${k}/3`, ...flags], content).stdout,
    );
    expect(parts).not.toContain('');
    expect(parts.join('')).toBe(qpqc(['solve', path, ...flags]).stdout);
  });
});

describe('a wrong file or call gives one line and status 2', () => {
  test.each([
    [['solve', 'absent.json'], 'absent.json: no such file or directory'],
    [['solve', folder], 'this is a folder'],
    [['solve', saved('cut.mps', fixture('mix.mps').subarray(0, 28))], 'cut.mps, line 4: '],
    [['solve', PAPER, '--shard', '0/2'], 'K from 1 to N'],
    [['solve', PAPER, '--max-iterations', '0.5'], '--max-iterations: expected a whole number'],
    [['solve', PAPER, '--trace'], '--trace: expected --method paper'],
    [['solve', PAPER, '--engin', 'wasm'], 'Did you mean --engine?'],
    [['solve', PAPER, '--output', join(folder, 'answers.txt')], 'give --format'],
    [['solve', PAPER, '--output', join(folder, 'absent', 'a.json')], 'cannot write'],
    [['solve', PAPER, '--start', saved('earlier.csv', 'index,id\n0,\n')], 'earlier run as .json, .jsonl or .npz'],
    [['solve', PAPER, '--start', ''], 'no such file'],
    [['solve', PAPER, '--start', fixturePath('mix.json')], 'mix.json: expected the results of an earlier run'],
  ])('case %#', (args, message) => {
    const { status, stdout, stderr } = qpqc(args);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(/^qpqc: .*\n$/);
    expect(stderr).toContain(message);
  });
});

test('--help has examples, and --version is that of the package', () => {
  expect(qpqc(['--help'])).toMatchObject({ status: 0, stdout: expect.stringContaining('Examples:') });
  expect(qpqc(['--version']).stdout.trim()).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
});

test('bench gets its own flags', () => {
  expect(qpqc(['bench', '--help'])).toMatchObject({ status: 0, stdout: expect.stringContaining('--shapes') });
});

test('doctor lists every engine', () => {
  const { status, stdout } = qpqc(['doctor']);
  expect(status).toBe(0);
  expect(stdout).toMatch(/^wasm +yes +\S/m);
  for (const engine of ['native', 'cuda', 'webgpu', 'tensor'])
    expect(stdout).toMatch(new RegExp(`^${engine} +(yes|no) +\\S`, 'm'));
});

test('TensorFlow.js and koffi are loaded only when asked for', () => {
  const report = saved('loaded.cjs', 'process.on("exit", () => console.error(Object.keys(require.cache).join()));');
  const run = (...flags: string[]) =>
    spawnSync(process.execPath, ['--require', report, CLI, 'solve', PAPER, '-f', 'jsonl', ...flags], {
      encoding: 'utf8',
    });
  expect(run().stderr).not.toMatch(/tensorflow|koffi|webgpu/);
  const { stdout, stderr } = run('--engine', 'tensor');
  expect(stderr).toMatch(/tensorflow/);
  expect(rowsOf(stdout)).toMatchObject([{ status: 'solved', objective: expect.closeTo(-2.650324, 3) }]);
});
