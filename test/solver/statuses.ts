import { describe, expect, it } from 'vitest';
import { STATUSES } from '../../src/arrays.js';
import { stack } from '../support/planted.js';
import { dot, seeded, times } from '../support/random.js';
import { expectClose } from './close.js';
import type { Solver } from './engines.js';
import { expectCertificate, expectFeasible, expectOptimal } from './promises.js';
import { answers, diagonal, mapFields, plantedProblems } from './support.js';

const identity = diagonal(1, 1);
const bowl = { a: identity, b: [1, -2] };
const expectFinite = ({ x }) => expect(x.every(Number.isFinite)).toBe(true);

const LIMITS = {
  float64: { far: 1e7, within: 1e-6, tolerance: 1e-9, nearEnough: 1e-3, attainable: 1e-12 },
  float32: { far: 1e4, within: 1e-3, tolerance: 1e-5, nearEnough: Math.sqrt(1e-5), attainable: 1e-5 },
};

export function itGivesStatuses({ precision, solve, solveEach }: Solver) {
  const { far, within, tolerance, nearEnough, attainable } = LIMITS[precision];
  const answerTo = async (problem) => (await solve(problem)).at(0);

  it('lists the statuses in their fixed order, and counts every one', async () => {
    expect(STATUSES).toEqual([
      'solved',
      'infeasible',
      'unbounded',
      'nonconvex',
      'invalid',
      'inaccurate',
      'iteration-limit',
    ]);
    const result = await solve({ objective: { a: [[[1]], [[0]], [[-1]], [[NaN]], [[2]]], b: [1] } });
    expect([...result.status.data]).toEqual([0, 2, 3, 4, 0]);
    expect(Object.entries(result.counts)).toEqual(
      STATUSES.map((status, code) => [status, [2, 0, 1, 1, 1, 0, 0][code]]),
    );
  });

  describe('infeasible comes with a certificate', () => {
    const disc = { a: [identity], c: [-0.5] };
    describe.each([
      ['a bowl', bowl],
      ['a slope', { b: [1, -2] }],
      ['no cost', { b: [0, 0] }],
    ])('under %s', (_, objective) => {
      it.each([
        [
          'two discs',
          {
            quadratic: {
              a: [identity, identity],
              c: [-0.5, -0.5],
              center: [
                [0, 0],
                [3, 1],
              ],
            },
          },
        ],
        ['a disc and a halfplane', { quadratic: disc, inequality: { a: [[1, 1]], b: [-2] } }],
        ['a disc and a line', { quadratic: disc, equality: { a: [[1, 1]], b: [2] } }],
        ['a disc and a bound', { quadratic: disc, bounds: { lower: [2, -9] } }],
        ['an empty disc', { quadratic: { a: [identity], c: [1] } }],
        [
          'three halfplanes',
          {
            inequality: {
              a: [
                [1, 0],
                [0, 1],
                [-1, -1],
              ],
              b: [0, 0, -1],
            },
          },
        ],
        [
          'parallel lines',
          {
            equality: {
              a: [
                [1, 2],
                [2, 4],
              ],
              b: [1, 3],
            },
          },
        ],
        ['crossed bounds', { bounds: { lower: [0, 1], upper: [1, 0] } }],
        ['a row of zeros', { inequality: { a: [[0, 0]], b: [-1] } }],
      ])('for %s', async (_, constraints) => {
        const problem = { objective, ...constraints };
        expectCertificate(problem, await answerTo(problem), far);
      });
    });

    it.each([
      [
        {
          a: [
            [
              [9, -3],
              [-3, 1],
            ],
          ],
          b: [[0, 1]],
          c: [1],
        },
        { a: [[1, -1]], b: [0] },
      ],
      [
        {
          a: [
            [
              [1, 3],
              [3, 9],
            ],
          ],
          b: [[1, 0]],
          c: [0],
        },
        { a: [[0, 1]], b: [-1] },
      ],
    ])('for the singular quadratic %j and a halfplane', async (quadratic, inequality) => {
      const problem = { objective: { a: identity, b: [0, 0] }, quadratic, inequality };
      expectCertificate(problem, await answerTo(problem), far);
    });

    it('for seeded halfspaces that sum to a contradiction', async () => {
      const problems = times(30, (seed) => {
        const random = seeded(seed);
        const a = times(3, () => random.vector(4));
        const opposite = times(4, (j) => -a[0][j] - a[1][j] - a[2][j]);
        return {
          objective: { a: random.semidefinite(4), b: random.vector(4) },
          inequality: { a: [...a, opposite], b: [1, 1, 1, -4] },
        };
      });
      (await solveEach(problems)).forEach((answer, i) => expectCertificate(problems[i], answer, far));
    });
  });

  it('does not call a distant set infeasible', async () => {
    const answer = await answerTo({ objective: bowl, inequality: { a: [[-1, 0]], b: [-1e9] } });
    expect(answer.status).toBe('solved');
    expect(answer.x[0] / 1e9).toBeCloseTo(1, 4);
  });

  it.each([
    ['no constraint', { objective: { b: [1, 0] } }],
    ['a trough', { objective: { a: diagonal(1, 0), b: [1, 1] }, bounds: { lower: [2, -1e20] } }],
    ['a strip', { objective: { b: [1, -1] }, quadratic: { a: [diagonal(1, 0)], c: [-0.5], center: [[4, 0]] } }],
    ['a parabola', { objective: { b: [0, -1] }, quadratic: { a: [diagonal(1, 0)], b: [[0, -1]], c: [3] } }],
    ['a line', { objective: { b: [1, 2] }, equality: { a: [[1, -1]], b: [3] } }],
  ])('unbounded comes with a feasible point, for %s', async (_, problem) => {
    const answer = await answerTo(problem);
    expect(answer.status).toBe('unbounded');
    expectFinite(answer);
    expectFeasible(problem, answer, within * Math.max(1, Math.hypot(...answer.x)));
  });

  it('does not call a problem unbounded that has a ray but no feasible point', async () => {
    const problem = {
      objective: { b: [0, 1] },
      inequality: {
        a: [
          [1, 0],
          [-1, 0],
        ],
        b: [-1, -1],
      },
    };
    expectCertificate(problem, await answerTo(problem), far);
  });

  it('solves a problem whose cost is level along a ray', async () => {
    const problem = { objective: { b: [1, 1] }, inequality: { a: [[-1, -1]], b: [2] } };
    expectOptimal(problem, await answerTo(problem), within);
  });

  it.each([
    [
      'a saddle as the cost',
      {
        objective: {
          a: [
            [1, 2],
            [2, 1],
          ],
          b: [0, 0],
        },
        bounds: { lower: -1, upper: 1 },
      },
    ],
    [
      'a slightly negative eigenvalue',
      {
        objective: {
          a: [
            [1, 1.001],
            [1.001, 1],
          ],
          b: [0, 0],
        },
      },
    ],
    ['a second-order cone', { objective: bowl, quadratic: { a: [diagonal(1, -1)], c: [0] } }],
    ['a constraint that does not bind', { objective: bowl, quadratic: { a: [diagonal(-1, -1)], c: [-100] } }],
    [
      'a matrix with no diagonal',
      {
        objective: {
          a: [
            [0, 1],
            [0, 0],
          ],
          b: [0, 0],
        },
      },
    ],
  ])('nonconvex is given for %s', async (_, problem) => {
    const answer = await answerTo(problem);
    expect(answer.status).toBe('nonconvex');
    expectFinite(answer);
  });

  it('does not take the rounding of a singular matrix for nonconvexity', async () => {
    const rounded = (seed: number) =>
      seeded(seed)
        .semidefinite(6, 2)
        .map((row) => Float32Array.from(row));
    const problem = { objective: { a: times(20, rounded), b: [1, 1, 1, 1, 1, 1] }, bounds: { lower: -1, upper: 1 } };
    expect((await solve(problem)).counts.solved).toBe(20);
  });

  it('invalid is given for each NaN, null or infinity that has no meaning', async () => {
    const [problem] = plantedProblems(1);
    const switchesOff = {
      'quadratic.c': [-Infinity],
      'inequality.b': [Infinity],
      'bounds.lower': [-Infinity, null],
      'bounds.upper': [Infinity, null],
    };
    const withLast = (field, value) => (Array.isArray(field) ? field.with(-1, withLast(field.at(-1), value)) : value);
    const cases = Object.entries(problem).flatMap(([part, fields]) =>
      Object.entries(fields).flatMap(([key, field]) =>
        [NaN, null, Infinity, -Infinity].map((value) => ({
          name: `${part}.${key} = ${value}`,
          problem: { ...problem, [part]: { ...fields, [key]: withLast(field, value) } },
          status: switchesOff[`${part}.${key}`]?.includes(value) ? 'solved' : 'invalid',
        })),
      ),
    );
    (await solveEach(cases.map(({ problem }) => problem))).forEach((answer, i) => {
      expect(answer.status, cases[i].name).toBe(cases[i].status);
      expectFinite(answer);
    });
  });

  it.each([Infinity, 1e20, 1e300])('a limit of %d switches its row off', async (off) => {
    const answer = await answerTo({
      objective: bowl,
      quadratic: { a: [identity], c: [-off] },
      inequality: {
        a: [
          [1, 1],
          [0, 1],
        ],
        b: [off, 1],
      },
      bounds: { lower: -off, upper: off },
    });
    expect(answer.status).toBe('solved');
    expectClose(answer.x, [-1, 1], within);
    expect(answer.multipliers).toEqual({
      quadratic: [0],
      inequality: [0, expect.closeTo(1, 3)],
      equality: [],
      lower: [0, 0],
      upper: [0, 0],
    });
  });

  it('keeps x finite at the ends of the range of numbers', async () => {
    const sizes = [1e-320, 1e-200, 1e-40, 1e-19, 1, 1e19, 1e38, 1e200, 1e308];
    const problems = sizes.flatMap((a) =>
      sizes.flatMap((b) =>
        sizes.map((c) => ({
          objective: { a: diagonal(a, 1), b: [b, 1] },
          quadratic: { a: [diagonal(c, a)], c: [-b] },
        })),
      ),
    );
    const failures = (await solveEach(problems)).flatMap(({ x, status }, i) =>
      x.every(Number.isFinite) && !['infeasible', 'nonconvex'].includes(status) ? [] : [[status, x, problems[i]]],
    );
    expect(failures).toEqual([]);
  });

  describe('an unfinished instance', () => {
    const batch = stack(plantedProblems(40));
    const stages = () => Promise.all(times(6, async (k) => answers(await solve(batch, { maxIterations: k + 1 }))));

    it('is inaccurate when near, and at the iteration limit when not', async () => {
      const all = (await stages()).flat();
      const residuals = (wanted: string) =>
        all.filter(({ status }) => status === wanted).map(({ residual }) => residual);
      const [solved, near, far] = ['solved', 'inaccurate', 'iteration-limit'].map(residuals);
      expect(solved.length + near.length + far.length).toBe(all.length);
      expect(Math.min(solved.length, near.length, far.length)).toBeGreaterThan(0);
      expect(Math.max(...solved)).toBeLessThanOrEqual(tolerance);
      expect(Math.max(...near)).toBeLessThan(Math.min(nearEnough, ...far));
      all.forEach(expectFinite);
    });

    it('stays within the iterations allowed', async () => {
      (await stages()).forEach((stage, k) =>
        expect(Math.max(...stage.map(({ iterations }) => iterations))).toBe(k + 1),
      );
    });

    it('keeps its best point while it goes on in vain', async () => {
      const [sooner, later] = await Promise.all(
        [20, 40].map((maxIterations) => solve(batch, { tolerance: 1e-30, maxIterations })),
      );
      later.residual.data.forEach((residual, i) => expect(residual).toBeLessThanOrEqual(sooner.residual.data[i]));
    });

    it('is never called solved at a tolerance that it does not meet', async () => {
      for (const { status, residual } of answers(await solve(batch, { tolerance: 1e-30, maxIterations: 20 }))) {
        expect(status).toMatch(residual <= 1e-30 ? 'solved' : /^(inaccurate|iteration-limit)$/);
        expect(residual).toBeLessThan(attainable);
      }
    });
  });

  describe('the tolerance', () => {
    it('trades digits for iterations', async () => {
      const batch = stack(plantedProblems(40));
      const [loose, tight] = await Promise.all([1e-3, attainable].map((tolerance) => solve(batch, { tolerance })));
      expect([loose.counts.solved, tight.counts.solved]).toEqual([40, 40]);
      expect(Math.max(...tight.residual.data)).toBeLessThanOrEqual(attainable);
      expect(loose.iterations.data.reduce((u, v) => u + v)).toBeLessThan(tight.iterations.data.reduce((u, v) => u + v));
    });

    it('allows for redundant equalities that came as float32', async () => {
      const problems = times(30, (seed) => {
        const random = seeded(seed);
        const [u, v, x] = times(3, () => random.vector(4));
        const a = [u, v, u.map((value, j) => value / 3 + v[j] / 7)];
        return {
          objective: { a: diagonal(1, 1, 1, 1), b: random.vector(4) },
          equality: { a, b: a.map((row) => dot(row, x)) },
        };
      });
      const single = (field) => (Array.isArray(field[0]) ? field.map(single) : Float32Array.from(field));
      answers(await solve(mapFields(stack(problems), single))).forEach((answer, i) =>
        expectOptimal(problems[i], answer, 1e-4),
      );
    });
  });
}
