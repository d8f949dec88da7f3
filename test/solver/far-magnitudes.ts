// The smallest problems in which a huge number could hide a small one.

import { expect, it } from 'vitest';
import { chainProblem, conflictInBox, isUnfinished } from '../support/magnitudes.js';
import { markovProblem } from '../support/markov.js';
import { seeded, times } from '../support/random.js';
import { expectClose } from './close.js';
import type { Solver } from './engines.js';

const SIMPLEX = { equality: { a: [[1, 1, 1]], b: [1] }, bounds: { lower: [0, 0, 0] } };

export function itSeesFarMagnitudes({ precision, solve, solveEach, project, lowersHugeCosts }: Solver) {
  const accuracy = precision === 'float64' ? 1e-8 : 1e-4;

  function expectAnswer({ status, x }, wanted: number[], mayStop: boolean) {
    if (mayStop && isUnfinished(status)) return;
    expect(status).toBe('solved');
    expectClose(x, wanted, accuracy);
  }

  it('takes the cheapest choice beside a forbidden one', async () => {
    const problems = [1e6, 1e15, 1e30].map((cost) => ({ objective: { b: [1, 2, cost] }, ...SIMPLEX }));
    for (const answer of await solveEach(problems)) expectAnswer(answer, [1, 0, 0], !lowersHugeCosts);
  });

  it('projects masked scores onto the simplex', async () => {
    const points = [-1e4, -1e9, -1e20, -1e30, -1e38].map((mask) => [2, 0, mask]);
    const result = await project(points, SIMPLEX);
    points.forEach((_, i) => expectAnswer(result.at(i), [1, 0, 0], !lowersHugeCosts));
  });

  it('does not let a stiff variable hide the costs that it is coupled to, or stops', async () => {
    // The least squares of (H u + v - 1), (v + w - 1) and (v - w - 3), where u + v <= 1.
    const stiffnesses = precision === 'float64' ? [1e2, 1e12, 1e16, 1e30] : [1e2, 1e6, 1e9, 1e15];
    const inequality = { a: [[1, 1, 0]], b: [1] };
    const objectives = [
      (H) => ({
        factor: [
          [H, 1, 0],
          [0, 1, 1],
          [0, 1, -1],
        ],
        target: [1, 1, 3],
      }),
      (H) => ({
        a: [
          [H * H, H, 0],
          [H, 3, 0],
          [0, 0, 2],
        ],
        b: [-H, -5, 2],
      }),
    ];
    for (const objectiveOf of objectives) {
      const answers = await solveEach(stiffnesses.map((H) => ({ objective: objectiveOf(H), inequality })));
      answers.forEach((answer, i) => {
        const H = stiffnesses[i];
        const u = -2 / ((H - 1) ** 2 + 2);
        expectAnswer(answer, [u, 1 - u, -1], i > 0);
      });
    }
  });

  it('does not lose a conflict in a wide box', async () => {
    const problems = [1e3, 1e8, 1e13, 1e18].map((width) => conflictInBox([1, 1], width));
    for (const { status } of await solveEach(problems))
      expect(['infeasible', 'inaccurate', 'iteration-limit']).toContain(status);
  });

  it.each([
    ['ceilings', 12, 10, 1],
    ['floors', 12, 10, -1],
  ])('follows a chain of %s, or stops', async (_, n, factor, sign) => {
    const { status, x } = (await solve(chainProblem(n, () => factor, sign))).at(0);
    expectAnswer(
      { status, x: x.map((entry, t) => entry / factor ** t) },
      times(n, () => 1),
      true,
    );
  });

  it('does not lose a conflict whose constant comes from a bound', async () => {
    const problems = [1e9, 1e12, 1e13, 1e17].map((width) => ({
      objective: { b: [-1, -1, 0] },
      inequality: {
        a: [
          [1, -1, 1],
          [-1, 1, 0],
        ],
        b: [0, 0],
      },
      bounds: { lower: [-width, -width, 1], upper: [width, width, 2] },
    }));
    for (const { status } of await solveEach(problems))
      expect(['infeasible', 'inaccurate', 'iteration-limit']).toContain(status);
  });

  it('still takes the cheaper supply where a shortage has to be paid for, or stops', async () => {
    const problems = [1e3, 1e9, 1e15, 1e18].map((penalty) => ({
      objective: { b: [1, 2, penalty] },
      equality: { a: [[1, 1, 1]], b: [2] },
      inequality: { a: [[1, 1, 0]], b: [1] },
      bounds: { lower: [0, 0, 0] },
    }));
    for (const { status, x } of await solveEach(problems)) {
      if (status !== 'iteration-limit') expectClose(x, [1, 0, 1], 1e-2);
    }
  });

  it('finds the worth of a chain that decays, or stops', async () => {
    const problem = { ...chainProblem(16, () => 0.1, 1), objective: { b: times(16, (j) => (j === 15 ? -1e15 : 0)) } };
    const { status, objective } = (await solve(problem)).at(0);
    expect(status === 'iteration-limit' ? -1 : objective).toBeCloseTo(-1, 2);
  });

  it.runIf(precision === 'float64')('does not take constants that are only rounding for the scale of x', async () => {
    const answers = await solveEach(times(24, (seed) => markovProblem(seeded(seed))));
    expect(answers.map(({ status }) => status)).not.toContain('infeasible');
  });

  it('keeps x within its bounds, whatever the status', async () => {
    const problem = {
      objective: {
        a: [
          [1, 0],
          [0, 1],
        ],
        b: [-50, 30],
      },
      inequality: { a: [[-1, -1]], b: [[-100], [-3]] },
      bounds: { lower: [1, -2], upper: [2, 2] },
    };
    expect((await solve(problem)).at(0).status).toBe('infeasible');
    for (const maxIterations of [1, 2, 100]) {
      const result = await solve(problem, { maxIterations });
      for (const { x } of [result.at(0), result.at(1)])
        expect(x).toEqual(x.map((entry, j) => Math.min(Math.max(entry, problem.bounds.lower[j]), 2)));
    }
  });
}
