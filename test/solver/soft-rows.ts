// Rows that may be broken by v, at the cost of price v + stiffness v^2 / 2.

import { expect, it } from 'vitest';
import { ball, evaluate, type Answer } from '../../src/arrays.js';
import { stack } from '../support/planted.js';
import { times } from '../support/random.js';
import { expectClose } from './close.js';
import type { Solver } from './engines.js';
import { answerWithSlacks, KINDS, softProblem } from './rewritten.js';
import { answers, diagonal } from './support.js';

const problems = times(40, softProblem);

const statusesOf = (found: Answer[]) => found.map(({ status }) => status);
const byKind = (rows) => KINDS.flatMap((kind) => rows[kind]);

/** Minimise (x - center)^2 / 2, where a row holds x to 1. */
const held = (kind: string, center: number, price: number, stiffness: number, more = {}) => ({
  objective: { a: [[1]], center: [center] },
  [kind]: {
    ...(kind === 'quadratic' ? { a: [[[0]]], b: [[1]], c: [-1] } : { a: [[1]], b: [1] }),
    price: [price],
    stiffness: [stiffness],
    ...more,
  },
});

/** Straightening misleads the step in these: it must leave a soft quadratic alone, or the NNQP must start again. */
const HEADED_ELSEWHERE = [
  [
    'a priced slab of no width',
    {
      objective: {
        a: [
          [2.5, 3],
          [3, 5.5],
        ],
        b: [0, 6],
        center: [2, 1],
      },
      quadratic: { a: [diagonal(0, 4)], b: [[0, -2]], c: [0.5], price: 2 },
      bounds: { upper: [1, 2] },
    },
    [1, 13 / 27],
  ],
  [
    'a priced disc of no radius',
    {
      objective: {
        a: [
          [4, 2],
          [2, 1],
        ],
        b: [6, 6],
      },
      quadratic: { a: [diagonal(1, 1)], b: [[0, -1]], c: [0.5], price: 3 },
      equality: { a: [[2, 0]], b: [2] },
    },
    [1, -1.25],
  ],
  [
    'a hard quadratic beside a stiff one',
    {
      objective: { b: [-2] },
      quadratic: {
        a: [[[0.3]], [[0.002]]],
        b: [[2], [-0.4]],
        c: [-1, -1],
        center: [[2], [1]],
        price: [Infinity, 30],
        stiffness: 30,
      },
    },
    [2 + (Math.sqrt(4.6) - 2) / 0.3],
  ],
] as const;

