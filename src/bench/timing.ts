// Times contenders in turns, so that a change in the machine's load meets all of them alike.

import { seededRandom } from './random.js';

export interface Contender {
  /** One call. A promise is awaited. */
  run(): unknown;
  /** The problems that one call solves: 1 by default. */
  count?: number;
  /** For a slow call that has run before: it gets no warm-up, and at most this many turns, spread over the rounds. */
  mostTurns?: number;
  /** For a solver that times itself: the milliseconds that it has counted so far. They replace the clock's. */
  ownMs?(): number;
}

/** Microseconds a problem, over the rounds. */
export interface Timing {
  median: number;
  /** The lower and upper quartiles. */
  low: number;
  high: number;
}

export interface Schedule {
  /** 7 by default. */
  rounds?: number;
  /** A turn repeats its call for this long: 40 ms by default. */
  turnMs?: number;
  /** Each contender first runs untimed for this long, and at least once: 200 ms by default. */
  warmMs?: number;
  /** `'cpu'` (Node only) counts this process's CPU time, which suits one thread on a busy machine. */
  clock?: 'wall' | 'cpu';
}

const CLOCKS = {
  wall: (): number => performance.now(),
  cpu(): number {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  },
};

export function quantile(values: readonly number[], share: number): number {
  const sorted = [...values].sort((a, b) => a - b);
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}

export const geometricMean = (values: readonly number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

export async function millisecondsOf(call: () => unknown): Promise<number> {
  const start = performance.now();
  await call();
  return performance.now() - start;
}

/** Microseconds a problem over one turn. Short calls run in growing groups, so that reading the clock costs little. */
async function takeTurn({ run, count = 1, ownMs }: Contender, ms: number, now: () => number): Promise<number> {
  const [start, ownStart] = [now(), ownMs?.() ?? 0];
  let calls = 0;
  let elapsed: number;
  do {
    for (const end = calls + 1 + (calls >> 2); calls < end; calls++) {
      const pending = run();
      if (pending instanceof Promise) await pending;
    }
    elapsed = now() - start;
  } while (elapsed < ms);
  return (1000 * (ownMs ? ownMs() - ownStart : elapsed)) / (calls * count);
}

export async function timeInTurns<Name extends string>(
  contenders: Record<Name, Contender>,
  { rounds = 7, turnMs = 40, warmMs = 200, clock = 'wall' }: Schedule = {},
): Promise<Record<Name, Timing>> {
  const entries = Object.entries<Contender>(contenders).map(([name, contender]) => {
    return { name, contender, samples: [] as number[] };
  });
  for (const { contender } of entries) if (!contender.mostTurns) await takeTurn(contender, warmMs, CLOCKS[clock]);
  const { uniform } = seededRandom(1);
  for (let round = 0; round < rounds; round++) {
    // In a fixed order, one contender would always pay for collecting the garbage of the one before it.
    const order = entries.map((entry) => ({ ...entry, place: uniform() })).sort((a, b) => a.place - b.place);
    for (const { contender, samples } of order) {
      const due = ((contender.mostTurns ?? rounds) * (round + 1)) / rounds;
      if (samples.length < due) samples.push(await takeTurn(contender, turnMs, CLOCKS[clock]));
    }
  }
  const timings = entries.map(({ name, samples }) => {
    return [name, { median: quantile(samples, 0.5), low: quantile(samples, 0.25), high: quantile(samples, 0.75) }];
  });
  return Object.fromEntries(timings);
}
