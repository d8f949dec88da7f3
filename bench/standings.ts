// How we stand against each peer on each application, from this run and from the recorded run of the C peers.

import type { Report } from '../src/bench/report.js';
import { BASELINE, rounded, table } from '../src/bench/tables.js';
import type { Applications, Outcome } from './applications/contest.js';
import { DAQP, DAQP_SOLVE } from './daqp.js';

export const C_PEERS = ['HPIPM', 'DAQP'] as const;

export type CPeer = (typeof C_PEERS)[number];

/** Without a `ratio`, no setting of the peer solved enough of the instances. */
interface CResult {
  form: string;
  /** The instances that it left unsolved or got wrong. */
  missed: number;
  microseconds?: number;
  /** Its time over that of `native`, in the same turns. */
  ratio?: number;
  settings?: string;
}

export interface CRow {
  name: string;
  count: number;
  /** Microseconds a problem. */
  native: number;
  peers: Partial<Record<CPeer, CResult>>;
}

/** bench/published/c-peers.json. The program that measures it is no part of this repository. */
export interface CRun extends Pick<Report, 'version' | 'date' | 'clock' | 'machine'> {
  builds: Record<CPeer, string>;
  rows: CRow[];
}

export interface Standing extends Outcome {
  fromC: CRow;
  /** The fastest peer of either run. Its times are for one problem. */
  best: { peer: string; ratio: number; ours: number; theirs: number };
}

export const timeOf = ({ solvers }: Outcome, label: string): number | undefined => solvers[label]?.microseconds.median;

/** The time of a solver over that of one of our engines. */
export function ratioOf(outcome: Outcome, label: string, engine: string = 'native'): number | undefined {
  const [theirs, ours] = [timeOf(outcome, label), timeOf(outcome, engine)];
  return theirs && ours && theirs / ours;
}

export function standingsOf({ outcomes }: Applications, { rows }: CRun): Standing[] {
  return outcomes.map((outcome) => {
    const [fromC, ours] = [rows.find(({ name }) => name === outcome.name), timeOf(outcome, 'native')];
    if (!fromC) throw new Error(`expected the C peers' figures for ${outcome.name}`);
    if (!ours) throw new Error(`expected a time of the native engine for ${outcome.name}`);
    const rivals = [
      ...C_PEERS.map((peer) => ({ peer, ours: fromC.native, theirs: fromC.peers[peer]?.microseconds })),
      { peer: 'DAQP from Python', ours, theirs: timeOf(outcome, DAQP) },
      { peer: BASELINE, ours, theirs: timeOf(outcome, BASELINE) },
    ].flatMap(({ theirs, ...rival }) => (theirs ? { ...rival, theirs, ratio: theirs / rival.ours } : []));
    return { ...outcome, fromC, best: rivals.sort((one, other) => one.ratio - other.ratio)[0] };
  });
}

/** This run alone, for the terminal. */
export function outcomeTable({ outcomes, daqpVersion }: Applications): string {
  const labels = ['native', 'wasm', BASELINE, DAQP, DAQP_SOLVE];
  const body = outcomes.map((outcome) => [outcome.name, ...labels.map((label) => timeOf(outcome, label))]);
  const daqp = daqpVersion
    ? `DAQP ${daqpVersion} ran in Python, and its times are those of its own timers.`
    : 'DAQP did not run: python3 lacks it. Set QPQC_BENCH_PYTHON to a Python that has it.';
  return `${table([['µs a problem', ...labels], ...body])}\n\n${daqp}`;
}

/** Two significant digits, which is all that a ratio keeps from run to run. One that would round up to 1 keeps a third. */
export const times = (ratio: number): string => rounded(Number(ratio.toPrecision(ratio > 0.99 && ratio < 1 ? 3 : 2)));