export function itPricesSoftRows({ precision, sameBitsInAnyBatch, solve, solveEach, project }: Solver) {
  const within = precision === 'float64' ? 1e-6 : 1e-2;

  /** Each wanted row is x, the multiplier, the violation and the objective. */
  function expectRows(found: Answer[], kind: string, wanted: number[][]) {
    expect(statusesOf(found)).toEqual(wanted.map(() => 'solved'));
    const rows = found.map(({ x, multipliers, violations, objective }) => [
      x[0],
      multipliers[kind][0],
      violations![kind][0],
      objective,
    ]);
    expectClose(rows, wanted, within);
  }

  it.each(KINDS)('breaks a row of kind %s only as far as it pays', async (kind) => {
    const softness = [
      [1, 0],
      [0, 3],
      [1, 2],
      [10, 0],
      [0, 0],
      [Infinity, 0],
      [0, Infinity],
      [1e20, 1],
    ];
    const found = await solveEach(softness.map(([price, stiffness]) => held(kind, 5, price, stiffness)));
    const met = [1, 4, 0, 8];
    expectRows(found, kind, [[4, 1, 3, 3.5], [2, 3, 1, 6], [2, 3, 1, 6.5], met, [5, 0, 4, 0], met, met, met]);
    expectClose(
      [3, 5, 6, 7].map((i) => found[i].violations![kind][0]),
      [0, 0, 0, 0],
      0,
    );
  });

  it('charges both sides of an equality and of a two-sided row, and only one of an inequality', async () => {
    const broken = [0, -3, 1, 6.5];
    expectRows(await solveEach([held('equality', -3, 1, 2)]), 'equality', [broken]);
    const sided = [1, -Infinity].map((lower) => held('inequality', -3, 1, 2, { lower: [lower], b: [7] }));
    expectRows(await solveEach(sided), 'inequality', [broken, [-3, 0, 0, 0]]);
  });

  it('charges each side of a soft row whose lower limit is above b, as evaluate does', async () => {
    const crossed = held('inequality', 1.4, 1, 2, { lower: [2] });
    expectRows(await solveEach([crossed]), 'inequality', [[1.48, -0.08, 1, 1.504]]);
    const { objective, violations } = evaluate(crossed, [1.48]);
    expectClose([...objective.data, ...violations!.inequality.data], [1.504, 1], 1e-12);
  });

  it('charges nothing for a row that is switched off', async () => {
    expectRows(await solveEach([held('inequality', 5, 1, 1, { b: [Infinity] })]), 'inequality', [[5, 0, 0, 0]]);
    expectRows(await solveEach([held('quadratic', 5, 1, 1, { c: [-Infinity] })]), 'quadratic', [[5, 0, 0, 0]]);
  });

  it('projects towards a priced ball', async () => {
    const { x, violations, constraints } = (await project([6, 8], { quadratic: { ...ball([0, 0], 1), price: 1 } })).at(
      0,
    );
    expectClose([x, violations!.quadratic, constraints], [3, 4, 12, 12], within);
  });

  it('shrinks as the lasso does, with one price for all rows', async () => {
    const equality = { a: diagonal(1, 1, 1), b: [0, 0, 0], price: 1 };
    const { x, violations } = (await project([3, -0.5, -2], { equality })).at(0);
    expectClose([x, violations!.equality], [2, 0, -1, 2, 0, 1], within);
    expect([violations!.quadratic, violations!.inequality]).toEqual([[], []]);
  });

  it('keeps a part hard beside a soft one', async () => {
    const inequality = [
      { a: [[1, 0]], b: [0] },
      { a: [[0, 1]], b: [0], stiffness: 1 },
    ];
    const { x, violations } = (await project([4, 4], { inequality })).at(0);
    expectClose([x, violations!.inequality], [0, 2, 0, 2], within);
  });

  it('settles rows that contradict each other by their prices', async () => {
    const equality = { a: [[1], [1], [1]], b: [0, 1, 5], price: 1 };
    const { x, objective, violations } = (await solve({ objective: {}, equality })).at(0);
    expectClose([x, [objective], violations!.equality], [1, 5, 1, 0, 4], within);
  });

  it.each(KINDS)('finds a negative or NaN price or stiffness of kind %s invalid', async (kind) => {
    const softness = [
      [-1, 0],
      [NaN, 0],
      [1, -1e-30],
      [1, NaN],
      [-Infinity, 1],
      [Infinity, -1],
      [1, 0],
    ];
    const found = await solveEach(softness.map(([price, stiffness]) => held(kind, 5, price, stiffness)));
    expect(statusesOf(found)).toEqual([...Array(6).fill('invalid'), 'solved']);
    expect(found.flatMap(({ x }) => x).every(Number.isFinite)).toBe(true);
    expectClose(found[6].x, [4], within);
  });

  it('gives soft rows no weight in a certificate', async () => {
    const { status, multipliers } = (
      await solve({
        objective: { a: diagonal(1, 1) },
        quadratic: { ...ball([9, 9], 1), stiffness: 1 },
        inequality: {
          a: [
            [1, 0],
            [-1, 0],
            [-1, 0],
          ],
          b: [0, -5, -1],
          price: [Infinity, 100, Infinity],
        },
        equality: { a: [[1, 1]], b: [7], price: 3 },
      })
    ).at(0);
    expect(status).toBe('infeasible');
    const [first, soft, last] = multipliers.inequality;
    expectClose([multipliers.quadratic, [soft], multipliers.equality], [0, 0, 0], 0);
    expect(first).toBeGreaterThan(0);
    expectClose([last / first], [1], within);
  });

  it.each(KINDS)('follows a ray only if it outruns the price of a row of kind %s', async (kind) => {
    const softness = [
      [1.9, 0],
      [0, 0],
      [2.1, 0],
      [1, 0.5],
    ];
    const found = await solveEach(
      softness.map(([price, stiffness]) => ({ ...held(kind, 0, price, stiffness), objective: { b: [-2] } })),
    );
    expect(statusesOf(found.slice(0, 2))).toEqual(['unbounded', 'unbounded']);
    expectRows(found.slice(2), kind, [
      [1, 2, 0, -2],
      [3, 2, 2, -3],
    ]);
  });

  it('adds up the prices that a ray meets, and lets no ray through a priced ball', async () => {
    const walls = (price: number) => ({
      objective: { b: [-2] },
      inequality: { a: [[1], [1]], b: [1, 3], price: [1.5, price] },
    });
    const found = await solveEach([walls(0.4), walls(0.6)]);
    expect(statusesOf(found)).toEqual(['unbounded', 'solved']);
    const curved = (await solve({ objective: { b: [-2] }, quadratic: { ...ball([0], 1), price: 0.5 } })).at(0);
    expectClose([found[1].x, curved.x], [3, 4], within);
  });

  it('agrees with a slack variable for each row, and with evaluate', async () => {
    const found = await solveEach(problems);
    found.forEach(({ status, x, objective, dualObjective, multipliers, violations }, i) => {
      const wanted = answerWithSlacks(problems[i]);
      expect([status, wanted.status], `seed ${i}`).toEqual(['solved', 'solved']);
      expectClose(x, wanted.x, within);
      expectClose(byKind(multipliers), wanted.multipliers, 10 * within);
      expectClose(byKind(violations), wanted.violations, 10 * within);
      const values = [objective, dualObjective, evaluate(problems[i], x).objective.data[0]];
      expectClose(values, Array(3).fill(wanted.objective), 10 * within);
    });
    const broken = found.map(({ violations }) => byKind(violations).map((amount) => amount > 0));
    expect(times(12, (s) => broken.some((rows) => rows[s]))).toEqual(times(12, (s) => s % 4 < 3));
  });

  it('starts from its own answer, and from multipliers beyond the prices', async () => {
    const problem = stack(problems);
    const start = await solve(problem);
    const wild = { multipliers: { quadratic: [9, 9, 9, 9], inequality: [9, -9, 9, -9], equality: [-9, 9, -9, 9] } };
    const [warm, astray] = [answers(await solve(problem, { start })), answers(await solve(problem, { start: wild }))];
    for (const found of [warm, astray]) {
      expect(statusesOf(found)).toEqual(Array(40).fill('solved'));
      expectClose(
        found.map(({ x }) => x),
        answers(start).map(({ x }) => x),
        within,
      );
    }
    const steps = (found: Answer[]) => found.reduce((sum, { iterations }) => sum + iterations, 0);
    expect(steps(warm)).toBeLessThan(steps(answers(start)) / 2);
  });

  it.each(HEADED_ELSEWHERE)('does not stall on %s', async (_, problem, x) => {
    const answer = (await solve(problem)).at(0);
    expect(answer.status).toBe('solved');
    expectClose(answer.x, x, Math.max(within, 1e-5));
  });

  it('finds a conflict of hard rows beside a stiff row that is broken on both sides', async () => {
    const inequality = { a: [[0.9]], lower: [0.8], b: [-1], stiffness: 2 };
    const equality = { a: [[0.7], [0.3]], b: [0.3, -0.01] };
    expect((await solve({ objective: { a: [[6]], b: [-3] }, inequality, equality })).at(0).status).toBe('infeasible');
  });

  it('gives an instance the same answer beside invalid and hard neighbours', async () => {
    const repriced = (problem, price: number) => ({
      ...problem,
      inequality: { ...problem.inequality, price: Array(4).fill(price) },
    });
    const own = problems.slice(0, 9);
    const alone = await solveEach(own);
    const mixed = await solveEach(
      own.flatMap((problem) => [repriced(problem, NaN), problem, repriced(problem, Infinity)]),
    );
    const among = mixed.filter((_, i) => i % 3 === 1);
    if (sameBitsInAnyBatch) expect(among).toEqual(alone);
    expectClose(
      among.map(({ x }) => x),
      alone.map(({ x }) => x),
      within,
    );
  });
}
