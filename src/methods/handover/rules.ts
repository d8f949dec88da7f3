// Which instances the other method takes, and which of its answers count.

import type { Batch } from '../../problem/batch.js';
import { DEFAULT_MAX_ITERATIONS, type FusedMethod, type Options } from '../../problem/options.js';
import { hasFactor } from '../../problem/parts.js';
import { statusCode, type Status } from '../../problem/statuses.js';

const codesOf = (...statuses: Status[]): number[] => statuses.map(statusCode);

export const SOLVED = codesOf('solved');
export const UNFINISHED = codesOf('inaccurate', 'iteration-limit');
export const VERDICTS = codesOf('solved', 'infeasible', 'unbounded');
/** Multiplying a factor out costs digits, and can cost convexity. */
export const DOUBTED_WITH_FACTOR = codesOf('solved', 'nonconvex');

export interface SecondTry {
  method: FusedMethod;
  /** The first method's statuses that it takes up. */
  takes: readonly number[];
  /** Whether it starts from the first answer and always replaces it. Otherwise it starts cold, and only a verdict counts. */
  polishes: boolean;
}

/** A caller who cuts the iterations short wants to be done. */
export const isHurried = ({ maxIterations = DEFAULT_MAX_ITERATIONS }: Options): boolean =>
  maxIterations < DEFAULT_MAX_ITERATIONS;

/** The dual method looks at few of very many dense rows. The interior one would take many times as long over them all. */
export const isTall = ({ variables: n, inequalities }: Batch, first: FusedMethod): boolean =>
  first === 'dual' && inequalities > 4 * n && inequalities * n > 2 ** 16;

/** The part of the handover that leaves the problem as it is, and so can be compiled in advance. */
export function secondTryFor(batch: Batch, options: Options, first: FusedMethod): SecondTry | undefined {
  if (options.smoothing) return undefined;
  const method = first === 'dual' ? 'interior' : 'dual';
  const polishes = first === 'dual' && hasFactor(batch.fields);
  const isChosen = (options.method ?? 'default') !== 'default';
  if (!polishes && (isChosen || isHurried(options) || isTall(batch, first))) return undefined;
  return { method, takes: polishes ? DOUBTED_WITH_FACTOR : UNFINISHED, polishes };
}
