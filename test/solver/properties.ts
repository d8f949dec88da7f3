// Changes to a problem whose effect on the answer is known.

import { describe, expect, it } from 'vitest';
import type { Answer } from '../../src/arrays.js';
import { stack } from '../support/planted.js';
import { dot, multiply, seeded, times, type Random } from '../support/random.js';
import { expectClose } from './close.js';
import type { Solver } from './engines.js';
import { expectOptimal } from './promises.js';
import { answers, diagonal, mapFields, mapValues, plantedProblems, plantMany, scaled } from './support.js';

const planted = plantMany(40);
const problems = planted.map(({ problem }) => problem);
const plus = (u: number[], v: number[]) => u.map((value, i) => value + v[i]);

const LIMITS = {
  float64: { within: 1e-6, lastDigits: 1e-10, shifts: [1, 1e3, 1e6] },
  float32: { within: 1e-2, lastDigits: 1e-3, shifts: [1] },
};

const numbersOf = ({ x, objective, multipliers }: Answer) => [x, [objective], ...Object.values(multipliers)];

export function itKeepsProperties({ precision, sameBitsInAnyBatch, correctsWarmStarts, solve, solveEach }: Solver) {
  const { within, lastDigits, shifts } = LIMITS[precision];
  const isAlike = (one: number, other: number) =>
    sameBitsInAnyBatch ? Object.is(one, other) : Math.abs(one - other) <= lastDigits;

  /** Answers to the same instances in different batches. `toEqual` compares every bit. */
  function expectAlike(found: Answer[], wanted: Answer[]) {
    if (sameBitsInAnyBatch) return expect(found).toEqual(wanted);
    expect(found.map(({ status }) => status)).toEqual(wanted.map(({ status }) => status));
    expectClose(found.flatMap(numbersOf), wanted.flatMap(numbersOf), lastDigits);
  }

  /** `change` gives a new problem, and says how to take its x, and perhaps its multipliers, back to the old one. */
  async function expectSameAnswer(change: (problem, random: Random) => { problem; x?; multipliers? }) {
    const changed = problems.map((problem, seed) => change(problem, seeded(1000 + seed)));
    (await solveEach(changed.map(({ problem }) => problem))).forEach((answer, i) => {
      const { x = (same) => same, multipliers = (same) => same } = changed[i];
      expect(answer.status).toBe('solved');
      expectClose(x(answer.x), planted[i].x, within);
      expectClose(Object.values(multipliers(answer.multipliers)), Object.values(planted[i].multipliers), 10 * within);
    });
  }

  describe('the answer survives', () => {
    it('reordering the rows', async () => {
      const reversed = (part) => mapValues(part, (rows) => rows.toReversed());
      await expectSameAnswer((problem) => ({
        problem: { ...problem, quadratic: reversed(problem.quadratic), inequality: reversed(problem.inequality) },
        multipliers: (y) => ({ ...y, quadratic: y.quadratic.toReversed(), inequality: y.inequality.toReversed() }),
      }));
    });

    it('rescaling each variable by up to 10,000 either way', async () => {
      await expectSameAnswer(({ objective, quadratic, inequality, equality, bounds }, random) => {
        const units = times(5, () => 10 ** random.between(-4, 4));
        const slope = (b) => b.map((value, i) => value * units[i]);
        const place = (x) => x.map((value, i) => value / units[i]);
        const curve = (a) => a.map((row, i) => scaled(slope(row), units[i]));
        return {
          problem: {
            objective: { ...objective, a: curve(objective.a), b: slope(objective.b), center: place(objective.center) },
            quadratic: {
              ...quadratic,
              a: quadratic.a.map(curve),
              b: quadratic.b.map(slope),
              center: quadratic.center.map(place),
            },
            inequality: { ...inequality, a: inequality.a.map(slope) },
            equality: { ...equality, a: equality.a.map(slope) },
            bounds: mapValues(bounds, place),
          },
          x: slope,
          multipliers: (y) => ({ ...y, lower: place(y.lower), upper: place(y.upper) }),
        };
      });
    });

    it('rescaling each function by up to 1e8 either way', async () => {
      await expectSameAnswer((problem, random) => {
        const factor = () => 10 ** random.between(-8, 8);
        const [cost, factors] = [
          factor(),
          { quadratic: times(3, factor), inequality: times(3, factor), equality: [factor()] },
        ];
        const scalePart = (part, scale) => mapValues(part, (field, key) => (key === 'center' ? field : scale(field)));
        return {
          problem: {
            ...problem,
            objective: scalePart(problem.objective, (field) => scaled(field, cost)),
            ...mapValues(factors, (by, kind) =>
              scalePart(problem[kind], (rows) => rows.map((row, s) => scaled(row, by[s]))),
            ),
          },
          multipliers: (y) =>
            mapValues(y, (ys, kind) => ys.map((value, s) => (value * (factors[kind]?.[s] ?? 1)) / cost)),
        };
      });
    });

    it.each(shifts)('shifting the origin by about %d', async (distance) => {
      await expectSameAnswer(({ objective, quadratic, inequality, equality, bounds }, random) => {
        const shift = scaled(random.vector(5), distance);
        const linear = ({ a, b }) => ({ a, b: plus(b, multiply(a, shift)) });
        return {
          problem: {
            objective: { ...objective, center: plus(objective.center, shift) },
            quadratic: { ...quadratic, center: quadratic.center.map((center) => plus(center, shift)) },
            inequality: linear(inequality),
            equality: linear(equality),
            bounds: mapValues(bounds, (limits) => plus(limits, shift)),
          },
          x: (x) => plus(x, scaled(shift, -1)),
        };
      });
    });

    it('writing each function about another centre', async () => {
      await expectSameAnswer((problem, random) => {
        const recentred = ({ a, b, c, center }) => {
          const move = scaled(random.vector(5), 10);
          const bend = multiply(a, move);
          return { a, b: plus(b, bend), c: c + dot(b, move) + dot(bend, move) / 2, center: plus(center, move) };
        };
        const rows = times(3, (s) => recentred(mapValues(problem.quadratic, (field) => field[s]) as never));
        const quadratic = mapValues(problem.quadratic, (_, key) => rows.map((row) => row[key]));
        return { problem: { ...problem, objective: recentred(problem.objective), quadratic } };
      });
    });

    it.each(['quadratic', 'inequality', 'equality'])('repeating each %s row', async (kind) => {
      await expectSameAnswer((problem) => ({
        problem: { ...problem, [kind]: mapValues(problem[kind], (rows) => [...rows, ...rows]) },
        multipliers: (y) => ({
          ...y,
          [kind]: plus(y[kind].slice(0, y[kind].length / 2), y[kind].slice(y[kind].length / 2)),
        }),
      }));
    });

    it('adding a skew part to each matrix', async () => {
      await expectSameAnswer((problem) => {
        const skewed = (a) => a.map((row, i) => row.map((value, j) => value + 3 * (i - j)));
        const { objective, quadratic } = problem;
        return {
          problem: {
            ...problem,
            objective: { ...objective, a: skewed(objective.a) },
            quadratic: { ...quadratic, a: quadratic.a.map(skewed) },
          },
        };
      });
    });
  });

  describe('a warm start', () => {
    const cold = () => solve(stack(problems));
    const total = (result) => result.iterations.data.reduce((sum, count) => sum + count);

    it('from the answer ends within one iteration', async () => {
      const warm = await solve(stack(problems), { start: await cold() });
      expect(warm.counts.solved).toBe(40);
      expect(Math.max(...warm.iterations.data)).toBeLessThanOrEqual(1);
      expectClose(warm.x.data, (await cold()).x.data, within / 10);
    });

    const nudged = (factor: number) =>
      problems.map(({ objective, ...rest }) => ({
        ...rest,
        objective: { ...objective, b: scaled(objective.b, factor) },
      }));

    if (precision === 'float64') {
      it('whose first step leaves an error of about 1e-8 needs no second where it is corrected', async () => {
        const nearby = nudged(1.00003);
        (await solveEach(nearby, { start: await cold() })).forEach((answer, i) => {
          expect(correctsWarmStarts ? [1] : [1, 2]).toContain(answer.iterations);
          expectOptimal(nearby[i], answer, 1e-8);
        });
      });
    }

    it.each([1.0001, 1.01, 1.1])(
      'after a change by a factor of %d gives the same answer alone as in a batch',
      async (factor) => {
        const [nearby, start] = [nudged(factor), await cold()];
        const alone = await Promise.all(
          nearby.map(async (problem, i) => (await solve(problem, { start: start.at(i) })).at(0)),
        );
        expectAlike(await solveEach(nearby, { start }), alone);
      },
    );

    it('from a nearby answer saves iterations', async () => {
      const nearby = stack(nudged(1.001));
      const [warm, fresh] = [await solve(nearby, { start: await cold() }), await solve(nearby)];
      expect(warm.counts.solved).toBe(40);
      expectClose(warm.x.data, fresh.x.data, within);
      expect(total(warm)).toBeLessThan(0.75 * total(fresh));
    });

    it.each([-5, 1e-12, 7, 1e6])('from %d everywhere still finds the answer', async (value) => {
      const multipliers = mapValues(planted[0].multipliers, (y) => y.map(() => value));
      const warm = await solveEach(problems, { start: { multipliers, x: times(5, () => value) } });
      warm.forEach((answer, i) => expectOptimal(problems[i], answer, within));
    });

    it('is cold for an instance that was not solved, or whose numbers are not finite', async () => {
      const unfinished = await solve(stack(problems), { maxIterations: 1 });
      const [again, fresh] = [await solveEach(problems, { start: unfinished }), answers(await cold())];
      const wasUnfinished = (_, i: number) => unfinished.at(i).status !== 'solved';
      expect(again.filter(wasUnfinished).length).toBeGreaterThan(10);
      expectAlike(again.filter(wasUnfinished), fresh.filter(wasUnfinished));
      expect(await solveEach(problems, { start: { multipliers: [1, NaN, 1] } })).toEqual(fresh);
    });

    it('may be what at(i) gave', async () => {
      const start = (await solve(problems[3])).at(0);
      expect((await solve(problems[3], { start })).at(0).iterations).toBeLessThanOrEqual(1);
    });
  });

  describe('the batch changes no answer', () => {
    const fieldNames = Object.entries(problems[0]).flatMap(([part, fields]) =>
      Object.keys(fields).map((key) => [part, key]),
    );

    it.each(fieldNames)('when all is shared but %s.%s', async (part, key) => {
      const varied = times(9, (i) => scaled(problems[0][part][key], 1 + i / 100));
      const withField = (field) => ({ ...problems[0], [part]: { ...problems[0][part], [key]: field } });
      expectAlike(answers(await solve(withField(varied))), await solveEach(varied.map(withField)));
    });

    it('when a shared field has a batch axis of 1', async () => {
      const b = problems.map(({ objective }) => objective.b);
      const withCosts = (problem) => solve({ ...problem, objective: { ...problem.objective, b } });
      expect(answers(await withCosts(mapFields(problems[0], (field) => [field])))).toEqual(
        answers(await withCosts(problems[0])),
      );
    });

    it('between a small batch and a large one, on one thread or two', async () => {
      const few = plantedProblems(7, { variables: 3, quadratics: 2, inequalities: 1 });
      const alone = await Promise.all(few.map(async (problem) => (await solve(problem)).at(0)));
      expectAlike(await solveEach(few), alone);
      const many = stack(times(35_000, (i) => few[i % 7]));
      for (const threads of [1, 2]) {
        const result = await solve(many, { threads });
        expectAlike(
          times(7, (i) => result.at(34_993 + i)),
          alone,
        );
        expect(result.x.data.findIndex((value, k) => !isAlike(value, alone[Math.floor(k / 3) % 7].x[k % 3]))).toBe(-1);
      }
    });

    it('beside instances that end badly', async () => {
      const flat = diagonal(0, 0, 0, 0, 0);
      const spoil = (problem, changes) => mapValues(problem, (part, name) => ({ ...part, ...changes[name] }));
      const noLimits = { quadratic: { c: [-1e20, -1e20, -1e20] }, inequality: { b: [1e20, 1e20, 1e20] } };
      const troubles = [
        ['invalid', { objective: { b: [NaN, 0, 0, 0, 0] } }],
        ['invalid', { objective: { a: diagonal(1, Infinity, 1, 1, 1) } }],
        ['nonconvex', { objective: { a: diagonal(1, -1, 1, 1, 1) } }],
        ['infeasible', { bounds: { lower: times(5, () => 1), upper: times(5, () => -1) } }],
        [
          'unbounded',
          { ...noLimits, objective: { a: flat }, bounds: { lower: times(5, () => null), upper: times(5, () => null) } },
        ],
      ] as const;
      const clean = await solveEach(problems);
      const trouble = (i: number) => (i % 3 === 1 ? troubles[i % 5] : undefined);
      const mixed = await solveEach(problems.map((problem, i) => spoil(problem, trouble(i)?.[1] ?? {})));
      mixed.forEach((answer, i) => {
        if (trouble(i)) expect(answer.status).toBe(trouble(i)[0]);
        else expectAlike([answer], [clean[i]]);
      });
    });
  });
}
