// Times our CPU engines, Clarabel and DAQP in turns on each application.

import { solveAsync } from 'qpqc/arrays';
import { messageOf } from '../../src/bench/report.js';
import { BASELINE } from '../../src/bench/tables.js';
import { startDaqp, suitsDaqp, type Daqp } from '../daqp.js';
import { conicPeer } from '../peers.js';
import { timeInTurns, type Contender, type Timing } from '../timing.js';
import type { Accuracy } from '../workloads.js';
import type { Batch } from './batch.js';
import type { Application } from './catalogue.js';
import { instanceAt } from './instance.js';
import type { Solved } from './judge.js';
import { ours, type CpuEngine } from './ours.js';
import { range } from './vectors.js';

export interface Outcome extends Pick<Application, 'name' | 'kind'> {
  count: number;
  /** By engine or by peer. Times are for one problem. */
  solvers: Partial<Record<string, { microseconds: Timing; accuracy: Accuracy }>>;
}

export interface Applications {
  outcomes: Outcome[];
  /** Absent if Python does not have it. */
  daqpVersion?: string;
  failures: string[];
}

const SCHEDULE = { rounds: 7, turnMs: 30, warmMs: 100 };

/** Clarabel's instances are spread over the batch. Each of its calls solves them all, so every turn does the same work. */
const CLARABEL_INSTANCES = 16;

/** DAQP gets consecutive instances, as a loop needs them: as many as have this many numbers, and at most so many. */
const [DAQP_NUMBERS, DAQP_INSTANCES] = [1e6, 500];

async function contest({ name, kind }: Application, batch: Batch, engines: CpuEngine[], daqp?: Daqp): Promise<Outcome> {
  const entered = engines.map((engine) => ours(kind, batch, engine));
  const contenders: Record<string, Contender & { accuracy: Accuracy }> = {};
  engines.forEach((engine, k) => (contenders[engine] = entered[k]));
  const { points } = entered[0];
  const solved = (i: number): Solved => ({ instance: instanceAt(batch, i), x: points[i] });

  const spread = range(CLARABEL_INSTANCES).map((k) => solved(Math.floor((k * points.length) / CLARABEL_INSTANCES)));
  const clarabel = await conicPeer(BASELINE, spread);
  contenders[BASELINE] = { ...clarabel, run: () => spread.forEach(() => clarabel.run()), count: spread.length };

  const first = spread[0].instance;
  if (daqp && suitsDaqp(first)) {
    const fitting = Math.floor(DAQP_NUMBERS / (first.n * (first.n + first.linear.length)));
    const sample = range(Math.min(points.length, fitting, DAQP_INSTANCES)).map(solved);
    Object.assign(contenders, await daqp.enter(sample, kind === 'single'));
  }
  const timings = Object.entries(await timeInTurns(contenders, SCHEDULE));
  const solvers = timings.map(([label, microseconds]) => [
    label,
    { microseconds, accuracy: contenders[label].accuracy },
  ]);
  return { name, kind, count: points.length, solvers: Object.fromEntries(solvers) };
}

export async function measureApplications(applications: Application[], engines: CpuEngine[]): Promise<Applications> {
  const batches = applications.map(({ make }) => make());
  if (engines.includes('native')) {
    // The kernels are built side by side first. A failure is left for the contest that meets it again.
    const inOneCall = batches.filter((_, k) => applications[k].kind !== 'single');
    await Promise.allSettled(inOneCall.map((batch) => solveAsync(batch, { engine: 'native', threads: 1 })));
  }
  const daqp = await startDaqp();
  const found: Applications = { outcomes: [], daqpVersion: daqp?.version, failures: [] };
  for (const [k, application] of applications.entries()) {
    try {
      found.outcomes.push(await contest(application, batches[k], engines, daqp));
    } catch (error) {
      found.failures.push(`${application.name}: ${messageOf(error)}`);
    }
  }
  daqp?.close();
  return found;
}
