// Every mix of fields, sharing, start and wanted gradients must fit the scratch that the layouts reserve.

import { expect, test } from 'vitest';
import { adjointInput, adjointJob } from '../../src/gradients/adjoint-job.js';
import { solveJob } from '../../src/methods/dual/job.js';
import { MULTIPLIER_KINDS, multiplierSizes } from '../../src/problem/solution.js';
import { seeded, times } from '../support/random.js';

/** The solve, the adjoint and their uniform regions' jobs, for a random shape. None has data. */
function jobsOf(seed: number) {
  const { uniform } = seeded(seed);
  const pick = <T>(...choices: T[]) => choices[Math.floor(uniform() * choices.length)];
  const [n, p, m, e, shared] = [pick(1, 2, 5, 9, 16), pick(0, 1, 9), pick(0, 1, 20), pick(0, 1, 3), pick(0, 0.5, 0.9)];
  const stream = (size: number) => (size > 0 ? { data: null, size, stride: uniform() < shared ? 0 : size } : undefined);
  const perhaps = (size: number) => pick(stream(size), undefined);
  const present = (record: object) => Object.fromEntries(Object.entries(record).filter(([, value]) => value));
  const soft = pick(true, false);
  const softFields = Object.entries({ quadratic: p, inequality: m, equality: e }).flatMap(([kind, rows]) =>
    ['price', 'stiffness'].map((name) => [`${kind}.${name}`, soft && perhaps(rows)]),
  );
  const fields = present({
    ...{ ...Object.fromEntries(softFields), 'inequality.lower': perhaps(m) },
    ...{ 'objective.a': perhaps(n * n), 'objective.b': stream(n), 'objective.center': perhaps(n) },
    ...{ 'quadratic.a': stream(p * n * n), 'quadratic.b': perhaps(p * n), 'quadratic.c': stream(p) },
    ...{ 'quadratic.center': perhaps(p * n), 'inequality.a': stream(m * n), 'inequality.b': stream(m) },
    ...{ 'equality.a': stream(e * n), 'equality.b': stream(e), 'bounds.lower': perhaps(n), 'bounds.upper': perhaps(n) },
  });
  const batch = { variables: n, quadratics: p, inequalities: m, equalities: e, count: 2, fields };
  const byKind = (make) =>
    Object.fromEntries(MULTIPLIER_KINDS.map((kind) => [kind, make(multiplierSizes(batch)[kind])]));
  const start = pick({ x: perhaps(n), multipliers: byKind(perhaps) }, undefined);
  const settings = { precision: 'float32', tolerance: 1e-5, maxIterations: 1, start };
  const either = () => pick(1, undefined);
  const given = { x: either(), objective: either(), constraints: either(), multipliers: pick(byKind(either), {}) };
  const input = adjointInput(batch, { x: 1, status: 1, multipliers: byKind(() => 1) }, given, false);
  const wanted = present(Object.fromEntries(Object.keys(fields).map((name) => [name, either()])));
  const jobs = [solveJob(batch, settings, () => ({ multipliers: {} })).job, adjointJob(input, 'float32', wanted)];
  return jobs.flatMap((job) => (job.uniform ? [job, job.uniform.job(null)] : [job]));
}

test('every shape has a specialised program, with no size left for run time', () => {
  for (const job of times(80, jobsOf).flat()) {
    expect(job.build({ specialised: true, unroll: 8 }).sizes, job.shapeKey).toEqual([]);
  }
});

test('the general program is the same whichever shape of its family records it, and each shape has its sizes', () => {
  const first = new Map<string, string>();
  for (const job of times(40, jobsOf).flat()) {
    const program = job.build({ specialised: false, unroll: 8 });
    const text = JSON.stringify(program);
    if (!first.has(job.kernel)) first.set(job.kernel, text);
    expect(text === first.get(job.kernel), `${job.kernel} ${job.shapeKey}`).toBe(true);
    expect(Object.keys(job.sizes)).toEqual(expect.arrayContaining(program.sizes));
  }
  expect([...first.keys()].sort()).toEqual([
    ...['adjoint', 'adjointSoft', 'solve', 'solveCoupled', 'solvePivoting', 'solveSoft', 'solveSoftCoupled'],
    ...['uniform', 'uniformSolve'],
  ]);
});
