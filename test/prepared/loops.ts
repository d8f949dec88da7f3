// Control loops: a problem, the fields that vary, and seeded steps that drift, jump, and now and then go wrong.

import { expect } from 'vitest';
import { ball, prepare, solveAsync, type PreparedSolver, type SolveOptions } from '../../src/arrays.js';
import { filled, instanceOf } from '../../src/bench/dense.js';
import { safetyFilter } from '../../src/bench/workloads.js';
import { readField } from '../../src/problem/field.js';
import { expectClose } from '../solver/close.js';
import { answers } from '../solver/support.js';
import { plant } from '../support/planted.js';
import { seeded, times } from '../support/random.js';
import { mapNumbers, numbersByLabel, structuredBatch } from '../support/structured.js';

export type Values = Record<string, Float64Array>;

export interface Loop {
  problem: ReturnType<typeof mapNumbers>;
  vary: string[];
  options?: SolveOptions;
  /** A varying field and a first entry for it that leaves the first instance no feasible point. */
  conflict?: [name: string, entry: number];
}

const shaped = (problem) => mapNumbers(problem, (field, label) => readField(field, label));
const everyField = (problem): Loop => ({ problem, vary: Object.keys(numbersByLabel(problem)) });

const FILTER = {
  vary: ['objective.b', 'inequality.a', 'inequality.b'],
  conflict: ['inequality.b', -100] as Loop['conflict'],
};

export const filters = (count: number): Loop => ({ ...FILTER, problem: safetyFilter(count) });

/** A small shape for the GPU engines, whose builds are slow. Its curved parts are shared, and its rows are batched but fixed. */
export function ownRows(count: number): Loop {
  const { normal, uniform } = seeded(2);
  const problem = {
    objective: { a: filled([2, 2], (k) => (k % 3 ? 0.2 : 1)), b: filled([count, 2], () => 3 * normal()) },
    inequality: { a: filled([count, 2, 2], normal), b: filled([count, 2], uniform) },
    quadratic: ball([0, 0], 1),
  };
  return { ...FILTER, problem, vary: ['objective.b', 'inequality.b'] };
}

/** What a call must send to a device. */
export const varyingBytes = ({ inputs }: PreparedSolver) =>
  Object.values(inputs).reduce((sum, { byteLength }) => sum + byteLength, 0);

export const LOOPS = {
  'a safety filter': () => ({ ...FILTER, problem: instanceOf(safetyFilter(1), 0) }),
  'fixed matrices': () => ({
    problem: shaped(plant(seeded(1), { variables: 7, inequalities: 12, equalities: 1, bounds: true }).problem),
    vary: ['objective.b', 'inequality.b', 'equality.b'],
    conflict: ['inequality.b', -1000],
  }),
  'a batch whose shared matrix and bound vary': () => {
    const problem = { ...safetyFilter(11), bounds: { lower: filled([], () => -1), upper: filled([6], () => 1) } };
    return { ...FILTER, problem, vary: ['inequality.b', 'quadratic.a', 'bounds.lower', 'objective.b'] };
  },
  'every structured field, with cones': () => ({
    ...everyField(structuredBatch({ cones: true })),
    conflict: ['cone[1].d', -1],
  }),
  'every structured field, multiplied out': () => ({
    ...everyField(structuredBatch({ cones: false })),
    options: { method: 'dual' },
  }),
  'a matrix that must be shifted': () => ({
    problem: shaped({
      objective: {
        a: [
          [1, 1.05],
          [1.05, 1],
        ],
        b: [-1, -2],
      },
      bounds: { lower: 0, upper: 3 },
    }),
    vary: ['objective.a', 'objective.b'],
    options: { convexify: 0.9 },
  }),
} satisfies Record<string, () => Loop>;

export const firstValues = ({ problem, vary }: Loop): Values =>
  Object.fromEntries(vary.map((name) => [name, Float64Array.from(numbersByLabel(problem)[name].data)]));

export const problemAt = ({ problem }: Loop, values: Values) =>
  mapNumbers(problem, (field, label) => (values[label] ? { ...field, data: values[label] } : field));

/** Every fifth step jumps. Steps 3, 14, ... have a NaN, and steps 7, 18, ... the conflict. */
export function stepsOf(loop: Loop, count: number, seed = 1): Values[] {
  const [random, first] = [seeded(seed), firstValues(loop)];
  let base = first;
  const changed = (values: Values, share: (name: string) => number) =>
    Object.fromEntries(
      loop.vary.map((name) => [name, values[name].map((value) => value * (1 + share(name) * random.between(-1, 1)))]),
    );
  return times(count, (step) => {
    base = step % 5 === 4 ? changed(first, (name) => (name === 'objective.b' ? 2 : 0.1)) : changed(base, () => 0.01);
    const values = changed(base, () => 0);
    if (step % 11 === 3) values[loop.vary[step % loop.vary.length]][0] = NaN;
    if (step % 11 === 7 && loop.conflict) values[loop.conflict[0]][0] = loop.conflict[1];
    return values;
  });
}

export function expectSameAnswers(got, wanted, within: number) {
  expect(got.counts).toEqual(wanted.counts);
  answers(wanted).forEach((answer, i) => {
    const own = got.at(i);
    expect(own.status).toBe(answer.status);
    if (own.status !== 'solved') return;
    const numbersIn = ({ x, objective, constraints, multipliers, violations = {} }) =>
      [x, objective, constraints, Object.values(multipliers), Object.values(violations)].flat(2);
    const largest = Math.max(1, ...numbersIn(answer).map(Math.abs));
    expectClose(numbersIn(own), numbersIn(answer), within * largest);
  });
}

/** Blocking and asynchronous calls take turns, where the engine has both. */
export async function expectLoopToAgree(loop: Loop, own: SolveOptions, steps = 24) {
  const options = { ...loop.options, ...own };
  const isSingle = options.precision === 'float32';
  const solver = prepare(loop.problem, { ...options, vary: loop.vary });
  const seen = new Set<string>();
  for (const [step, values] of stepsOf(loop, steps).entries()) {
    const blocks = options.engine !== 'webgpu' && step % 4 !== 2;
    const result = blocks ? solver.solve(values) : await solver.solveAsync(values);
    const wanted = await solveAsync(problemAt(loop, values), { ...loop.options, engine: 'wasm' });
    expect([result.engine, result.method]).toEqual([options.engine, wanted.method]);
    expectSameAnswers(result, wanted, isSingle ? 2e-3 : 1e-6);
    seen.add(result.at(0).status);
  }
  solver.dispose();
  expect([...seen].sort()).toEqual([...(loop.conflict ? ['infeasible'] : []), 'invalid', 'solved']);
}

/** Only the instances that are reset take a cold start's iterations. */
export async function expectWarmUntilReset(loop: Loop, options: SolveOptions) {
  const solver = prepare(loop.problem, { ...options, vary: loop.vary });
  const iterations = async () => [...(await solver.solveAsync()).iterations.data];
  const [cold, warm] = [await iterations(), await iterations()];
  const slow = cold.findIndex((count, i) => count > warm[i]);
  expect(slow).toBeGreaterThanOrEqual(0);
  solver.reset([slow]);
  expect(await iterations()).toEqual(warm.with(slow, cold[slow]));
  solver.reset();
  expect(await iterations()).toEqual(cold);
  solver.dispose();
}
