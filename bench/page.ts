// The measured parts of docs/benchmarks.md and of the README. Every sentence that depends on a figure is written here.

import { BASELINE, machineLine, rounded, table } from '../src/bench/tables.js';
import { KINDS } from './applications/catalogue.js';
import { DAQP } from './daqp.js';
import { tally, verdictOf, type FullReport } from './figures.js';
import { C_PEERS, ratioOf, standingsOf, timeOf, times, type CRun, type Standing } from './standings.js';
import { geometricMean } from './timing.js';

const [START, END] = ['<!-- figures: written by npm run bench:docs -->', '<!-- end of figures -->'];
const COLUMNS = 120;

function wrapped(words: string, indent: string = ''): string {
  const lines = [''];
  for (const word of words.split(' ')) {
    const last = lines[lines.length - 1];
    if (last.length + word.length >= COLUMNS) lines.push(indent + word);
    else lines[lines.length - 1] = last ? `${last} ${word}` : word;
  }
  return lines.join('\n');
}

const bullets = (items: string[]): string => items.map((item) => wrapped(`- ${item}`, '  ')).join('\n');
const namesOf = (standings: Standing[]): string => standings.map(({ name }) => name).join('; ');
const span = (values: number[]): string =>
  [...new Set([Math.min(...values), Math.max(...values)].map(times))].join(' to ');

const byKind = (standings: Standing[]): [title: string, Standing[]][] =>
  Object.entries(KINDS)
    .map(([kind, title]): [string, Standing[]] => [title, standings.filter((standing) => standing.kind === kind)])
    .filter(([, members]) => members.length > 0);

function busyWarning(report: FullReport, fromC: CRun): string[] {
  const wasBusy = [report, fromC].some(({ machine }) => machine.load > machine.cores);
  return wasBusy ? ['**These figures are provisional: the machine was busy with other work.**'] : [];
}

function conditions(report: FullReport, fromC: CRun): string {
  const native = report.engines.find(({ engine }) => engine === 'native');
  const noGpu = report.engines.every((finding) => !finding.runs || finding.hardware !== 'gpu');
  const daqp = report.applications!.daqpVersion;
  return bullets([
    `The run: ${machineLine(report)} \`native\`: ${native?.runs ? native.device : 'none'}. ` +
      (daqp ? `DAQP in Python: ${daqp}.` : 'Python had no DAQP.') +
      (noGpu ? ' **No figure on this page was measured on a GPU.**' : ''),
    `The C run: ${machineLine(fromC)} ${C_PEERS.map((peer) => `${peer} ${fromC.builds[peer]}.`).join(' ')}`,
  ]);
}

function mainTable(standings: Standing[]): string {
  const cell = (ratio?: number): string => (!ratio ? '' : ratio < 1 ? `**${times(ratio)}**` : times(ratio));
  const header = ['Workload', '`native`, µs', '`wasm`, µs', 'HPIPM, C', 'DAQP, C', 'DAQP, Python', BASELINE];
  const rowOf = (standing: Standing): (string | number | undefined)[] => [
    standing.name,
    timeOf(standing, 'native'),
    timeOf(standing, 'wasm'),
    ...C_PEERS.map((peer) => standing.fromC.peers[peer]).map((found) => found && (cell(found.ratio) || 'fails')),
    ...[DAQP, BASELINE].map((label) => cell(ratioOf(standing, label))),
  ];
  const body = byKind(standings).flatMap(([title, members]) => [[`_${title}_`], ...members.map(rowOf)]);
  return table([header, ...body]);
}

function losses(standings: Standing[]): string[] {
  const lost = standings.filter(({ best }) => best.ratio < 1).sort((one, other) => one.best.ratio - other.best.ratio);
  const close = standings.filter(({ best }) => best.ratio >= 1 && best.ratio < 1.2);
  const lostOnWasm = standings.filter((one) => one.best.ratio >= 1 && one.best.ratio < ratioOf(one, 'wasm')!);
  const items = lost.map(({ name, best: { peer, ratio, ours, theirs } }) => {
    return `${name}: ${peer} is ${times(1 / ratio)} times as fast, at ${rounded(theirs)} µs against ${rounded(ours)}.`;
  });
  if (close.length > 0) items.push(`Won by less than 20%, which is within the noise: ${namesOf(close)}.`);
  if (lostOnWasm.length > 0)
    items.push(`Scaled by its time over \`native\`'s, \`wasm\` also loses: ${namesOf(lostOnWasm)}.`);
  return [
    `Timed in turns with the best peer, \`native\` is slower on ${lost.length} of the ${standings.length} workloads.`,
    bullets(items),
  ];
}

