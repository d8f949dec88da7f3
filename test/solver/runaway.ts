// Problems on which x or y grows without limit, so that rounding can pass for a verdict.

import { describe, expect, it } from 'vitest';
import { ball } from '../../src/arrays.js';
import { dot, seeded, times } from '../support/random.js';
import type { Solver } from './engines.js';
import { diagonal } from './support.js';

const statusesOf = (answers) => new Set(answers.map(({ status }) => status));

export function itResistsRunaways({ precision, solve, solveEach, project }: Solver) {
  /** Each test gives its decimals in float64. */
  const digits = (decimals: number) => (precision === 'float64' ? decimals : 4);

  describe('a cost that falls along a parabola, and along no ray', () => {
    it('is never solved or infeasible, at any angle', async () => {
      const problems = [1, 2, 3].flatMap((p) =>
        [-3, -2, -1, 1, 2, 3].map((q) => ({
          objective: { b: [-p, -q] },
          quadratic: {
            a: [
              [
                [p * p, p * q],
                [p * q, q * q],
              ],
            ],
            b: [[q, -p]],
            c: [-1.5],
          },
        })),
      );
      for (const status of statusesOf(await solveEach(problems)))
        expect(['iteration-limit', 'inaccurate']).toContain(status);
    });

    it('is not solved where the terms of a singular cost dwarf its slope', async () => {
      const a = [
        [1, 2, 0, -1, 2, 3],
        [2, 8, 0, -8, 4, 6],
        [0, 0, 5, -4, 1, 3],
        [-1, -8, -4, 14, -2, -3],
        [2, 4, 1, -2, 5, 9],
        [3, 6, 3, -3, 9, 18],
      ];
      const axis = [1, 0, -3, 0, 0, 0];
      const quadratic = { a: [axis.map((u) => axis.map((v) => u * v))], b: [[1, -3, 0, -2, -2, -3]], c: [-8.5] };
      expect((await solve({ objective: { a, b: [3, 0, -3, -1, 1, -1] }, quadratic })).at(0).status).not.toBe('solved');
    });
  });

  if (precision === 'float64') {
    it('does not take least squares with nearly equal columns for unbounded', async () => {
      const problems = times(400, (seed) => {
        const random = seeded(seed);
        const [first, second, target] = times(3, () => random.vector(20));
        const columns = [first, second, first.map((value) => value + 4e-8 * random.normal())];
        const a = columns.map((u) => columns.map((v) => dot(u, v)));
        return { objective: { a, b: columns.map((u) => -10 * dot(u, target)) } };
      });
      const unbounded = (await solveEach(problems)).filter(({ status }) => status === 'unbounded');
      expect(unbounded).toEqual([]);
    });

    it.each([Infinity, 0.5])("finds a ray near an axis, where I - vv' has lost digits, at price %d", async (price) => {
      const problems = times(48, (seed) => {
        const random = seeded(seed);
        // Any nearer, and the rounded cylinder may close within the reach of the arithmetic.
        const [angle, tilt] = [random.between(0, 2 * Math.PI), 10 ** (-0.7 - seed / 48)];
        const tilted = [1, tilt * Math.cos(angle), tilt * Math.sin(angle)];
        const v = tilted.map((value) => value / Math.hypot(...tilted));
        const a = v.map((u, i) => v.map((w, j) => Number(i === j) - u * w));
        return {
          objective: { a, b: v.map((value) => -value) },
          quadratic: { a: [a], c: [-0.5], center: [random.vector(3)], ...(price < Infinity && { price: [price] }) },
        };
      });
      expect(statusesOf(await solveEach(problems))).toEqual(new Set(['unbounded']));
    });

    it('does not call a problem infeasible that a dear slack variable repairs', async () => {
      const problems = times(9, (k) => ({
        objective: { a: diagonal(1, 10 ** k), b: [0, 0] },
        inequality: { a: [[50, -1]], b: [-300] },
        bounds: { lower: [-1, null], upper: [1, null] },
      }));
      const answers = await solveEach(problems);
      expect(answers[0].status).toBe('solved');
      // At the highest prices, single precision cannot tell the row from the bound, and must say so.
      for (const { status, x } of answers) {
        if (status === 'solved') expect(x).toEqual([-1, expect.closeTo(250, 1)]);
        else expect(['iteration-limit', 'inaccurate']).toContain(status);
      }
    });
  }

  it('finds the end of a short interval from far away, where straightening overshoots a bound', async () => {
    const answers = await solveEach(
      times(20, (k) => ({
        objective: { a: [[1]], b: [-5 * (k + 1)] },
        quadratic: { a: [[[1]]], c: [-(0.003 ** 2) / 2], center: [[-0.14]] },
        bounds: { lower: [-0.7], upper: [0.01] },
      })),
    );
    expect(statusesOf(answers)).toEqual(new Set(['solved']));
    for (const { x } of answers) expect(x[0]).toBeCloseTo(-0.137, digits(9));
  });

  it('returns a point within its bounds exactly', async () => {
    const random = seeded(3);
    const points = times(200, () => random.vector(8));
    const simplex = { equality: { a: [times(8, () => 1)], b: [1] }, bounds: { lower: 0, upper: 0.3 } };
    const { x, counts } = await project(points, {
      ...simplex,
      quadratic: ball(
        times(8, () => 0),
        0.45,
      ),
    });
    expect(counts.solved).toBe(200);
    expect([Math.min(...x.data), Math.max(...x.data)]).toEqual([0, precision === 'float64' ? 0.3 : Math.fround(0.3)]);
  });

  if (precision === 'float32') {
    it('solves a small ball far from the origin', async () => {
      const { status, x } = (await project([1000.3, 0.4], { quadratic: ball([1000, 0], 0.1) })).at(0);
      expect(status).toBe('solved');
      expect(x).toEqual([expect.closeTo(1000.06, 3), expect.closeTo(0.08, 3)]);
    });
  }

  describe('entries of very different sizes', () => {
    const epigraph = (center: number) => ({
      objective: { b: [0, 1] },
      quadratic: {
        a: [diagonal(2, 0), diagonal(2, 0)],
        b: [
          [0, -1],
          [0, -1],
        ],
        c: [0, 0],
        center: [
          [center, 0],
          [-center, 0],
        ],
      },
    });

    if (precision === 'float64') {
      it.each([1, 1e4, 1e7])('finds the smallest interval around points %d from its middle', async (distance) => {
        const { status, objective } = (await solve(epigraph(distance))).at(0);
        expect(status).toBe('solved');
        expect(objective / distance ** 2).toBeCloseTo(1, 6);
      });
    }

    it('does not call a problem unbounded that one tiny entry bounds', async () => {
      const problem = { objective: { b: [0, 1] }, quadratic: { a: [diagonal(2, 0)], b: [[-2, -1e-15]], c: [1] } };
      expect(['solved', 'inaccurate', 'iteration-limit']).toContain((await solve(problem)).at(0).status);
    });

    it('is not held up by a cost entry of the size of rounding', async () => {
      const { status, x } = (
        await solve({
          objective: { a: diagonal(0, 1), b: [1e-16, -0.5] },
          bounds: { lower: -1, upper: 1 },
        })
      ).at(0);
      expect([status, x[1]]).toEqual(['solved', expect.closeTo(0.5, digits(9))]);
    });

    if (precision === 'float64') {
      it('solves portfolios whose cash has a variance of rounding', async () => {
        const problems = [1e-38, 1e-22, -1e-22].map((noise) => ({
          objective: { b: [-1e-3, -2e-3, -1e-4] },
          quadratic: { a: [diagonal(1e-4, 4e-4, noise)], c: [-1e-6] },
          equality: { a: [[1, 1, 1]], b: [1] },
          bounds: { lower: 0 },
        }));
        // Cash takes what is left, so the risky weights are those of an ellipse, priced against cash.
        const best = -1e-4 - Math.sqrt(2e-6 * (9e-4 ** 2 / 1e-4 + 19e-4 ** 2 / 4e-4));
        for (const problem of problems) {
          const { status, objective } = (await solve(problem)).at(0);
          expect([status, objective]).toEqual(['solved', expect.closeTo(best, 11)]);
        }
      });
    }

    it('excuses rounding below zero on a diagonal that the scaling magnifies', async () => {
      const problem = {
        objective: { a: diagonal(-1e-17, 1), b: [0, -1] },
        bounds: { lower: [-1e9, -2], upper: [1e9, 2] },
      };
      expect((await solve(problem)).at(0)).toMatchObject({ status: 'solved', objective: expect.closeTo(-0.5, 9) });
    });
  });

  it('recovers from a start that is far off', async () => {
    const random = seeded(5);
    const problems = times(30, () => ({
      objective: { b: random.vector(4) },
      quadratic: { a: [random.semidefinite(4)], c: [-1] },
      bounds: { lower: times(4, () => -1) },
    }));
    const start = { x: times(4, () => 1e12), multipliers: { quadratic: [1e15] } };
    const cold = await solveEach(problems);
    (await solveEach(problems, { start })).forEach(({ status, objective }, i) => {
      expect([status, objective]).toEqual(['solved', expect.closeTo(cold[i].objective, digits(7))]);
    });
  });

  it('reports a ray at a loose tolerance', async () => {
    expect((await solve({ objective: { b: [-1] }, bounds: { lower: 0 } }, { tolerance: 0.05 })).at(0).status).toBe(
      'unbounded',
    );
  });

  if (precision === 'float32') {
    it('does not abandon a slow but steady solve for a second attempt', async () => {
      // In float32 the proximal term stays strong, and a dear slack variable makes the other curvatures tiny beside it.
      const problems = times(60, (k) => ({
        objective: { a: diagonal(1, 1, 0), b: [-0.5, -0.1 - k / 100, 10 ** (4 + k / 30)] },
        quadratic: { a: [diagonal(1, 1, 0)], c: [-0.5] },
        inequality: { a: [[0.6, 0.8, -1]], b: [5] },
        bounds: { lower: [null, null, 0] },
      }));
      (await solveEach(problems)).forEach(({ status, x }, k) => {
        expect([status, x]).toEqual(['solved', [expect.closeTo(0.5, 3), expect.closeTo(0.1 + k / 100, 3), 0]]);
      });
    });
  }
}
