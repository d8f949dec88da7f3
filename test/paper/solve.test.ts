import { describe, expect, it } from 'vitest';
import { ball, project, solve, solveAsync, type SolveOptions } from '../../src/arrays.js';
import { dual } from '../../src/methods/paper/dual.js';
import { expectClose } from '../solver/close.js';
import { plant, stack } from '../support/planted.js';
import { dot, multiply, seeded, times } from '../support/random.js';
import { example, printed, steps } from './example.js';

const PAPER = { method: 'paper' } as const;
const EVERY_KIND = { variables: 5, quadratics: 3, inequalities: 3, equalities: 1, bounds: true, centers: true };
const UNFINISHED = /^(inaccurate|iteration-limit)$/;

const byPaper = (problem, options: SolveOptions = {}) => solve(problem, { ...PAPER, ...options }).at(0);
const copies = (count: number) => ({
  ...example,
  objective: { ...example.objective, b: times(count, () => example.objective.b) },
});

describe("the paper's example", () => {
  it('gives the printed table and answer', () => {
    const result = solve(example, { ...PAPER, trace: true });
    const answer = result.at(0);
    expect([answer.status, answer.iterations, result.engine, result.x.shape]).toEqual(['solved', 5, 'wasm', [3]]);
    expect(answer.trace).toEqual(
      steps.map(({ h }, k) => ({ iteration: k + 1, value: expect.closeTo(h, 13), step: 1 })),
    );
    expectClose(
      answer.trace.map(({ value }) => value),
      printed.h,
      5e-9,
    );
    expectClose([answer.objective, answer.dualObjective], [printed.objective, printed.objective], 5e-10);
    expectClose(answer.x, printed.x, 1e-10);
    expectClose(answer.constraints, printed.constraints, 1e-9);
    expectClose(answer.multipliers.quadratic, steps[4].y, 2e-15);
  });

  it.each([1, 2, 3, 4])('is at the known multipliers after %d iterations', (maxIterations) => {
    const answer = byPaper(example, { maxIterations });
    expectClose(answer.multipliers.quadratic, steps[maxIterations].y, 2e-15);
    expect(answer.iterations).toBe(maxIterations);
    expect(answer.status).toMatch(maxIterations < 4 ? UNFINISHED : 'solved');
    expect(answer).not.toHaveProperty('trace');
  });

  it('takes as many iterations with numeric derivatives', () => {
    const answer = byPaper(example, { derivatives: 'numeric' });
    expect([answer.status, answer.iterations]).toEqual(['solved', 5]);
    expectClose(answer.x, printed.x, 1e-9);
    expect(answer.x).not.toEqual(byPaper(example).x);
  });

  it('is solved in float32 arithmetic', () => {
    const result = solve(example, { ...PAPER, precision: 'float32', trace: true });
    const { status, x, trace } = result.at(0);
    expect(status).toBe('solved');
    expect(result.x.data).toBeInstanceOf(Float32Array);
    expectClose(x, printed.x, 1e-5);
    for (const { value } of trace) expect(value).toBe(Math.fround(value));
  });

  it('is not called solved when a large eps stops it early', () => {
    const answer = byPaper(example, { tolerance: 1e-2 });
    expect(answer.iterations).toBe(3);
    expect(answer.status).toMatch(UNFINISHED);
  });
});

it('solves the subproblem and searches the segment as the paper says, on seeded problems', () => {
  const eps = 1e-3;
  let damped = 0;
  for (let seed = 0; seed < 60; seed++) {
    const random = seeded(seed);
    const { problem } = plant(random, { variables: 3, quadratics: 6 });
    const y = times(6, (s) => (s % 2 ? random.between(0, 3) : 0));
    const { multipliers, trace } = byPaper(problem, {
      start: { multipliers: y },
      tolerance: eps,
      maxIterations: 1,
      trace: true,
    });
    const [{ step, value }] = trace;
    const d = multipliers.quadratic.map((next, s) => (next - y[s]) / step);
    const [here, there] = [dual(problem, y), dual(problem, multipliers)];
    expect(value).toBe(here.value.data[0]);
    const bend = multiply(
      times(6, (s) => [...here.hessian.data.slice(6 * s, 6 * s + 6)]),
      d,
    );
    const z = y.map((from, s) => from + d[s]);
    const uphill = z.map((to, s) => eps * to - here.gradient.data[s] - bend[s]);
    expectClose(
      z.map((to, s) => Math.min(to, uphill[s])),
      times(6, () => 0),
      1e-9,
    );
    const slope = dot(d, [...there.gradient.data]);
    expect(slope).toBeGreaterThanOrEqual(0);
    if (step === 1) continue;
    expect(slope).toBeLessThan(1e-6 * dot(d, [...here.gradient.data]));
    damped++;
  }
  expect(damped).toBeGreaterThan(10);
});

