// npm run bench: our engines beside the peers, the charts, and every speed target.

import { mkdirSync } from 'node:fs';
import type { Peer } from '../src/bench/compare.js';
import { messageOf } from '../src/bench/report.js';
import { readSettings, type Settings } from '../src/bench/settings.js';
import { BASELINE } from '../src/bench/tables.js';
import type { Applications } from './applications/contest.js';
import { writeCharts } from './charts.js';
import { figureTable, tally, targetNames, type FullReport } from './figures.js';
import { ownFigures } from './goals.js';
import { inOwnProcess } from './own-process.js';
import { peer, PEER_NAMES } from './peers.js';
import { outcomeTable } from './standings.js';
import type { Figure } from './timing.js';

const RESULTS = 'bench/results';

/** Fewer turns than `qpqc bench` takes, and no workload twice, keep the whole run under ten minutes. */
const [ROUNDS, AMONG_APPLICATIONS] = [5, ['safety-filter', 'portfolio']];

/** A process that takes longer has hung. */
const MOST_SECONDS = { target: 600, applications: 1200 };

// What is timed is the build that users get, not the source under tsx.
const built = new URL('../dist/node/bench.js', import.meta.url).href;
const { conclude, runSuite }: typeof import('../src/bench/command.js') = await import(built);

async function addApplications(report: FullReport): Promise<void> {
  const engines = ['native', 'wasm'].filter((name) =>
    report.engines.some(({ engine, runs }) => runs && engine === name),
  );
  if (engines.length === 0) return;
  console.log(`${Math.round(process.uptime())} s: measuring the applications`);
  try {
    const found = await inOwnProcess<Applications>('run-applications.ts', [engines.join()], MOST_SECONDS.applications);
    report.applications = found;
    report.failures.push(...found.failures);
    console.log(`\n${outcomeTable(found)}\n`);
  } catch (error) {
    report.failures.push(`the applications: ${messageOf(error)}`);
  }
}

async function addTargets(report: FullReport): Promise<void> {
  for (const name of targetNames()) {
    console.log(`${Math.round(process.uptime())} s: measuring bench/targets/${name}.ts`);
    try {
      const figures = await inOwnProcess<Figure[]>('run-target.ts', [name], MOST_SECONDS.target);
      report.figures.push(...figures);
      if (figures.length === 0) report.unmeasured.push(name);
    } catch (error) {
      report.failures.push(`bench/targets/${name}.ts: ${messageOf(error)}`);
    }
  }
}

async function measure(settings: Settings): Promise<FullReport> {
  const names = settings.quick ? ([BASELINE] as const) : PEER_NAMES;
  const peers = names.map((label): Peer => ({ label, enter: (problem, reference) => peer(label, problem, reference) }));
  const suite = await runSuite(settings, peers, settings.quick ? undefined : ROUNDS);
  const report: FullReport = { ...suite, figures: ownFigures(suite), unmeasured: [] };
  console.log();
  if (settings.parts.includes('applications') && settings.precisions.includes('float64')) await addApplications(report);
  if (settings.parts.includes('targets')) await addTargets(report);
  if (report.figures.length > 0) console.log(`\nTargets\n\n${figureTable(report.figures)}\n\n${tally(report)}`);
  if (settings.quick) return report;
  writeCharts(report, RESULTS);
  console.log(`The run took ${Math.round(process.uptime())} s. Report: ${settings.output}. Charts: ${RESULTS}.`);
  return report;
}

const settings = readSettings(
  process.argv.slice(2),
  'npm run bench --',
  ['applications', 'targets'],
  AMONG_APPLICATIONS,
);
if (typeof settings === 'number') process.exit(settings);
mkdirSync(RESULTS, { recursive: true });
if (!settings.quick) settings.output ??= `${RESULTS}/report.json`;
process.exitCode = await conclude(settings, () => measure(settings));