function otherFigures(report: FullReport): string {
  const about = (pattern: RegExp, sentence: (values: string) => string): string[] => {
    const values = report.figures.filter(({ figure }) => pattern.test(figure)).map(({ value }) => value);
    return values.length > 0 ? [sentence(span(values))] : [];
  };
  const firstCalls = ['wasm', 'native'].flatMap((engine) => {
    const seconds = report.firstCalls.filter((call) => call.engine === engine).map(({ firstMs }) => firstMs / 1000);
    return seconds.length > 0 ? `${span(seconds)} s on \`${engine}\`` : [];
  });
  const missed = report.figures.filter((figure) => verdictOf(figure) === 'MISSED');
  const paragraphs = [
    [
      ...about(/float32 against float64/, (values) => `float32 is ${values} times as fast as float64.`),
      ...about(/warm start after/, (values) => `A warm start is ${values} times as fast as a cold one.`),
      ...about(/two threads against one/, (values) => `Two threads are ${values} times as fast as one.`),
    ],
    about(
      /forward plus backward/,
      (values) => `A solve with its gradients takes ${values} times as long as the solve.`,
    ),
    [
      ...about(
        /^\w+, sparse control of/,
        (values) => `Sparse control of 300 steps against 30 takes ${values} times the time.`,
      ),
      ...about(/^working memory, sparse/, (values) => `It takes ${values} times the working memory.`),
    ],
    firstCalls.length > 0 ? [`With empty caches, the first call takes ${firstCalls.join(', and ')}.`] : [],
    [
      tally(report),
      ...(missed.length > 0 ? ['The run prints each that is missed, and the report holds them all.'] : []),
    ],
  ];
  return bullets(paragraphs.filter(({ length }) => length > 0).map((sentences) => sentences.join(' ')));
}

function pageFigures(report: FullReport, fromC: CRun, standings: Standing[]): string[] {
  return [
    mainTable(standings),
    conditions(report, fromC),
    "![Each peer's time over that of native, on each workload](charts/peers.svg)",
    '## Where we lose',
    ...losses(standings),
    '## Reading the figures',
    "![Microseconds a problem on the paper's recipe, for each engine and shape](charts/recipe.svg)\n" +
      '![Microseconds a problem against the batch size, for each engine](charts/sweep.svg)',
    otherFigures(report),
  ];
}

function readmeFigures(_: FullReport, fromC: CRun, standings: Standing[]): string[] {
  const rows = byKind(standings).map(([title, members]) => {
    const sorted = [...members].sort((one, other) => one.best.ratio - other.best.ratio);
    const ends = [sorted[0], sorted.at(-1)!].map(({ name, best }) => `${times(best.ratio)}: ${name}, ${best.peer}`);
    return [title, times(geometricMean(members.map(({ best }) => best.ratio))), ...ends];
  });
  const lost = standings.filter(({ best }) => best.ratio < 1).length;
  const { cpu, vectors } = fromC.machine;
  return [
    wrapped(
      'Times as fast as the best of HPIPM, DAQP and Clarabel on each workload, the first two tuned and called from C. ' +
        `This is \`native\` in float64 on one thread of an ${cpu} with ${vectors}, with every answer verified. It is ` +
        `[slower on ${lost} of the ${standings.length}](docs/benchmarks.md#where-we-lose). \`wasm\` takes about ` +
        `${times(geometricMean(standings.map((standing) => ratioOf(standing, 'wasm')!)))} times as long.`,
    ),
    table([['Workloads', 'Geometric mean', 'Worst', 'Best'], ...rows]),
  ];
}

export const PAGES = { 'docs/benchmarks.md': pageFigures, 'README.md': readmeFigures };

/** A page with new figures between its two markers. Only a whole, clean run is fit for it. */
export function withFigures(name: keyof typeof PAGES, page: string, report: FullReport, fromC: CRun): string {
  if (report.argv.length > 0) throw new Error(`expected a run without flags, got one with ${report.argv.join(' ')}`);
  if (report.failures.length > 0)
    throw new Error(`expected a run without failures, got: ${report.failures.join('; ')}`);
  if (!report.applications) throw new Error('expected a run with the applications');
  const [start, end] = [page.indexOf(START), page.indexOf(END)];
  if (start < 0 || end < start) throw new Error(`expected ${START} and then ${END} in ${name}`);
  const figures = PAGES[name](report, fromC, standingsOf(report.applications, fromC));
  const parts = [page.slice(0, start) + START, ...busyWarning(report, fromC), ...figures, page.slice(end)];
  return parts.filter(Boolean).join('\n\n');
}