it.each([
  [{}, 1e-7],
  [{ derivatives: 'numeric' }, 1e-7],
  [{ precision: 'float32' }, 1e-3],
] as const)('finds planted answers with every kind of constraint, given %j', (options, within) => {
  const planted = times(40, (seed) => plant(seeded(seed), EVERY_KIND));
  const result = solve(stack(planted.map(({ problem }) => problem)), { ...PAPER, ...options });
  expect(result.counts.solved + result.counts.inaccurate).toBe(40);
  expect(result.counts.solved).toBeGreaterThanOrEqual(36);
  expectClose(
    result.x.data,
    planted.map(({ x }) => x),
    within,
  );
  for (const [kind, { data }] of Object.entries(result.multipliers)) {
    expectClose(
      data,
      planted.map(({ multipliers }) => multipliers[kind]),
      100 * within,
    );
  }
});

it('gives rows that are switched off no multiplier and no effect', () => {
  const padded = {
    ...example,
    quadratic: [ball([9, 9, 9], Infinity), example.quadratic],
    inequality: { a: [[1, 1, 1]], b: [1e20] },
    bounds: { lower: null, upper: Infinity },
  };
  const [answer, plain] = [byPaper(padded), byPaper(example)];
  expect([answer.status, answer.x]).toEqual(['solved', plain.x]);
  expect(answer.multipliers).toEqual({
    ...plain.multipliers,
    quadratic: [0, ...plain.multipliers.quadratic],
    inequality: [0],
  });
});

it.each([1, 1e6])('solves with repeated rows of size %d, whose Hessian is singular', (size) => {
  const row = {
    a: [
      [size, 0],
      [size, 0],
      [size, 0],
    ],
    b: [size, size, size],
  };
  const answer = project(
    [3, 4],
    {
      inequality: row,
      equality: {
        a: [
          [0, size],
          [0, size],
        ],
        b: [0, 0],
      },
    },
    PAPER,
  ).at(0);
  expect(answer.status).toBe('solved');
  expectClose(answer.x, [1, 0], 1e-9);
});

describe('start', () => {
  it('goes on from given multipliers', () => {
    const { trace } = byPaper(example, { start: { multipliers: steps[2].y }, trace: true });
    expectClose(
      trace.map(({ value }) => value),
      steps.slice(2).map(({ h }) => h),
      1e-13,
    );
  });

  it('takes an earlier result only where that was solved', () => {
    expect(byPaper(example, { start: solve(example) }).iterations).toBe(2);
    expect(byPaper(example, { start: solve(example, { ...PAPER, maxIterations: 1 }) }).iterations).toBe(5);
  });

  it.each([NaN, Infinity, -1])('reads a multiplier of %d as a cold start', (y) => {
    expect(byPaper(example, { start: { multipliers: [y, 0, 0, 0, 0] } })).toEqual(byPaper(example));
  });

  it('lets a linear cost be solved', () => {
    const answer = byPaper({ objective: { b: [3, 4] }, quadratic: ball([0, 0], 1) }, { start: { multipliers: [40] } });
    expect(answer.status).toBe('solved');
    expectClose(answer.x, [-0.6, -0.8], 1e-8);
  });
});

