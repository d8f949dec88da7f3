import { expect, it } from 'vitest';
import { dot, seeded, times } from '../support/random.js';
import { expectClose } from './close.js';
import type { Solver } from './engines.js';
import { expectOptimal } from './promises.js';
import { diagonal, EVERY_KIND, plantMany } from './support.js';

const SHAPES = [
  { variables: 1 },
  { variables: 3, quadratics: 5 },
  { variables: 16, quadratics: 8 },
  { variables: 4, quadratics: 40, centers: true },
  { variables: 6, inequalities: 30 },
  { variables: 6, equalities: 5 },
  { variables: 9, bounds: true },
  EVERY_KIND,
];

const LIMITS = { float64: { tolerance: 1e-9, within: 1e-6 }, float32: { tolerance: 1e-5, within: 1e-2 } };

export function itFindsPlantedAnswers({ precision, solveEach }: Solver) {
  const { tolerance, within } = LIMITS[precision];

  it.each(SHAPES)('finds the planted x and multipliers of %j', async (shape) => {
    const planted = plantMany(31, shape);
    (await solveEach(planted.map(({ problem }) => problem))).forEach((answer, i) => {
      const { problem, x, multipliers } = planted[i];
      expectOptimal(problem, answer, within);
      expect(answer.residual).toBeLessThanOrEqual(tolerance);
      expectClose(answer.x, x, within);
      expectClose(Object.values(answer.multipliers), Object.values(multipliers), 10 * within);
    });
  });

  it('takes a linear cost to the edge of a ball', async () => {
    const costs = times(20, (seed) => seeded(seed).vector(4));
    const problems = costs.map((b) => ({ objective: { b }, quadratic: { a: [diagonal(1, 1, 1, 1)], c: [-2] } }));
    (await solveEach(problems)).forEach((answer, i) => {
      expectOptimal(problems[i], answer, within);
      expectClose(
        answer.x,
        costs[i].map((value) => (-2 * value) / Math.sqrt(dot(costs[i], costs[i]))),
        within,
      );
    });
  });

  it('takes a linear cost to the best corner of a simplex', async () => {
    const simplex = { equality: { a: [[1, 1, 1, 1]], b: [1] }, bounds: { lower: [0, 0, 0, 0] } };
    const problems = times(20, (seed) => ({ objective: { b: seeded(seed).vector(4) }, ...simplex }));
    (await solveEach(problems)).forEach((answer, i) => {
      const { b } = problems[i].objective;
      expectOptimal(problems[i], answer, within);
      expectClose(
        answer.x,
        b.map((price) => Number(price === Math.min(...b))),
        within,
      );
    });
  });

  it('solves singular costs over a cylinder and a box', async () => {
    const problems = times(20, (seed) => {
      const random = seeded(seed);
      return {
        objective: { a: random.semidefinite(5, 2), b: random.vector(5) },
        quadratic: { a: [random.semidefinite(5, 3)], c: [-1] },
        bounds: { lower: times(5, () => -2), upper: times(5, () => 2) },
      };
    });
    (await solveEach(problems)).forEach((answer, i) => expectOptimal(problems[i], answer, within));
  });
}
