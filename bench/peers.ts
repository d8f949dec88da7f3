// Clarabel and SCS, both as Wasm and at a tolerance of 1e-8. Only their solve call is timed, not the conversion to cones.

import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Batch } from './applications/batch.js';
import { instanceAt } from './applications/instance.js';
import { checkPeer, type PeerAnswer, type Solved } from './applications/judge.js';
import { range } from './applications/vectors.js';
import { toCones, type ConicProblem, type Sparse } from './cones.js';
import { timeInTurns, type Contender } from './timing.js';
import { countOf, type Accuracy, type DenseProblem } from './workloads.js';

export const PEER_NAMES = ['Clarabel', 'SCS'] as const;

export type PeerName = (typeof PEER_NAMES)[number];

type Solve = () => PeerAnswer;

const TOLERANCE = 1e-8;

const require = createRequire(import.meta.url);

function loadClarabel(): (problem: ConicProblem) => Solve {
  // The modelling layer of cvxjs misreads quadratic constraints, so its Clarabel is called directly.
  const clarabel = require(join(require.resolve('cvxjs'), '../../wasm/pkg/nodejs/clarabel_wasm.js'));
  const settings = JSON.stringify({
    verbose: false,
    max_iter: 200,
    time_limit: 1e10,
    tol_gap_abs: TOLERANCE,
    tol_gap_rel: TOLERANCE,
  });
  const typed = ({ starts, rows, values }: Sparse) => [
    Uint32Array.from(starts),
    Uint32Array.from(rows),
    Float64Array.from(values),
  ];
  return ({ P, q, A, b, cones }) => {
    const spec = { zero: cones.zero, nonneg: cones.nonnegative, soc: cones.secondOrder, exp: 0, power: [] };
    const data = [...typed(P), Float64Array.from(q), ...typed(A), Float64Array.from(b)];
    const parameters = [...data, q.length, b.length, JSON.stringify(spec), settings];
    return () => {
      const { status, x, iterations } = clarabel.solve(...parameters);
      return { x: status === 'optimal' ? x : undefined, iterations };
    };
  };
}

async function loadScs(): Promise<(problem: ConicProblem) => Solve> {
  const scs = await require('scs-solver')();
  const settings = new scs.ScsSettings();
  scs.setDefaultSettings(settings);
  Object.assign(settings, { verbose: 0, epsAbs: TOLERANCE, epsRel: TOLERANCE });
  return ({ P, q, A, b, cones }) => {
    const cost = P.values.length > 0 && { P_p: P.starts, P_i: P.rows, P_x: P.values };
    const data = { m: b.length, n: q.length, ...cost, c: q, A_p: A.starts, A_i: A.rows, A_x: A.values, b };
    const spec = { z: cones.zero, l: cones.nonnegative, q: cones.secondOrder, qsize: cones.secondOrder.length };
    return () => {
      const { status, x, info } = scs.solve(data, spec, settings);
      return { x: status === 'SOLVED' ? x : undefined, iterations: info.iter };
    };
  };
}

const loaded: Partial<Record<PeerName, (problem: ConicProblem) => Solve>> = {};

/** Ready for `timeInTurns`, after its answers have been verified: each call solves the next instance, in a cycle. */
export async function conicPeer(name: PeerName, sample: Solved[]): Promise<Contender & { accuracy: Accuracy }> {
  const isNew = !loaded[name];
  const prepare = (loaded[name] ??= name === 'Clarabel' ? loadClarabel() : await loadScs());
  const solves = sample.map(({ instance }) => prepare(toCones(instance)));
  const answers = solves.map((solve) => solve());
  const accuracy = checkPeer(name, sample, answers);

  let next = 0;
  const run = (): unknown => solves[next++ % solves.length]();
  // V8 optimises a large Wasm module bit by bit, and a peer that is timed before then would flatter us.
  if (isNew) await timeInTurns({ [name]: { run } }, { rounds: 1, warmMs: 1000, clock: 'cpu' });
  return { run, accuracy };
}

/** The same on a batch's first `instances`. `reference` is a result that `verify` has passed. */
export function peer(
  name: PeerName,
  problem: DenseProblem,
  reference: { x: { data: Float64Array | Float32Array } },
  instances: number = 32,
): Promise<Contender & { accuracy: Accuracy }> {
  const sample = range(Math.min(instances, countOf(problem))).map((i) => {
    const instance = instanceAt(problem as Batch, i);
    return { instance, x: reference.x.data.subarray(i * instance.n, (i + 1) * instance.n) };
  });
  return conicPeer(name, sample);
}