describe("outside the paper's assumptions", () => {
  const identity = [
    [1, 0],
    [0, 1],
  ];
  const make = ({ a = identity, b = [-3, -4], curve = identity, c = -0.5, limit = 5 }) => ({
    objective: { a, b },
    quadratic: { a: [curve], c: [c] },
    inequality: { a: [[1, 0]], b: [limit] },
  });
  const none = [
    [0, 0],
    [0, 0],
  ];
  const troubles = [
    [
      'a singular cost',
      make({
        a: [
          [1, 1],
          [1, 1],
        ],
      }),
      UNFINISHED,
    ],
    ['no feasible point', make({ limit: -2 }), UNFINISHED],
    ['no least cost', make({ a: none, curve: none }), UNFINISHED],
    ['an overflow', make({ b: [1e200, 1e200] }), /^(inaccurate|iteration-limit|invalid)$/],
    [
      'a nonconvex cost',
      make({
        a: [
          [1, 0],
          [0, -1],
        ],
      }),
      'nonconvex',
    ],
    [
      'a nonconvex constraint',
      make({
        curve: [
          [1, 0],
          [0, -1],
        ],
      }),
      'nonconvex',
    ],
    ['a NaN', make({ c: NaN }), 'invalid'],
    ['the wrong infinity', make({ limit: -Infinity }), 'invalid'],
  ] as const;

  describe.each([{}, { derivatives: 'numeric' }, { precision: 'float32' }] as const)('given %j', (options) => {
    it.each(troubles)('%s gets an honest status and spoils no neighbour', (_, problem, status) => {
      const result = solve(stack([make({}), problem, make({})]), { ...PAPER, ...options });
      expect(result.at(1).status).toMatch(status);
      expect(result.at(1).x.every(Number.isFinite)).toBe(true);
      const alone = byPaper(make({}), options);
      expect([result.at(0), result.at(2)]).toEqual([alone, alone]);
    });
  });

  it('a single feasible point, which has no multiplier, is approached but not called solved', () => {
    const { status, x } = byPaper(make({ c: 0 }));
    expect(status).toMatch(UNFINISHED);
    expectClose(x, [0, 0], 1e-2);
  });

  it('ends on thousands of rows that contradict one another', () => {
    const random = seeded(1);
    const inequality = { a: times(3000, () => random.vector(2)), b: times(3000, () => -1) };
    expect(project([0, 0], { inequality }, { ...PAPER, maxIterations: 5 }).at(0).status).toMatch(UNFINISHED);
  });
});

it('solves an empty batch, and a problem with no constraints', () => {
  expect(solve({ objective: { b: { data: [], shape: [0, 2] } } }, { ...PAPER, trace: true }).x.shape).toEqual([0, 2]);
  expect(byPaper({ objective: { a: [[4]], b: [-8] } })).toMatchObject({ status: 'solved', x: [2], iterations: 2 });
});

it.each(['native', 'cuda', 'webgpu', 'tensor'] as const)('refuses the %s engine', async (engine) => {
  await expect(solveAsync(example, { ...PAPER, engine })).rejects.toThrow(`with method 'paper', got '${engine}'`);
  expect(() => solve(example, { ...PAPER, engine })).toThrow(/^options.engine: /);
});

describe('solveAsync', () => {
  it('answers as solve does, lets timers run, and reports progress', async () => {
    const reports = [];
    let ticks = 0;
    const timer = setInterval(() => ticks++, 1);
    const result = await solveAsync(copies(3000), {
      ...PAPER,
      trace: true,
      onProgress: (report) => reports.push(report),
    });
    clearInterval(timer);
    expect(result.at(2999)).toEqual(byPaper(example, { trace: true }));
    expect(ticks).toBeGreaterThan(1);
    expect(reports.length).toBeGreaterThan(1);
    expect(reports).toEqual(reports.toSorted((one, other) => one.done - other.done));
    expect(reports.at(-1)).toEqual({ done: 3000, total: 3000 });
  });

  it("rejects with the signal's reason", async () => {
    const controller = new AbortController();
    const onProgress = () => controller.abort(new Error('enough'));
    await expect(solveAsync(copies(20_000), { ...PAPER, signal: controller.signal, onProgress })).rejects.toThrow(
      'enough',
    );
  });
});
