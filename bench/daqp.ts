// DAQP through its Python package, in a process that waits for its turns. It is timed by its own timers.

import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { hessianOf, type Instance } from './applications/instance.js';
import { checkPeer, type PeerAnswer, type Solved } from './applications/judge.js';
import type { Contender } from './timing.js';
import type { Accuracy } from './workloads.js';

/** The package sets a problem up in every call, which includes factoring its cost. */
export const [DAQP, DAQP_SOLVE] = ['DAQP with set-up', 'DAQP without set-up'];

const [EQUALITY, FAR] = [5, 1e30];

type Timers = Record<'setup_time' | 'solve_time', number>;

export interface Daqp {
  version: string;
  /** Verifies its answers, and gives a contender with its set-up and one without. They last until the next call. */
  enter(sample: Solved[], warm: boolean): Promise<Record<string, Contender & { accuracy: Accuracy }>>;
  close(): void;
}

/** It has no quadratic rows and no cones, and the package has no price for a row. */
export const suitsDaqp = ({ quadratic, cones, linear }: Instance): boolean =>
  quadratic.length + cones.length === 0 && linear.every(({ price }) => price === Infinity);

function problemOf({ objective, linear, lower, upper }: Instance, warm: boolean): object {
  const rows = [...Array.from(lower, (limit, j) => ({ lower: limit, upper: upper[j] })), ...linear];
  return {
    H: hessianOf(objective),
    f: [...objective.b],
    A: linear.map(({ a }) => [...a]),
    upper: rows.map((row) => Math.min(row.upper, FAR)),
    lower: rows.map((row) => Math.max(row.lower, -FAR)),
    sense: rows.map((row) => (row.lower === row.upper ? EQUALITY : 0)),
    warm,
  };
}

/** Undefined if `python3` lacks the package. If QPQC_BENCH_PYTHON names a Python that lacks it, that is an error. */
export async function startDaqp(named: string | undefined = process.env.QPQC_BENCH_PYTHON): Promise<Daqp | undefined> {
  // -I keeps the script's own folder off the path, where it would be found in place of the package.
  const child = spawn(named ?? 'python3', ['-I', fileURLToPath(new URL('daqp.py', import.meta.url))]);
  let complaint = '';
  child.stderr.on('data', (text) => (complaint += text));
  for (const source of [child, child.stdin]) source.on('error', (error: Error) => (complaint += error.message));
  const closed = new Promise((resolve) => child.on('close', resolve));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();

  async function ask<Answer>(problems?: object[]): Promise<Answer> {
    if (problems) child.stdin.write(`${JSON.stringify(problems)}\n`);
    const { value, done } = await lines.next();
    if (!done) return JSON.parse(value);
    await closed;
    throw new Error(`DAQP's process ended: ${complaint.trim().split('\n').at(-1)}`);
  }

  async function enter(sample: Solved[], warm: boolean): ReturnType<Daqp['enter']> {
    const answers = await ask<PeerAnswer[]>(sample.map(({ instance }) => problemOf(instance, warm)));
    const accuracy = checkPeer('DAQP', sample, answers);
    const timedBy = (seconds: (timers: Timers) => number): Contender & { accuracy: Accuracy } => {
      let ms = 0;
      const run = (): Promise<number> => ask<Timers>([]).then((timers) => (ms += 1000 * seconds(timers)));
      return { run, ownMs: () => ms, count: sample.length, accuracy };
    };
    return {
      [DAQP]: timedBy((timers) => timers.setup_time + timers.solve_time),
      [DAQP_SOLVE]: timedBy((timers) => timers.solve_time),
    };
  }

  try {
    return { version: await ask<string>(), enter, close: () => child.stdin.end() };
  } catch (error) {
    if (named === undefined) return undefined;
    throw new Error(`QPQC_BENCH_PYTHON: ${named} cannot run DAQP. ${(error as Error).message}`, { cause: error });
  }
}
