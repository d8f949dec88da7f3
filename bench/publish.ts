// npm run bench:docs [REPORT]: rewrites the figures of the manual and the README from a run, and keeps its report.

import { readFileSync, writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { writeCharts } from './charts.js';
import type { FullReport } from './figures.js';
import { PAGES, withFigures } from './page.js';
import { standingsOf, type CRun } from './standings.js';

const KEPT_REPORT = 'bench/published/report.json';

const read = (path: string): string => readFileSync(path, 'utf8');
const shortened = (_: string, value: unknown): unknown =>
  typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(4)) : value;

const report: FullReport = JSON.parse(read(process.argv[2] ?? 'bench/results/report.json'), shortened);
const fromC: CRun = JSON.parse(read('bench/published/c-peers.json'));
const names = Object.keys(PAGES) as (keyof typeof PAGES)[];
const pages = names.map((name) => [name, withFigures(name, read(name), report, fromC)]);
for (const [filepath, text] of [...pages, [KEPT_REPORT, JSON.stringify(report)]]) {
  writeFileSync(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
}
writeCharts(report, 'docs/charts', standingsOf(report.applications!, fromC));
console.log(`Wrote ${names.join(', ')}, docs/charts and ${KEPT_REPORT}.`);
