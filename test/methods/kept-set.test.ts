// The working set that a prepared solver keeps. If it misleads, the iteration takes over and counts more than 1.

import { describe, expect, test } from 'vitest';
import { prepare, solve } from '../../src/arrays.js';
import { interpret } from '../../src/kernel/interpreter.js';
import { carry, planPrepared } from '../../src/prepared/plan.js';
import { expectClose } from '../solver/close.js';
import { seeded, times } from '../support/random.js';

const [n, m] = [11, 18];
const vary = ['objective.b', 'inequality.lower', 'inequality.b'];

/** A controller's steps: mostly a drift, with jumps, changes of scale, and sides that are switched off. */
function episode(seed, soft = {}) {
  const random = seeded(seed);
  const [a, rows, plane] = [random.semidefinite(n), times(m, () => random.vector(n)), random.vector(n)];
  const problemAt = ([b, lower, upper]) => ({
    objective: { a, b },
    inequality: { a: rows, lower, b: upper, ...soft },
    equality: { a: [plane], b: [0] },
    bounds: { lower: times(n, () => -0.3), upper: times(n, () => 0.3) },
  });
  const limits = (sign, scale) =>
    times(m, () => sign * (random.uniform() < 0.2 ? Infinity : scale * random.between(0.2, 1)));
  const jump = (scale) => [random.vector(n).map((v) => 3 * v * scale), limits(-1, scale), limits(1, scale)];
  let last = jump(1);
  const steps = times(60, (t) => {
    const drifted = last.map((field) => field.map((v) => v * (1 + 0.05 * random.normal())));
    return (last = t % 6 === 5 ? jump([1, 2 ** -9, 1, 30][((t - 5) / 6) % 4]) : drifted);
  });
  return { problemAt, steps };
}

const valuesOf = (step) => Object.fromEntries(vary.map((name, k) => [name, Float64Array.from(step[k].flat())]));

describe.each([
  ['hard rows', {}],
  ['prices', { price: 0.4 }],
  ['prices and stiffnesses', { price: 0.2, stiffness: 3 }],
])('with %s', (_, soft) => {
  test('it leads to each answer by itself', () => {
    for (const seed of [1, 2, 3]) {
      const { problemAt, steps } = episode(seed, soft);
      const solver = prepare(problemAt(steps[0]), { vary, engine: 'wasm', method: 'dual' });
      for (const step of steps) {
        const { x, status, iterations } = solver.solve(valuesOf(step)).at(0);
        expect([status, iterations]).toEqual(['solved', 1]);
        expectClose(x, solve(problemAt(step)).at(0).x, 1e-8);
      }
      solver.dispose();
    }
  });

  test('the same problem takes no pass again, and a near one fewer than a cold start', () => {
    const { problemAt, steps } = episode(4, soft);
    const plan = planPrepared(problemAt(steps[0]), vary, { method: 'dual' });
    const program = plan.job.build({ specialised: true, unroll: 8, soloBytes: 32 });
    const main = program.routines.find(({ name }) => name === 'solveCoupled');
    const loopIn = (block) => block.find(({ kind }) => kind === 'while').body;
    const [pass] = loopIn(loopIn(main.body));
    const passesAt = (step) => {
      plan.inputs.forEach(({ stream }, k) => stream.data.set(step[k]));
      let passes = 0;
      interpret(plan.job, {
        specialised: true,
        program,
        observer: { statement: (one) => (passes += Number(one === pass)) },
      });
      carry(plan);
      expect([plan.solution.status[0], plan.solution.iterations[0]]).toEqual([0, 1]);
      return passes;
    };
    const cold = passesAt(steps[0]);
    expect(cold).toBeGreaterThan(5);
    expect(passesAt(steps[0])).toBe(0);
    expect(passesAt(steps[1])).toBeLessThan(cold / 2);
  });
});

test("an instance's answers do not depend on its neighbours, even on ones that fail", () => {
  const { problemAt, steps } = episode(5, { price: 0.2, stiffness: 3 });
  const answersBeside = (neighbour) => {
    const batchAt = (t) => steps[t].map((field, k) => [field, neighbour(t)[k], steps[t][k]]);
    const solver = prepare(problemAt(batchAt(0)), { vary, engine: 'wasm', method: 'dual' });
    return steps.map((_, t) => solver.solve(valuesOf(batchAt(t))).at(0));
  };
  const wild = (t) => steps[59 - t].map((field) => field.map((v) => v * [1, NaN, 1, 2 ** -300, 1, -1, 1e200][t % 7]));
  expect(answersBeside(wild)).toEqual(answersBeside((t) => steps[t]));
});

test('a result that the caller has overwritten is only a poor start', () => {
  const { problemAt, steps } = episode(6);
  const solver = prepare(problemAt(steps[0]), { vary, engine: 'wasm', method: 'dual' });
  for (const [t, junk] of [0, 1e9, -3, NaN, 1e-300].entries()) {
    const { multipliers } = solver.solve(valuesOf(steps[t]));
    for (const { data } of Object.values(multipliers)) data.fill(junk);
    const { x, status } = solver.solve().at(0);
    expect(status).toBe('solved');
    expectClose(x, solve(problemAt(steps[t])).at(0).x, 1e-7);
  }
});

test.each([
  ['float32', 1e-5, 1e-5],
  ['float64', 1e-16, 1e-12],
])('in %s, a small answer after a large one has all its digits', (precision, small, error) => {
  const problem = {
    objective: {
      a: [
        [2, 1, 0],
        [1, 3, 1],
        [0, 1, 2],
      ],
      b: [-9, -7, 5],
    },
    equality: { a: [[1, 2, 0.7]], b: [0.1] },
    inequality: {
      a: [
        [1, 1, 0],
        [1, -1, 1],
      ],
      b: [1, 1],
    },
    bounds: { lower: -1, upper: 1 },
  };
  const solver = prepare(problem, { vary: ['objective.b', 'equality.b'], precision, engine: 'wasm', method: 'dual' });
  solver.solve();
  const { x } = solver.solve({ 'objective.b': [small, 2 * small, -small], 'equality.b': [small] }).at(0);
  expect(Math.abs((x[0] + 2 * x[1] + 0.7 * x[2]) / small - 1)).toBeLessThan(error);
});
