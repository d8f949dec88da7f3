import { describe, expect, it } from 'vitest';
import { dual } from '../../src/methods/paper/dual.js';
import { nonnegativeNewton } from '../../src/methods/paper/nonnegative-newton.js';
import { dot, multiply, seeded, times } from '../support/random.js';
import { expectClose } from '../solver/close.js';
import { example, steps } from './example.js';

const diagonal = (entries: number[]) => entries.map((value, i) => entries.map((_, j) => (i === j ? value : 0)));

/** Power over noisy channels at a price of 1/2: each is filled to the level 2, if its noise is below that. */
const noise = [0.5, 1, 3, 1.75];
const waterFilling = {
  f: (y: number[]) => ({
    value: y.reduce((sum, power, i) => sum + Math.log(noise[i] + power) - power / 2, 0),
    gradient: y.map((power, i) => 1 / (noise[i] + power) - 1 / 2),
    hessian: diagonal(y.map((power, i) => -1 / (noise[i] + power) ** 2)),
  }),
  start: [0, 5, 5, 0],
  answer: [1.5, 1, 0, 0.25],
};

/** The likelihood of Poisson counts 2, 4 and 1 with means u, u + v and u + v + w. The last two pool at 2.5. */
const design = [
  [1, 0, 0],
  [1, 1, 0],
  [1, 1, 1],
];
const counts = [2, 4, 1];
const poisson = {
  f: (y: number[]) => {
    const means = multiply(design, y);
    const overCounts = (term) => means.reduce((sum, mean, k) => sum + term(mean, counts[k], design[k]), 0);
    return {
      value: overCounts((mean, count) => count * Math.log(mean) - mean),
      gradient: times(3, (i) => overCounts((mean, count, row) => row[i] * (count / mean - 1))),
      hessian: times(3, (i) =>
        times(3, (j) => overCounts((mean, count, row) => (-row[i] * row[j] * count) / mean ** 2)),
      ),
    };
  },
  start: [20, 20, 20],
  answer: [2, 0.5, 0],
};

describe.each([
  ['water filling', waterFilling],
  ['an increasing Poisson mean', poisson],
])('%s', (_, { f, start, answer }) => {
  it.each([[['gradient', 'hessian']], [['gradient']], [['hessian']], [[]]])('is solved given %j', (given) => {
    let least = Infinity;
    const partial = (y: number[]) => {
      least = Math.min(least, ...y);
      return Object.fromEntries(['value', ...given].map((key) => [key, f(y)[key]])) as { value: number };
    };
    const result = nonnegativeNewton(partial, start);
    expect(result.converged).toBe(true);
    expectClose(result.solution, answer, 1e-8);
    expect(result.value).toBe(f(result.solution).value);
    expectClose(result.gradient, f(result.solution).gradient, 1e-9);
    expectClose(result.hessian, f(result.solution).hessian, 1e-6);
    expect(least).toBe(0);
  });
});

it("takes the paper's steps on the dual of its example", () => {
  const visited: number[][] = [];
  const h = (y: number[]) => {
    visited.push(y);
    const { value, gradient, hessian } = dual(example, y);
    return {
      value: value.data[0],
      gradient: gradient.data,
      hessian: times(5, (s) => hessian.data.slice(5 * s, 5 * s + 5)),
    };
  };
  const { trace, iterations, solution } = nonnegativeNewton(h, [0, 0, 0, 0, 0], { trace: true });
  expect(iterations).toBe(5);
  expect(trace.map(({ iteration, step }) => [iteration, step])).toEqual(times(5, (k) => [k + 1, 1]));
  expectClose(
    trace.map(({ value }) => value),
    steps.map(({ h }) => h),
    1e-13,
  );
  expectClose(
    visited.slice(0, 5),
    steps.map(({ y }) => y),
    1e-14,
  );
  expect(solution).toEqual(visited[4]);
});

it('solves seeded nonnegative quadratics in one step, also singular ones', () => {
  for (let seed = 0; seed < 100; seed++) {
    const random = seeded(seed);
    const a = random.semidefinite(8, seed % 2 ? 5 : 20);
    const answer = times(8, (i) => (i < 3 ? random.between(0.5, 2) : 0));
    const b = multiply(a, answer).map((value, i) => value - (answer[i] ? 0 : random.between(0.1, 1)));
    const f = (y: number[]) => ({
      value: dot(b, y) - dot(y, multiply(a, y)) / 2,
      gradient: multiply(a, y).map((value, i) => b[i] - value),
      hessian: a.map((row) => row.map((value) => -value)),
    });
    expectClose(nonnegativeNewton(f, times(8, random.uniform), { maxIterations: 1 }).solution, answer, 1e-6);
  }
});

