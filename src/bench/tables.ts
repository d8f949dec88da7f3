// A report as Markdown tables, aligned so that they also read well in a terminal.

import type { Card, Comparison, Report, Row, Workload } from './report.js';

export const BASELINE = 'Clarabel';

const TITLES: Record<Workload, string> = {
  recipe: "The paper's recipe",
  projection: 'Projection onto shared ellipsoids',
  'safety-filter': 'Safety filter',
  portfolio: 'Portfolio',
};

export const titleOf = ({ workload, shape }: Omit<Comparison, 'rows'>): string =>
  shape ? `${TITLES[workload]}, ${shape}` : TITLES[workload];

export const nameOf = ({ label, variant }: Row): string => (variant === 'cold' ? label : `${label}, ${variant}`);

/** Three significant digits, and every digit before the point. */
export const rounded = (value: number): string =>
  value.toLocaleString('en-US', Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });

/** The first row is the header. A column with no entries is left out, and one of numbers is aligned right. */
export function table([header, ...body]: (string | number | undefined)[][]): string {
  const columns = header.flatMap((title, k) => {
    const cells = body.map(({ [k]: cell = '' }) => (typeof cell === 'number' ? rounded(cell) : cell));
    if (cells.every((cell) => cell === '')) return [];
    const numeric = cells.every((cell) => /^([\d.,e+%±*-]*|fails)$/.test(cell));
    const texts = [String(title), ...cells.map((cell) => cell.replaceAll('|', '\\|').replace(/\s+/g, ' '))];
    const width = Math.max(3, ...texts.map((text) => text.length));
    const [top, ...rest] = texts.map((text) => (numeric ? text.padStart(width) : text.padEnd(width)));
    return [[top, '-'.repeat(width - 1) + (numeric ? ':' : '-'), ...rest]];
  });
  return (columns[0] ?? []).map((_, line) => `| ${columns.map((column) => column[line]).join(' | ')} |`).join('\n');
}

export function machineLine({
  version,
  date,
  machine,
  clock,
}: Pick<Report, 'version' | 'date' | 'machine' | 'clock'>): string {
  const { cpu, cores, vectors, memoryGiB, system, node, load } = machine;
  const hardware = `${cpu}${vectors ? ` with ${vectors}` : ''}, ${cores} cores, ${memoryGiB} GiB`;
  const conditions = `${clock === 'cpu' ? 'CPU' : 'Wall-clock'} time, from a load average of ${load.toFixed(1)}`;
  return `qpqc ${version} on ${date.slice(0, 10)}: ${hardware}, ${system}, Node ${node}. ${conditions}.`;
}

export function engineTable({ engines }: Report): string {
  const rows = engines.map((finding) => {
    if (!finding.runs) return [finding.engine, 'not measured: it does not run on this machine'];
    const caveat = finding.hardware === 'emulated' ? '. Its times say nothing about a GPU' : '';
    return [finding.engine, finding.device + caveat];
  });
  return table([['Engine', 'Device'], ...rows]);
}

/** How many times faster than Clarabel, in the same turns. Undefined where the two do different work. */
export function speedupOf(row: Row, rows: Row[]): number | undefined {
  const baseline = rows.find(({ label }) => label === BASELINE);
  if (!baseline || row.variant === 'forward and backward') return undefined;
  return baseline.microseconds.median / row.microseconds.median;
}

export function comparisonTable(rows: Row[]): string {
  const header = ['Solver', 'Batch', 'µs a problem', 'Spread', 'No transfers', `× ${BASELINE}`];
  const body = rows.map((row) => {
    const { median, low, high } = row.microseconds;
    const { error, meanIterations, unsolved } = row.accuracy;
    const spread = `±${Math.round((50 * (high - low)) / median)}%`;
    const speed = [row.batch, median, spread, row.withoutTransfers, speedupOf(row, rows)];
    return [nameOf(row), ...speed, error.toExponential(0), meanIterations.toFixed(1), unsolved || undefined];
  });
  return table([[...header, 'Error', 'Iterations', 'Unsolved'], ...body]);
}

export function cardTitle({ residentThreads, bandwidth }: Card): string {
  const memory = bandwidth ? `, and memory of ${rounded(bandwidth / 1e9)} GB/s` : '';
  return `${TITLES.recipe} on a full card, which has ${rounded(residentThreads)} threads${memory}`;
}

export function cardTable({ rows, bandwidth }: Card): string {
  const header = ['Shape', 'Solver', 'Batch', 'Limit', 'Kernel, µs', 'With transfers, µs', 'Pinned, µs'];
  const body = rows.map(({ shape, label, batch, limit, microseconds, bytes, accuracy }) => {
    const { kernel, withTransfers, pinned } = microseconds;
    const [kernelRate, callRate] = [kernel, withTransfers].map((time) => (1e6 * bytes) / time);
    const traffic = [bytes, callRate / 1e9, kernelRate / 1e9, bandwidth && (100 * kernelRate) / bandwidth];
    const verdict = [accuracy.error.toExponential(0), accuracy.unsolved || undefined];
    return [shape, label, batch, limit, kernel, withTransfers, pinned, ...traffic, ...verdict];
  });
  return table([[...header, 'Bytes', 'Call, GB/s', 'Kernel, GB/s', '% of bandwidth', 'Error', 'Unsolved'], ...body]);
}

/** A row for each solver and a column for each comparison. */
function crossTable(
  titles: string[],
  comparisons: Comparison[],
  cell: (row: Row, rows: Row[]) => number | undefined,
): string {
  const names = new Set(comparisons.flatMap(({ rows }) => rows.map(nameOf)));
  const body = [...names].map((name) => [
    name,
    ...comparisons.map(({ rows }) => {
      const row = rows.find((candidate) => nameOf(candidate) === name);
      return row && cell(row, rows);
    }),
  ]);
  return table([['Solver', ...titles], ...body]);
}

export function sweepTable({ sweep }: Report): string {
  const titles = sweep.map(({ batch }) => rounded(batch));
  return crossTable(titles, sweep, (row) => row.microseconds.median);
}

export function firstCallTable({ firstCalls }: Report): string {
  return table([
    ['Solver', 'Shape', 'One problem, ms', 'Then a batch of', 'That batch, ms', 'Peak memory, MB'],
    ...firstCalls.map((call) => [call.label, call.shape, call.firstMs, call.batch, call.batchMs, call.peakMB]),
  ]);
}
