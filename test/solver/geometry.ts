import { describe, expect, it } from 'vitest';
import { ball, ellipsoid, evaluate } from '../../src/arrays.js';
import { seeded, times } from '../support/random.js';
import { expectClose } from './close.js';
import type { Solver } from './engines.js';
import { answers, diagonal, plantMany } from './support.js';

export function itKnowsGeometry({ precision, solve, project }: Solver) {
  /** Each test gives its limit in float64. */
  const within = (limit: number) => (precision === 'float64' ? limit : 1e-3);
  const nearest = async (point, constraints) => (await project(point, constraints)).at(0);

  if (precision === 'float64') {
    describe('a tiny ball far away', () => {
      const directions = times(10, (seed) => {
        const v = seeded(seed).vector(3);
        return v.map((value) => value / Math.hypot(...v));
      });

      describe.each([
        { distance: 1e6, radius: 0.1 },
        { distance: 1e4, radius: 1e-4 },
        { distance: 1e9, radius: 1 },
        { distance: 1, radius: 1e-6 },
      ])('of radius $radius at $distance', ({ distance, radius }) => {
        const center = [0.6 * distance, -0.8 * distance, 0];
        const quadratic = ball(center, radius);
        const expectOnEdge = (result, towards: number[][]) =>
          answers(result).forEach(({ status, x }, i) => {
            expect(status).toBe('solved');
            expectClose(
              x.map((value, j) => (value - center[j]) / radius),
              towards[i],
              1e-5,
            );
          });

        it('takes a point beside it to its edge', async () => {
          const points = directions.map((u) => u.map((value, j) => center[j] + 3 * radius * value));
          expectOnEdge(await project(points, { quadratic }), directions);
        });

        it('takes the origin to its edge', async () => {
          expectOnEdge(await project([0, 0, 0], { quadratic }), [[-0.6, 0.8, 0]]);
        });

        it('takes a linear cost to its edge', async () => {
          expectOnEdge(
            await solve({ objective: { b: directions.map((u) => u.map((value) => -value)) }, quadratic }),
            directions,
          );
        });

        it('is told from a second one that it just misses or just meets', async () => {
          const beside = (gap: number) => [quadratic, ball(center.with(2, gap * radius), radius)];
          expect((await nearest(center, { quadratic: beside(2.1) })).status).toBe('infeasible');
          const { status, x } = await nearest(center, { quadratic: beside(1.9) });
          expect(status).toBe('solved');
          expect(x[2] / radius).toBeCloseTo(0.9, 5);
        });
      });
    });
  }

  describe('ball', () => {
    it('makes instances, not rows, of many centres or radii', async () => {
      const result = await project([6, 0], {
        quadratic: ball(
          [
            [0, 0],
            [1, 0],
          ],
          [1, 2],
        ),
      });
      expect(result.constraints.shape).toEqual([2, 1]);
      expectClose(result.x.data, [1, 0, 3, 0], within(1e-8));
    });

    if (precision === 'float64') {
      it('is empty, a point or everything, as its radius says', async () => {
        const result = answers(
          await project([3, 4], { quadratic: ball([1, 1], [-1, -1e-30, -Infinity, 0, Infinity, NaN]) }),
        );
        expect(result.map(({ status }) => status)).toEqual([
          'infeasible',
          'infeasible',
          'infeasible',
          'solved',
          'solved',
          'invalid',
        ]);
        expectClose(result[3].x, [1, 1], 1e-5);
        expectClose(result[4].x, [3, 4], 1e-12);
      });
    }

    it.each([
      [[2, 1], { indices: [2, 0], variables: 3 }],
      [[1, 50, 2], { indices: [2, 0] }],
    ])('restricts some variables, with centre %j and %j', async (center, options) => {
      expectClose((await nearest([4, 9, 6], { quadratic: ball(center, 1, options) })).x, [1.6, 9, 2.8], within(1e-8));
    });
  });

  describe('ellipsoid', () => {
    it('takes a batch of matrices, which may be singular', async () => {
      const quadratic = ellipsoid([diagonal(1, 4), diagonal(0, 16), diagonal(1, 0)], [0, 1], 1);
      expectClose((await project([0, 4], { quadratic })).x.data, [0, 1.5, 0, 1.25, 0, 4], within(1e-8));
    });

    it.each([1e-12, 1, 1e20])('is empty with a negative radius and a matrix of size %d', async (size) => {
      expect((await nearest([3, 4], { quadratic: ellipsoid(diagonal(size, size), [1, 1], -1) })).status).toBe(
        'infeasible',
      );
    });

    it('joins other parts in a list, whether they are batched or not', async () => {
      const halfplane = { a: [diagonal(0, 0)], b: [[0, 1]], c: [-0.6] };
      const quadratic = [ball([0, 0], [1, 10]), ellipsoid(diagonal(1, 0), [0, 0], 5), halfplane];
      const result = await project([8, 9], { quadratic });
      expectClose(result.x.data, [0.8, 0.6, 5, 0.6], within(1e-8));
      expectClose(result.at(1).multipliers.quadratic, [0, 0.6, 8.4], within(1e-7));
    });
  });

  describe('project', () => {
    it('clips to a box, and reports half of the squared distance', async () => {
      const result = await project(
        [
          [2, 0.5],
          [-1, -3],
          [0.25, 1],
        ],
        { bounds: { lower: 0, upper: 1 } },
      );
      expectClose(result.x.data, [1, 0.5, 0, 0, 0.25, 1], within(1e-9));
      expectClose(result.objective.data, [0.5, 5, 0], within(1e-8));
    });

    if (precision === 'float64') {
      it('leaves a point alone under no constraints', async () => {
        expect(await nearest([1e9 + 0.1, -2], {})).toMatchObject({
          status: 'solved',
          x: [1e9 + 0.1, -2],
          objective: 0,
        });
      });
    }

    it('leaves its own answers where they are', async () => {
      const constraints = { ...plantMany(1)[0].problem };
      delete constraints.objective;
      const first = await project(
        times(20, (seed) => seeded(seed).vector(5)),
        constraints,
      );
      const second = await project(first.x, constraints);
      expect([first.counts.solved, second.counts.solved]).toEqual([20, 20]);
      expectClose(second.x.data, first.x.data, within(1e-7));
    });
  });

  it('gives the values that evaluate finds at its x', async () => {
    const { problem } = plantMany(1)[0];
    const result = await solve(problem);
    const values = evaluate(problem, result.x);
    expectClose(
      [...values.objective.data, ...values.constraints.data],
      [...result.objective.data, ...result.constraints.data],
      within(1e-12),
    );
    expect(values.violation.data[0]).toBeLessThan(within(1e-7));
  });
}
