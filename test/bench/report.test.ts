import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeCharts } from '../../bench/charts.js';
import { tally, verdictOf } from '../../bench/figures.js';
import { ownFigures } from '../../bench/goals.js';
import { PAGES, withFigures } from '../../bench/page.js';
import { standingsOf, times } from '../../bench/standings.js';
import { quantile, timeInTurns } from '../../bench/timing.js';
import { run, temporaryFolder } from '../package/folders.js';

const folder = temporaryFolder();
const bench = (...flags) => run('.', [process.execPath, 'dist/node/cli.js', 'bench', ...flags]);

test('contenders take turns, and a promise is awaited', async () => {
  const calls = [];
  const slow = { run: () => new Promise((resolve) => setTimeout(resolve, 2)).then(() => calls.push('slow')) };
  await timeInTurns({ slow, fast: { run: () => calls.push('fast') } }, { rounds: 2, turnMs: 0, warmMs: 0 });
  expect(calls).toHaveLength(6);
  for (const at of [0, 2, 4]) expect(calls.slice(at, at + 2).sort()).toEqual(['fast', 'slow']);
  expect([0.25, 0.5, 1].map((share) => quantile([10, 1, 2, 4], share))).toEqual([1.75, 3, 10]);
});

test('a contender that times itself is reported by its own timer', async () => {
  let ms = 5;
  const own = { run: () => (ms += 3), ownMs: () => ms, count: 2 };
  expect((await timeInTurns({ own }, { rounds: 2, turnMs: 1, warmMs: 0 })).own.median).toBe(1500);
});

test('qpqc bench verifies, times and reports each variant', async () => {
  const output = join(folder, 'report.json');
  const parts = ['--parts', 'recipe,warm,backward'];
  const { stdout } = await bench(
    '--engines',
    'wasm',
    '--shapes',
    '2x2',
    '--quick',
    '--batch',
    '50',
    ...parts,
    '--output',
    output,
  );
  expect(stdout).toContain("The paper's recipe, 2x2");
  const { comparisons, failures } = JSON.parse(readFileSync(output, 'utf8'));
  expect(failures).toEqual([]);
  expect(comparisons[0].rows.map(({ variant }) => variant)).toEqual(['cold', 'warm start', 'forward and backward']);
  for (const row of comparisons[0].rows) {
    expect(row).toMatchObject({ engine: 'wasm', threads: 1, batch: 50, accuracy: { unsolved: 0 } });
    expect(row.microseconds.median).toBeGreaterThan(0);
  }
});

test('qpqc bench skips what it has no time for, and says so', async () => {
  const output = join(folder, 'short.json');
  const { stdout } = await bench(
    '--engines',
    'wasm',
    '--shapes',
    '2x2',
    '--parts',
    'recipe,sweep,first-call',
    '--minutes',
    '0.1',
    '--output',
    output,
  );
  expect(stdout).toMatch(/Skipped for want of time[^]*- Sweep/);
  const { comparisons, skipped } = JSON.parse(readFileSync(output, 'utf8'));
  expect([comparisons, skipped]).toEqual([
    [],
    ["The paper's recipe, 2x2", 'Sweep', expect.stringMatching(/^First call, 2x2/)],
  ]);
});

test.each([
  [['--minutes', 'soon'], 'expected a number above 0'],
  [['--engines', 'wasm', '--parts', 'card'], 'needs the cuda engine'],
  [['--engines', 'wasn'], 'expected some of wasm, native'],
  [['--shapes', '3by5'], 'expected a shape such as 8x4'],
  [['--shapes', '600x2'], 'at most 512 variables'],
  [['--batch', '0'], 'expected a whole number above 0'],
  [['--output', join(folder, 'missing/report.json')], '--output: cannot write'],
])('qpqc bench %j is refused', (flags, message) => expect(bench(...flags)).rejects.toThrow(message));

/** Made-up times, in which wasm is 20, 40, 80 and 160 times faster than Clarabel. */
function madeUpReport() {
  const row = (solver, median) => ({
    ...{ precision: 'float64', threads: 1, hardware: 'cpu', variant: 'cold', batch: 1, ...solver },
    microseconds: { median, low: median, high: median },
    accuracy: { error: 1e-9, unsolved: 0, meanIterations: 5 },
  });
  const comparisons = ['3x5', '8x4', '16x8', '32x16'].map((shape, i) => ({
    workload: 'recipe',
    shape,
    rows: [row({ label: 'wasm <1>', engine: 'wasm' }, 2), row({ label: 'Clarabel' }, 40 * 2 ** i)],
  }));
  const machine = { cpu: 'A CPU', cores: 2, memoryGiB: 1, system: 'Linux', node: '20', load: 0 };
  const empty = { argv: [], engines: [], firstCalls: [], failures: [], unmeasured: [] };
  const report = { ...empty, date: '2026-01-01', machine, comparisons, sweep: [{ ...comparisons[0], batch: 1 }] };
  const outcome = (name, kind, solvers) => {
    const timed = Object.entries(solvers).map(([label, median]) => [label, row({}, median)]);
    return { name, kind, count: 1, solvers: Object.fromEntries(timed) };
  };
  const outcomes = [
    outcome('won', 'batch', { native: 1, wasm: 3, Clarabel: 100 }),
    outcome('lost', 'batch', { native: 1, wasm: 3, Clarabel: 100, 'DAQP with set-up': 7 }),
    outcome('cones', 'interior', { native: 1, wasm: 3, Clarabel: 20 }),
  ];
  return { ...report, applications: { outcomes, failures: [] }, figures: ownFigures(report) };
}

