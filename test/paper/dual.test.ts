import { describe, expect, it } from 'vitest';
import { dual } from '../../src/methods/paper/dual.js';
import { ball } from '../../src/problem/shapes.js';
import { plant, stack } from '../support/planted.js';
import { seeded, times } from '../support/random.js';
import { expectClose } from '../solver/close.js';
import { example, firstHessian, printed, steps } from './example.js';

const EVERY_KIND = { variables: 4, quadratics: 3, inequalities: 2, equalities: 1, bounds: true, centers: true };
const largest = (data) => Math.max(...data.map(Math.abs));
const line = { objective: { a: [[1]], b: [-2] }, quadratic: ball([0], 1) };

describe("the paper's example", () => {
  it.each([
    ['analytic', 1e-13, 1e-13],
    ['numeric', 1e-9, 1e-6],
  ] as const)('has the known values at each step, with %s derivatives', (derivatives, first, second) => {
    for (const { y, h, gradient } of steps) {
      const at = dual(example, y, { derivatives });
      expectClose(at.value.data, [h], 1e-13);
      expectClose(at.gradient.data, gradient, first);
    }
    expectClose(dual(example, steps[0].y, { derivatives }).hessian.data, firstHessian, second);
  });

  it('gives the printed x and objective at the last multipliers', () => {
    const at = dual(example, steps[4].y);
    expectClose(at.x.data, printed.x, 1e-9);
    expectClose(at.objective.data, [printed.objective], 1e-9);
    expect(Object.values(at).map(({ shape }) => shape)).toEqual([[], [5], [5, 5], [3], [], [3, 5]]);
  });
});

describe('on seeded problems with every kind of constraint', () => {
  it('is the optimal value at the planted multipliers', () => {
    for (let seed = 0; seed < 20; seed++) {
      const { problem, x, multipliers } = plant(seeded(seed), EVERY_KIND);
      const at = dual(problem, multipliers);
      expectClose(at.x.data, x, 1e-12);
      expectClose(at.value.data, at.objective.data, 1e-11);
    }
  });

  it.each([1e-4, 1, 1e4])('has numeric derivatives like the analytic ones, with constraints scaled by %d', (scale) => {
    const scaled = (field) => (Array.isArray(field) ? field.map(scaled) : field * scale);
    for (let seed = 0; seed < 20; seed++) {
      const random = seeded(seed);
      const { problem } = plant(random, EVERY_KIND);
      for (const key of ['a', 'b', 'c']) problem.quadratic[key] = scaled(problem.quadratic[key]);
      const y = { quadratic: [0, random.uniform() / scale, 1e-12], equality: [-random.uniform()] };
      const [analytic, numeric] = [dual(problem, y), dual(problem, y, { derivatives: 'numeric' })];
      expectClose(numeric.gradient.data, analytic.gradient.data, 1e-8 * largest(analytic.gradient.data));
      expectClose(numeric.hessian.data, analytic.hessian.data, 1e-5 * largest(analytic.hessian.data));
    }
  });

  it('has the Jacobian of x(y), with rows in the order of the kinds', () => {
    const { problem, multipliers } = plant(seeded(1), EVERY_KIND);
    const { jacobian } = dual(problem, multipliers);
    const columns = Object.entries(multipliers).flatMap(([kind, y]) =>
      y.map((_, s) => {
        const xAt = (change) => dual(problem, { ...multipliers, [kind]: y.with(s, y[s] + change) }).x.data;
        const [up, down] = [xAt(1e-6), xAt(-1e-6)];
        return times(4, (j) => (up[j] - down[j]) / 2e-6);
      }),
    );
    expect(jacobian.shape).toEqual([4, 14]);
    expectClose(
      jacobian.data,
      times(4, (j) => columns.map((column) => column[j])),
      1e-7,
    );
  });
});

describe('batches', () => {
  it('answer as their instances do alone', () => {
    const planted = times(3, (seed) => plant(seeded(seed), { variables: 3, quadratics: 2 }));
    const together = dual(stack(planted.map(({ problem }) => problem)), [0.5, 2]);
    for (const [key, { data, shape }] of Object.entries(together)) {
      const alone = planted.map(({ problem }) => dual(problem, [0.5, 2])[key]);
      expect(shape).toEqual([3, ...alone[0].shape]);
      expect([...data]).toEqual(alone.flatMap((one) => [...one.data]));
    }
  });

  it('may come from the multipliers alone', () => {
    expectClose(dual(line, [[0], [1], [3]]).x.data, [2, 1, 0.5], 1e-15);
    expect(dual(line, { quadratic: [[0], [1]], lower: [[0]] }).hessian.shape).toEqual([2, 1, 1]);
  });

  it('may be empty', () => {
    expect(dual(line, { data: [], shape: [0, 1] }).jacobian.shape).toEqual([0, 1, 1]);
  });

  it.each(['analytic', 'numeric'] as const)('give NaN only to an instance with no %s answer', (derivatives) => {
    const at = dual({ objective: { b: [[1], [1], [NaN]] }, quadratic: ball([0], 1) }, [[0], [1], [1]], { derivatives });
    expect([...at.value.data]).toEqual([NaN, -1, NaN]);
    expect([...at.gradient.data].map(Number.isNaN)).toEqual([true, false, true]);
  });
});

it('ignores a row that is switched off, whatever its multiplier', () => {
  const problem = { ...line, inequality: { a: [[1]], b: [1e20] }, bounds: { upper: [null] } };
  const at = dual(problem, { quadratic: [3], inequality: [5], upper: [7] });
  expect([...at.value.data, ...at.gradient.data]).toEqual([-2, -0.375, 0, 0]);
  expect([...at.hessian.data]).toEqual([-1 / 16, 0, 0, 0, 0, 0, 0, 0, 0]);
});

it('uses only the symmetric part of a matrix', () => {
  const at = (a) => dual({ objective: { a, b: [1, 2] } }, []).x.data;
  expect(
    at([
      [2, 2],
      [0, 2],
    ]),
  ).toEqual(
    at([
      [2, 1],
      [1, 2],
    ]),
  );
});

it('keeps the digits of a small ball far away', () => {
  const problem = { objective: { a: [[1]], b: [0], center: [1e8 + 1] }, quadratic: ball([1e8], 0.25) };
  expectClose(dual(problem, [3]).gradient.data, [0], 1e-15);
});

it('names the mistake in a call', () => {
  expect(() => dual(example, [1, 2])).toThrow('multipliers: expected shape [5] or [1,5], got [2]');
  expect(() => dual(example, undefined)).toThrow(/^multipliers: expected .* got nothing/);
  expect(() => dual(example, { quad: [] } as never)).toThrow('did you mean "quadratic"?');
  expect(() => dual(line, [1], { derivatives: 'exact' } as never)).toThrow(/^options.derivatives: expected one of/);
});
