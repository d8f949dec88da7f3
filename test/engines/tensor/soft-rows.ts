// What the tensor engine must do with two-sided and soft rows, on every backend.

import * as tf from '@tensorflow/tfjs';
import { expect, it } from 'vitest';
import { ball } from '../../../src/arrays.js';
import { solveTensor } from '../../../src/methods/tensor/run.js';
import { readProblem } from '../../../src/problem/batch.js';
import { ROW_KINDS } from '../../../src/problem/parts.js';
import { expectClose } from '../../solver/close.js';
import { answers, diagonal } from '../../solver/support.js';
import { stack } from '../../support/planted.js';
import { dot, seeded, times } from '../../support/random.js';
import { adjointOf, expectCentralDifferences } from './differentiating.js';
import { plantSoft } from './planted-soft.js';
import { asTensors, onTensors } from './support.js';

const nearest = (...point: number[]) => ({ a: diagonal(...point.map(() => 1)), center: point });

export function itSolvesSoftRows(precision: 'float64' | 'float32') {
  const within = precision === 'float64' ? 1e-6 : 2e-3;
  const solve = (problem, options = {}) => onTensors(problem, { precision, ...options });
  const planted = times(3, (seed) => plantSoft(seed));
  const batch = stack(planted.map(({ problem }) => problem));

  it('finds planted answers, and starts warm from them', () => {
    const cold = solve(batch);
    answers(cold).forEach((answer, i) => {
      const { x, multipliers, violations, objective } = planted[i];
      expect(answer.status).toBe('solved');
      expectClose([...answer.x, answer.objective, answer.dualObjective], [...x, objective, objective], within);
      for (const kind of ROW_KINDS) {
        expectClose(answer.multipliers[kind], multipliers[kind] as number[], 5 * within);
        expectClose(answer.violations[kind], violations[kind] as number[], within);
        expect(answer.violations[kind].map(Boolean)).toEqual((violations[kind] as number[]).map(Boolean));
      }
    });
    expect([...solve(batch, { start: cold }).iterations.data]).toEqual([1, 1, 1]);
  });

  it('takes prices and lower limits as tensors', () => {
    tf.tidy(() => {
      const { solution } = solveTensor(asTensors(readProblem(planted[0].problem)), { precision });
      expectClose(solution.x, planted[0].x, Math.max(within, 1e-4));
    });
  });

  it('signs the multiplier of a two-sided row, and proves that hard limits cross', () => {
    const lower = [[4], [-Infinity], [1], [0], [2]];
    const b = [[Infinity], [1], [1], [5], [1]];
    const found = answers(solve({ objective: nearest(3), inequality: { a: [[1]], lower, b } }));
    expect(found.map(({ status }) => status)).toEqual([...times(4, () => 'solved'), 'infeasible']);
    expectClose(
      found.slice(0, 4).map(({ x, multipliers }) => [x[0], multipliers.inequality[0]]),
      [4, -1, 1, 2, 1, 2, 3, 0],
      within,
    );
    expect(found[0]).not.toHaveProperty('violations');
  });

  it('makes a row hard, free or invalid for each instance alone', () => {
    const price = [1, Infinity, 1, 0, -1, NaN, 1, Infinity].map((value) => [value]);
    const stiffness = [1, 1, 1e20, 0, 1, 1, -1, NaN].map((value) => [value]);
    const found = answers(solve({ objective: nearest(3), equality: { a: [[1]], b: [0], price, stiffness } }));
    expect(found.map(({ status }) => status)).toEqual(times(8, (i) => (i < 4 ? 'solved' : 'invalid')));
    expectClose(
      found.map(({ x, objective, violations }) => [x[0], objective, violations.equality[0]]),
      [1, 3.5, 1, 0, 4.5, 0, 0, 4.5, 0, 3, 0, 3, ...times(12, () => 0)],
      within,
    );
  });

  it('charges both sides of a soft row whose limits cross', () => {
    const { x, objective, violations } = solve({
      objective: nearest(0.5),
      inequality: { a: [[1]], lower: [1], b: [-1], price: 3 },
    }).at(0);
    expectClose([...x, objective, ...violations.inequality], [0.5, 6, 2], within);
  });

  it('gives soft rows no weight in a certificate, and says by how much they are broken', () => {
    const inequality = { a: [[1], [-1], [1]], b: [-1, -1, -5], price: [Infinity, Infinity, 10] };
    const { status, x, multipliers, violations } = solve({ objective: nearest(0), inequality }).at(0);
    const [first, second, soft] = multipliers.inequality;
    expect([status, soft]).toEqual(['infeasible', 0]);
    expectClose([first / second, violations.inequality[2]], [1, x[0] + 5], within);
  });

  it('calls a ray endless only if it outruns the prices, and no stiffness stops it', () => {
    const price = [[0.5], [2], [0.5], [0]];
    const stiffness = [[0], [0], [0.25], [0]];
    for (const [kind, slope] of [
      ['inequality', -1],
      ['equality', 1],
    ] as const) {
      const found = answers(solve({ objective: { b: [slope] }, [kind]: { a: [[1]], b: [0], price, stiffness } }));
      expect(found.map(({ status }) => status)).toEqual(['unbounded', 'solved', 'solved', 'unbounded']);
      expectClose([found[1].x, found[2].x], [0, -2 * slope], within);
    }
  });

  it('pulls towards a soft ball with its price', () => {
    const { x, constraints, violations } = solve({
      objective: nearest(6, 8),
      quadratic: { ...ball([0, 0], 1), price: 1 },
    }).at(0);
    expectClose([...x, ...constraints, ...violations.quadratic], [3, 4, 12, 12], 10 * within);
  });

  it.each([1e-12, 1, 1e12])('finds a median and a mean with no cost but that of rows priced at %d', (rate) => {
    const b = seeded(1).vector(31);
    const rows = { a: b.map(() => [1]), b };
    const [median, mean] = ['price', 'stiffness'].map((field) =>
      solve({ objective: {}, equality: { ...rows, [field]: rate } }).at(0),
    );
    expect([median.status, mean.status]).toEqual(['solved', 'solved']);
    expectClose(
      [median.x, mean.x],
      [
        b.toSorted((u, v) => u - v)[15],
        dot(
          b,
          b.map(() => 1 / 31),
        ),
      ],
      within,
    );
  });
}

