// Problems whose units are far from 1, or are hard to tell. They need float64.

import { expect, it } from 'vitest';
import { dot, multiply, seeded, times } from '../support/random.js';
import { expectClose } from './close.js';
import type { Solver } from './engines.js';
import { diagonal, plantMany, scaled } from './support.js';

/** The same problem, for an x that is `unit` times as large. */
function inUnit({ objective, quadratic }, unit: number) {
  const convert = ({ a, b, c }) => ({ a: scaled(a, unit ** -2), b: b && scaled(b, 1 / unit), c });
  return { objective: convert(objective), quadratic: convert(quadratic) };
}

export function itIgnoresUnits({ solve, solveEach }: Solver) {
  it.each([1e-12, 1e-9, 1e9])('keeps its digits where every variable is of size %d', async (unit) => {
    const planted = plantMany(100, { variables: 4, quadratics: 3 });
    (await solveEach(planted.map(({ problem }) => inUnit(problem, unit)))).forEach(({ status, x }, i) => {
      expect(status).toBe('solved');
      expectClose(scaled(x, 1 / unit), planted[i].x, 1e-7);
    });
  });

  it.each([1e-9, 1e-6, 1e6])(
    'finds a slow descent along a cylinder where every variable is of size %d',
    async (unit) => {
      const problems = times(50, (k) => {
        const across = [
          [1, Math.sin(k + 1)],
          [2, Math.cos(k + 1)],
          [-3, -Math.sin(k + 1) - Math.cos(k + 1)],
        ];
        const a = across.map((u) => across.map((v) => dot(u, v)));
        const objective = { a, b: across.map(([slope]) => slope - 1e-3), c: 0 };
        return inUnit({ objective, quadratic: { a: [a], b: [[0, 0, 0]], c: [-0.1] } }, unit);
      });
      expect((await solveEach(problems)).filter(({ status }) => status !== 'unbounded')).toEqual([]);
    },
  );

  it('does not call a problem infeasible whose feasible points are all huge', async () => {
    const problems = times(300, (seed) => {
      const random = seeded(seed);
      const units = times(6, () => 10 ** random.between(8, 12));
      const disc = (k: number) => diagonal(...units.map((unit, i) => (i >> 1 === k ? unit ** -2 : 0)));
      const a = times(3, () => random.vector(6).map((value, i) => value / units[i]));
      const feasible = units.map((unit, i) => (i < 4 ? 0 : unit * random.between(-0.5, 0.5)));
      return {
        objective: { a: diagonal(...units.map((unit) => unit ** -2)), b: times(6, () => 0) },
        quadratic: { a: times(3, disc), c: [0, 0, -0.5] },
        equality: { a, b: multiply(a, feasible) },
      };
    });
    expect((await solveEach(problems)).filter(({ status }) => status === 'infeasible')).toEqual([]);
  });

  it('does not widen a constraint in a unit that entries of rounding size have made huge', async () => {
    const interval = (
      await solve({
        objective: { b: [1e-16] },
        quadratic: { a: [[[3e-33]], [[2]], [[0]]], b: [[0], [-0.5], [-2e-16]], c: [-0.4, -1.5, -0.5] },
      })
    ).at(0);
    expect([interval.status, interval.x]).toEqual(['solved', [expect.closeTo(-1, 6)]]);
    const point = (
      await solve({
        objective: { a: [[7e-33]], b: [-0.5] },
        quadratic: { a: [[[0.5]]], c: [-5e-17] },
        inequality: { a: [[1e-16], [-1.5e-17]], b: [2e-16, 1] },
      })
    ).at(0);
    expect([point.status, point.x]).toEqual(['solved', [expect.closeTo(0, 6)]]);
  });
}