/** The C peers in a run where `native` took twice as long. */
function madeUpCRun() {
  const timed = (microseconds) => ({ microseconds, ratio: microseconds / 2 });
  const rows = [
    { name: 'won', native: 2, peers: { HPIPM: timed(4) } },
    { name: 'lost', native: 2, peers: { HPIPM: timed(6), DAQP: timed(1) } },
    { name: 'cones', native: 2, peers: { HPIPM: { missed: 9 } } },
  ];
  return { date: '2026-01-01', machine: madeUpReport().machine, builds: {}, rows };
}

test('targets are judged on the geometric mean and on the worst shape', () => {
  const report = madeUpReport();
  expect(report.figures.map((figure) => [Math.round(figure.value), figure.atLeast, verdictOf(figure)])).toEqual([
    [57, 60, 'MISSED'],
    [20, 36, 'MISSED'],
  ]);
  const met = { figure: '', unit: '', value: 1, atMost: 1 };
  expect(tally({ ...report, figures: [...report.figures, met] })).toBe('1 of 3 targets met.');
  expect(verdictOf({ figure: '', unit: '', value: NaN, atMost: 1 })).toBe('MISSED');
  expect(ownFigures({ ...report, comparisons: report.comparisons.slice(1) })).toEqual([]);
});

const pageWith = (name, report = madeUpReport(), fromC = madeUpCRun()) =>
  withFigures(name, readFileSync(name, 'utf8'), report, fromC);

test('the page gives each ratio from its own run, and names every loss', () => {
  const written = pageWith('docs/benchmarks.md');
  expect(written).toMatch(/lost +\| +1 \| +3 \| +3 \| +\*\*0.5\*\* \| +7 \| +100 \|/);
  expect(written).toMatch(/cones +\| +1 \| +3 \| +fails \|/);
  expect(written).toContain('on 1 of the 3 workloads.\n\n- lost: DAQP is 2 times as fast, at 1 µs against 2.');
  expect(written).toContain('`wasm` also loses: won.');
  expect(written.replace(/\s+/g, ' ')).toContain('No figure on this page was measured on a GPU');
  expect([0.9949, 0.996, 1234].map(times)).toEqual(['0.995', '0.996', '1,200']);
});

test("the README's headline is against the best peer", () => {
  const written = pageWith('README.md');
  expect(written).toMatch(/Batches +\| +1 \| 0.5: lost, DAQP +\| 2: won, HPIPM/);
  expect(written).toContain('20: cones, Clarabel');
});

test.each(Object.keys(PAGES))('%s takes the figures of a whole, clean run, and keeps its own text', (name) => {
  const [page, report, fromC, written] = [readFileSync(name, 'utf8'), madeUpReport(), madeUpCRun(), pageWith(name)];
  expect(withFigures(name, written, report, fromC)).toBe(written);
  expect([written.slice(0, 200), written.slice(-200)]).toEqual([page.slice(0, 200), page.slice(-200)]);
  expect(written).not.toContain('provisional');
  expect(pageWith(name, { ...report, machine: { ...report.machine, load: 3 } })).toContain('provisional');
  expect(() => pageWith(name, { ...report, argv: ['--quick'] })).toThrow('without flags');
  expect(() => pageWith(name, { ...report, failures: ['wrong'] })).toThrow('without failures');
  expect(() => pageWith(name, report, { ...fromC, rows: [] })).toThrow("the C peers' figures for won");
});

test('charts escape their labels and place every point', () => {
  const report = madeUpReport();
  writeCharts(report, folder, standingsOf(report.applications, madeUpCRun()));
  const [recipe, sweep, peers] = ['recipe', 'sweep', 'peers'].map((name) =>
    readFileSync(join(folder, `${name}.svg`), 'utf8'),
  );
  for (const svg of [recipe, sweep]) expect(svg).toContain('wasm &#60;1&#62;');
  expect(recipe + sweep + peers).not.toMatch(/NaN|Infinity|undefined/);
  expect(peers.match(/<circle/g)).toHaveLength(4 + 7);
});