export function itDifferentiatesSoftRows(within: number) {
  const solutionOf = (batch) => solveTensor(batch, {}).solution;
  const gradientsOf = (problem, given) => adjointOf(readProblem(problem), given, solutionOf);

  it('differentiates in the limits, price and stiffness of a row that is broken, met or hard', () => {
    const price = [[1], [5], [Infinity]];
    const problem = {
      objective: nearest(-3),
      inequality: { a: [[1]], lower: times(3, () => [0]), b: [9], price, stiffness: [[3], [3], [3]] },
    };
    const ones = Float64Array.of(1, 1, 1);
    const inFields = (given) => {
      const found = gradientsOf(problem, given);
      return ['lower', 'b', 'price', 'stiffness'].map((field) => found[`inequality.${field}`]);
    };
    // Broken, x = (price + stiffness lower - 3) / (1 + stiffness) = -1/2.
    expectClose(inFields({ x: ones }), [3 / 4, 1, 1, 0, 1 / 4, 0, 0, 1 / 8, 0, 0], within);
    expectClose(inFields({ violations: { inequality: ones } }), [1 / 4, 0, 0, 0, -1 / 4, 0, 0, -1 / 8, 0, 0], within);
    expectClose(inFields({ objective: ones }), [5 / 2, 3, 3, 0, 1 / 2, 0, 0, 1 / 8, 0, 0], within);
  });

  it('keeps the curvature beside a very stiff row', () => {
    const equality = { a: [[3, 4]], b: [0], stiffness: [1e14] };
    const found = gradientsOf({ objective: nearest(1, 1), equality }, { x: Float64Array.of(1, 0) });
    expectClose([...found['objective.center'], ...found['equality.b']], [0.64, -0.48, 0.12], within);
  });

  it('differentiates a mean of more springs than there are slots', () => {
    const b = seeded(1).vector(20);
    const found = gradientsOf(
      { objective: {}, equality: { a: b.map(() => [1]), b, stiffness: b.map(() => 2) } },
      { x: Float64Array.of(1) },
    );
    const mean = dot(
      b,
      b.map(() => 1 / 20),
    );
    expectClose(
      [found['equality.b'], found['equality.stiffness']],
      [b.map(() => 1 / 20), b.map((value) => (value - mean) / 40)],
      within,
    );
  });
}

/** Differences need answers in float64. */
export function itAgreesWithDifferencesOfSoftRows() {
  const { problem } = plantSoft(0);
  const layouts = {
    batched: stack([problem, plantSoft(2, 100).problem]),
    shared: { ...problem, objective: { ...problem.objective, center: times(2, (i) => times(7, () => i / 1000)) } },
    // One side is broken, and the other is slack, met or broken.
    crossed: {
      objective: { a: diagonal(1), center: [[8], [2], [0.3], [-2]] },
      inequality: { a: [[1]], lower: [1], b: [-1], price: [1], stiffness: [0.25] },
    },
  };
  const OUTPUTS = ['x', 'objective', 'dualObjective', 'constraints', 'multipliers', 'violations'];

  it.each(Object.keys(layouts))('agrees with central differences of each output in each %s field', (layout) => {
    const start = onTensors(layouts[layout]);
    const solutionOf = (batch) => solveTensor(batch, { tolerance: 1e-13, start }).solution;
    // A multiplier's error is its row's stiffness times the tolerance, which would swamp a shorter step.
    expectCentralDifferences(readProblem(layouts[layout]), OUTPUTS, { within: 1e-6, solutionOf, step: 1e-5 });
  });
}