it('stops at the maximum of a segment whose end is downhill', () => {
  // From 0 the Newton step of 10 y - e^y is 9, and the maximum is at log 10.
  const f = ([y]: number[]) => ({
    value: 10 * y - Math.exp(y),
    gradient: [10 - Math.exp(y)],
    hessian: [[-Math.exp(y)]],
  });
  expect(nonnegativeNewton(f, [0], { trace: true }).trace[0].step).toBeCloseTo(Math.log(10) / 9, 7);
});

it.each([
  ['is not defined past 1', ([y]) => Math.log(1 - y) + 100 * y, 0, 0.99],
  ['is not defined at 0', ([y]) => -y * Math.log(y) - 9 * y, 1, Math.exp(-10)],
  ['is straight at the start', ([y]) => y - Math.max(y - 2, 0) ** 3 / 3, 0, 3],
  ['bends within a millionth', ([y]) => Math.log(1 + 1e6 * y) - 2.5e5 * y, 0, 3e-6],
  ['has its maximum far away', ([y]) => -((y - 1e6) ** 2), 0, 1e6],
])('maximises from values alone a function that %s', (_, f, start, answer) => {
  const { solution, converged } = nonnegativeNewton((y) => ({ value: f(y) }), [start]);
  expect(converged).toBe(true);
  expect(solution[0] / answer).toBeCloseTo(1, 6);
});

it.each([
  ['a line', ([u, v]) => u - v],
  ['a logarithm', ([u, v]) => Math.log(1 + u) - v],
  ['a rising ridge', ([u, v]) => u + v - (u - v) ** 2],
  ['a convex function', ([u, v]) => u * u + v * v],
])('does not claim a maximum of %s', (_, f) => {
  const { converged, solution } = nonnegativeNewton((y) => ({ value: f(y) }), [1, 1]);
  expect(converged).toBe(false);
  expect(solution.every(Number.isFinite)).toBe(true);
});

it('obeys its options', () => {
  const { f, start } = poisson;
  expect(nonnegativeNewton(f, start, { maxIterations: 2 })).toMatchObject({
    iterations: 2,
    converged: false,
    trace: [],
  });
  expect(nonnegativeNewton(f, start, { tolerance: 1e-4 }).iterations).toBeLessThan(
    nonnegativeNewton(f, start).iterations,
  );
});

it('lets f change its argument and reuse its arrays, and leaves the start alone', () => {
  const [start, gradient] = [Float64Array.of(0, 5, 5, 0), new Float64Array(4)];
  const f = (y: number[]) => {
    const at = waterFilling.f(y);
    gradient.set(at.gradient);
    y.fill(-1);
    return { value: at.value, gradient };
  };
  expectClose(nonnegativeNewton(f, start).solution, waterFilling.answer, 1e-8);
  expect([...start]).toEqual([0, 5, 5, 0]);
});

it.each([
  [[1, [0]], 'f: expected a function, got 1'],
  [[() => ({ value: 0 }), 1], 'start: expected shape [p], got []'],
  [[() => ({ value: 0 }), [0, -1]], 'start[1]: expected a finite number that is not negative, got -1'],
  [[() => 3, [0]], 'f(y): expected { value, gradient?, hessian? }, got 3'],
  [[() => ({}), [0]], 'f(y).value: expected a number, got undefined'],
  [[() => ({ value: NaN }), [0]], 'f(start).value: expected a finite number, got NaN'],
  [[() => ({ value: 0, gradient: [1, 2] }), [0]], 'f(y).gradient: expected shape [1], got [2]'],
  [[() => ({ value: 0, hessian: [1] }), [0]], 'f(y).hessian: expected shape [1,1], got [1]'],
  [[() => ({ value: 0 }), [0], { eps: 1 }], 'options: expected keys among maxIterations, tolerance, trace'],
])('names mistake %# in a call', (call, message) => {
  expect(() => Reflect.apply(nonnegativeNewton, undefined, call)).toThrow(message);
});

it('does not converge on a function that rises for ever between the axes', () => {
  const value = ([u, v]: number[]) => u / 1000 - (u - v) ** 2;
  const gradient = ([u, v]: number[]) => [1e-3 - 2 * (u - v), 2 * (u - v)];
  expect(nonnegativeNewton((y) => ({ value: value(y) }), [0, 0]).converged).toBe(false);
  expect(nonnegativeNewton((y) => ({ value: value(y), gradient: gradient(y) }), [0, 0]).converged).toBe(false);
  expect(nonnegativeNewton(([u, v]) => ({ value: -((u - v - 1) ** 2) }), [5, 1]).converged).toBe(true);
});
