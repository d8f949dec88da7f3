// One run of the benchmark. Each table is printed as soon as it is measured.

import { createRequire } from 'node:module';
import { EngineUnavailableError, InputError } from '../problem/errors.js';
import { ENGINE_NAMES } from '../problem/options.js';
import { Budget } from './budget.js';
import { measureCard } from './card.js';
import { casesOf, entriesOf, startersOf } from './cases.js';
import { compare, type Peer } from './compare.js';
import { buildCudaKernels, type Pairing } from './cuda-builds.js';
import { entrantsOf, type Entrants } from './entrants.js';
import { measureFirstCall, MOST_FIRST_CALL_SECONDS } from './fresh.js';
import { describeMachine, examineEngine } from './machine.js';
import { prebuild } from './prebuild.js';
import { messageOf, type EngineFinding, type Report } from './report.js';
import type { Settings } from './settings.js';
import { sweep } from './sweep.js';
import {
  cardTable,
  cardTitle,
  comparisonTable,
  engineTable,
  firstCallTable,
  machineLine,
  sweepTable,
  titleOf,
} from './tables.js';
import { shapeName } from './workloads.js';

const SCHEDULE = { turnMs: 40, warmMs: 100 };
const SWEEP_SCHEDULE = { rounds: 3, turnMs: 40, warmMs: 100 };

/** What a comparison or the sweep is expected to take at most. */
const TABLE_SECONDS = 20;
/** Of the time that the builds leave, where other parts are wanted too. */
const SHARE_FOR_CARD = 0.6;

/** Every shape in the first precision comes before any in the second. */
function cardPairings({ all }: Entrants, settings: Settings): Pairing[] {
  if (!settings.parts.includes('card')) return [];
  const recipes = casesOf({ ...settings, parts: ['recipe'] });
  return all.flatMap((entrant) => (entrant.engine === 'cuda' ? recipes.map((next): Pairing => [next, entrant]) : []));
}

async function examineEngines({ engines }: Settings): Promise<EngineFinding[]> {
  const findings: EngineFinding[] = [];
  for (const engine of engines ?? ENGINE_NAMES) {
    const finding = await examineEngine(engine);
    if (engines && !finding.runs)
      throw new EngineUnavailableError(`the ${engine} engine cannot run: ${finding.remedy}`);
    findings.push(finding);
  }
  return findings;
}

const print = (title: string, table: string): void => console.log(`\n${title}\n\n${table}`);

export async function runSuite(settings: Settings, peers: Peer[] = [], rounds: number = 9): Promise<Report> {
  const { argv, shapes, parts, quick } = settings;
  const clock = quick ? 'cpu' : 'wall';
  const budget = new Budget(60 * settings.minutes);
  const report: Report = {
    format: 1,
    version: createRequire(import.meta.url)('qpqc/package.json').version,
    date: new Date().toISOString(),
    argv,
    clock,
    machine: describeMachine(),
    engines: await examineEngines(settings),
    comparisons: [],
    sweep: [],
    firstCalls: [],
    failures: [],
    skipped: budget.skipped,
  };
  const entrants = entrantsOf(report.engines, settings);
  if (entrants.all.length === 0) throw new InputError(`none of the engines has ${settings.precisions.join(' or ')}`);
  if (parts.join() === 'card' && !entrants.all.some(({ engine }) => engine === 'cuda')) {
    throw new InputError('the part "card" needs the cuda engine');
  }
  const failureIn = (place: string) => (message: string) => {
    report.failures.push(`${place}: ${message}`);
    console.error(`FAILED ${place}: ${message}`);
  };
  print(machineLine(report), engineTable(report));

  const cases = casesOf(settings);
  const onCard = cardPairings(entrants, settings);
  const inCases = cases.flatMap((next) =>
    startersOf(next, entrants, settings).map(({ entrant }): Pairing => [next, entrant]),
  );
  const [isBuilt] = await Promise.all([
    buildCudaKernels([...onCard, ...inCases], budget),
    prebuild(cases, entrants, settings),
  ]);

  const pairings = onCard.filter(isBuilt);
  if (pairings.length > 0) {
    const share = parts.length > 1 ? SHARE_FOR_CARD : 1;
    report.card = await measureCard({
      pairings,
      batch: settings.batch,
      budget,
      share,
      onFailure: failureIn('A full card'),
    });
    print(cardTitle(report.card), cardTable(report.card));
  }

  for (const next of cases) {
    const starters = startersOf(next, entrants, settings).filter(({ entrant }) => isBuilt([next, entrant]));
    if (starters.length + peers.length === 0 || !budget.admits(titleOf(next), TABLE_SECONDS)) continue;
    const problem = next.make();
    const entries = entriesOf(problem, starters, settings);
    const onFailure = failureIn(titleOf(next));
    const rows = await compare({ entries, peers, problem, schedule: { ...SCHEDULE, rounds, clock }, onFailure });
    report.comparisons.push({ workload: next.workload, shape: next.shape, rows });
    print(titleOf(next), comparisonTable(rows));
  }

  if (parts.includes('sweep') && budget.admits('Sweep', TABLE_SECONDS)) {
    const contest = { peers, schedule: { ...SWEEP_SCHEDULE, clock } as const, onFailure: failureIn('Sweep') };
    report.sweep = await sweep(shapes[0], entrants.defaults, contest);
    print(`Microseconds a problem by batch size, at ${shapeName(shapes[0])}`, sweepTable(report));
  }

  if (parts.includes('first-call')) {
    for (const shape of new Set([shapes[0], shapes[shapes.length - 1]])) {
      for (const entrant of entrants.defaults) {
        const place = `First call, ${shapeName(shape)}`;
        if (!budget.admits(`${place}: ${entrant.label}`, MOST_FIRST_CALL_SECONDS)) continue;
        try {
          report.firstCalls.push(measureFirstCall(entrant, shape));
        } catch (error) {
          failureIn(place)(`${entrant.label}: ${messageOf(error)}`);
        }
      }
    }
    if (report.firstCalls.length > 0) print('The first calls of a new process', firstCallTable(report));
  }
  if (report.skipped.length > 0) {
    print(
      `Skipped for want of time; --minutes is ${settings.minutes}`,
      report.skipped.map((step) => `- ${step}`).join('\n'),
    );
  }
  return report;
}
