// Rows of lower <= a x <= b, which have one multiplier for both sides.

import { expect, it } from 'vitest';
import { times } from '../support/random.js';
import { expectClose } from './close.js';
import type { Solver } from './engines.js';
import { answerWithSlacks, twoSidedProblem } from './rewritten.js';
import { answers, diagonal } from './support.js';

const problems = times(40, twoSidedProblem);

/** The nearest point to `center` whose entries have a sum from `lower` to `b`. */
const slab = (center: number[], lower: number, b: number) => ({
  objective: { a: diagonal(1, 1), center },
  inequality: { a: [[1, 1]], lower: [lower], b: [b] },
});

export function itKeepsTwoSides({ precision, solve, solveEach }: Solver) {
  const within = precision === 'float64' ? 1e-6 : 1e-2;

  it('gives the multiplier the sign of the side that binds', async () => {
    const found = await solveEach([
      slab([3, 3], 1, 2),
      slab([-1, -1], 1, 2),
      slab([1, 0.5], 1, 2),
      slab([3, 3], 2, 2),
      slab([-1, -1], 2, 2),
      slab([-1, -1], -Infinity, 2),
      slab([3, 3], 1, Infinity),
      slab([-1, -1], -1e20, 1e20),
    ]);
    expect(found.map(({ status }) => status)).toEqual(Array(8).fill('solved'));
    expectClose(
      found.map(({ x }) => x[0]),
      [1, 0.5, 1, 1, 1, -1, 3, -1],
      within,
    );
    expectClose(
      found.map(({ multipliers }) => multipliers.inequality),
      [2, -1.5, 0, 2, -2, 0, 0, 0],
      within,
    );
    expect(found[0]).not.toHaveProperty('violations');
  });

  it('needs no b, and joins a list of parts in order', async () => {
    const inequality = [
      { a: [[1, 0]], lower: [2] },
      { a: [[0, 1]], b: [-3] },
    ];
    const { x, multipliers } = (await solve({ objective: { a: diagonal(1, 1) }, inequality })).at(0);
    expectClose([x, multipliers.inequality], [2, -3, -2, 3], within);
  });

  it('finds a lower limit above b infeasible, and one that is no number or +Infinity invalid', async () => {
    const found = await solveEach([2.5, NaN, Infinity, 1].map((lower) => slab([0, 0], lower, 2)));
    expect(found.map(({ status }) => status)).toEqual(['infeasible', 'invalid', 'invalid', 'solved']);
    expect(found.flatMap(({ x }) => x).every(Number.isFinite)).toBe(true);
  });

  it('proves slabs apart by the upper side of one and the lower side of the other', async () => {
    const inequality = {
      a: [
        [1, 1],
        [2, 2],
      ],
      lower: [0, 4],
      b: [1, 6],
    };
    const { status, multipliers } = (await solve({ objective: { a: diagonal(1, 1) }, inequality })).at(0);
    expect(status).toBe('infeasible');
    const [upper, lower] = multipliers.inequality;
    expect(upper).toBeGreaterThan(0);
    expectClose([lower / upper], [-0.5], within);
  });

  it('lets a lower side stop a ray', async () => {
    const found = await solveEach(
      [-4, -Infinity].map((lower) => ({ objective: { b: [3] }, inequality: { a: [[2]], lower: [lower], b: [1] } })),
    );
    expect(found.map(({ status }) => status)).toEqual(['solved', 'unbounded']);
    expectClose([found[0].x, found[0].multipliers.inequality], [-2, -1.5], within);
  });

  it('agrees with a row for each side', async () => {
    const found = await solveEach(problems);
    found.forEach(({ status, x, multipliers }, i) => {
      const wanted = answerWithSlacks(problems[i]);
      expect([status, wanted.status]).toEqual(['solved', 'solved']);
      expectClose(x, wanted.x, within);
      expectClose(multipliers.inequality, wanted.multipliers, 10 * within);
    });
    expect(found.filter(({ multipliers }) => Math.min(...multipliers.inequality) < 0).length).toBeGreaterThan(20);
  });

  it('starts from signed multipliers', async () => {
    const problem = {
      ...problems[0],
      objective: { ...problems[0].objective, b: problems.map(({ objective }) => objective.b) },
    };
    const start = await solve(problem);
    const [cold, warm] = [answers(start), answers(await solve(problem, { start }))];
    expect(warm.map(({ status }) => status)).toEqual(Array(40).fill('solved'));
    expectClose(
      warm.map(({ x }) => x),
      cold.map(({ x }) => x),
      within,
    );
    expect(Math.max(...warm.map(({ iterations }) => iterations))).toBeLessThanOrEqual(1);
  });

  it('recovers from a start on the wrong side, or on a side that is off', async () => {
    const cases = [slab([3, 3], 1, 2), slab([3, 3], -Infinity, 2), slab([-1, -1], 1, Infinity)];
    const found = await solveEach(cases, { start: { multipliers: { inequality: [[-5], [-5], [5]] } } });
    expectClose(
      found.map(({ multipliers }) => multipliers.inequality),
      [2, 2, -1.5],
      within,
    );
  });
}
