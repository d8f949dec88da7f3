// What the tensor engine must do on every backend.

import * as tf from '@tensorflow/tfjs';
import { expect, it, vi } from 'vitest';
import { ball, solveAsync, STATUSES } from '../../../src/arrays.js';
import { solveTensor, solveTensorAsync } from '../../../src/methods/tensor/run.js';
import { readProblem } from '../../../src/problem/batch.js';
import { projectionProblem } from '../../../src/problem/projection.js';
import { expectClose } from '../../solver/close.js';
import { expectCertificate, expectOptimal } from '../../solver/promises.js';
import { answers, diagonal, EVERY_KIND, onWasm, plantedProblems, plantMany } from '../../solver/support.js';
import { stack } from '../../support/planted.js';
import { times } from '../../support/random.js';
import { asTensors, onTensors } from './support.js';

const LIMITS = { float64: { within: 1e-6, far: 1e7 }, float32: { within: 1e-2, far: 1e4 } };

const SHAPES = [
  { variables: 1 },
  { variables: 3, quadratics: 5 },
  { variables: 3, inequalities: 30 },
  { variables: 4, equalities: 3 },
  EVERY_KIND,
];

/** Two discs and a cost, with the outcomes that `OUTCOMES` lists. */
const discs = (apart: number, a: number[][], b: number[], second = diagonal(1, 1)) => ({
  objective: { a, b },
  quadratic: {
    a: [diagonal(1, 0), second],
    b: [
      [0, 0],
      [-apart, 0],
    ],
    c: [-0.5, apart ** 2 / 2 - 0.5],
  },
});
export const OUTCOMES = {
  solved: discs(1, diagonal(1, 1), [3, 1]),
  infeasible: discs(3, diagonal(1, 1), [3, 1]),
  unbounded: discs(1, diagonal(1, 0), [3, 1], diagonal(1, 0)),
  nonconvex: discs(1, diagonal(1, -1), [3, 1]),
  invalid: discs(1, diagonal(1, NaN), [3, 1]),
};

export function itSolves(precision: 'float64' | 'float32') {
  const { within, far } = LIMITS[precision];
  const solve = (problem, options = {}) => onTensors(problem, { precision, ...options });
  const problems = plantedProblems(8);

  it.each(SHAPES)('finds the planted answers of %j', (shape) => {
    const planted = plantMany(10, shape);
    const result = solve(stack(planted.map(({ problem }) => problem)));
    expect(result.x.data.BYTES_PER_ELEMENT).toBe(precision === 'float64' ? 8 : 4);
    answers(result).forEach((answer, i) => {
      expectOptimal(planted[i].problem, answer, within);
      expectClose(answer.x, planted[i].x, within);
    });
  });

  it('gives each instance its own status, as the wasm engine does', () => {
    const mixed = times(15, (i) => Object.values(OUTCOMES)[i % 5]);
    const [found, fused] = [answers(solve(stack(mixed))), answers(onWasm(stack(mixed), { precision }))];
    expect(found.map(({ status }) => status)).toEqual(times(15, (i) => STATUSES[i % 5]));
    expect(found.flatMap(({ x }) => x).every(Number.isFinite)).toBe(true);
    expectClose(found[10].x, fused[10].x, within);
    expectCertificate(OUTCOMES.infeasible, found[6], far);
    expect(found[7].residual).toBe(Infinity);
    expect(found.slice(3, 5)).toEqual(fused.slice(3, 5));
  });

  it('solves a linear program with a repeated equality and rows that are switched off', () => {
    const { status, x, objective } = solve({
      objective: { b: [1, 2, 3] },
      quadratic: ball([0, 0, 0], Infinity),
      inequality: {
        a: [
          [1, 0, 0],
          [0, 1, 0],
        ],
        b: [0.25, 1e20],
      },
      equality: {
        a: [
          [1, 1, 1],
          [2, 2, 2],
        ],
        b: [1, 2],
      },
      bounds: { lower: 0, upper: [null, Infinity, 5] },
    }).at(0);
    expect(status).toBe('solved');
    expectClose([...x, objective], [0.25, 0.75, 0, 1.75], within);
    expect(x[2]).toBe(0);
  });

  it('proves that equalities contradict each other', () => {
    const problem = {
      objective: { b: [1, 0] },
      equality: {
        a: [
          [1, 1],
          [1, -1],
          [2, 0],
          [0, 1],
        ],
        b: [2, 0, 2, 3],
      },
    };
    expectCertificate(problem, solve(problem).at(0), far);
  });

  it.each(['inequality', 'equality'])('proves that a row of zeros cannot be met, beside a binding %s', (kind) => {
    const a = [
      [0, 0, 0],
      [1, 1, 0],
    ];
    const problem = { objective: { b: [1, -2, 1] }, [kind]: { a, b: [-1, -2] } };
    const answer = solve(problem).at(0);
    expectCertificate(problem, answer, far);
    expect(answer.iterations).toBe(1);
  });

  it('keeps the digits of a shared ball far from the origin', () => {
    const distance = precision === 'float64' ? 1e6 : 1e3;
    const points = [
      [distance + 3, 4],
      [distance, -2],
      [distance + 0.25, 0],
    ];
    const found = answers(solve(projectionProblem(points, { quadratic: ball([distance, 0], 0.5) })));
    expect(found.map(({ status }) => status)).toEqual(['solved', 'solved', 'solved']);
    expectClose(
      found.map(({ x }) => [x[0] - distance, x[1]]),
      [0.3, 0.4, 0, -0.5, 0.25, 0],
      within,
    );
  });

  it('starts warm where an earlier result was solved, and cold elsewhere', () => {
    const cold = solve(stack(problems));
    cold.status.data[1] = STATUSES.indexOf('inaccurate');
    cold.multipliers.equality.data[2] = NaN;
    const warm = solve(stack(problems), { start: cold });
    expect([...warm.iterations.data]).toEqual(times(8, (i) => (i === 1 || i === 2 ? cold.iterations.data[i] : 1)));
    expectClose(warm.x.data, cold.x.data, within);
  });

  it('recovers from a start with more multipliers than can work at once', () => {
    const [{ problem, x }] = plantMany(1, { variables: 2, inequalities: 40 });
    const answer = solve(problem, { start: { multipliers: { inequality: times(40, (s) => 1 + s) } } }).at(0);
    expectOptimal(problem, answer, within);
    expectClose(answer.x, x, within);
  });

  it('starts again cold, and only those instances, where a warm start is far off', () => {
    const disc = { objective: { b: [3, 4] }, quadratic: ball([0, 0], 1) };
    const huge = precision === 'float64' ? 1e200 : 1e30;
    const batch = { ...disc, objective: { b: times(2, () => [3, 4]) } };
    const start = {
      x: [
        [-0.6, -0.8],
        [huge, huge],
      ],
      multipliers: [[5], [huge]],
    };
    const [near, distant] = answers(solve(batch, { start }));
    expect([near.status, near.iterations, distant.status]).toEqual(['solved', 1, 'solved']);
    expectClose([near.x, distant.x], [-0.6, -0.8, -0.6, -0.8], within);
    expect(distant.iterations).toBeGreaterThan(solve(disc).at(0).iterations);
    expect(solve(batch, { start, maxIterations: 1 }).at(1)).toMatchObject({ status: 'iteration-limit', iterations: 1 });
  });

  it('excuses rounding below zero on a diagonal that the scaling magnifies, and nothing larger', () => {
    const objective = { a: [diagonal(-1e-17, 1), diagonal(-1e-7, 1), diagonal(1, 1)], b: [0, -1] };
    const found = answers(solve({ objective, bounds: { lower: [-1e9, -2], upper: [1e9, 2] } }));
    expect(found.map(({ status }) => status)).toEqual(['solved', 'nonconvex', 'solved']);
    expectClose(
      found.map(({ objective }) => objective),
      [-0.5, 0, -0.5],
      within,
    );
  });

  it('stops at the limit of iterations or at a loose tolerance, and says how good x is', () => {
    const problem = { objective: { a: diagonal(1, 30), b: [-40, -90] }, quadratic: ball([0, 0], 1) };
    const [early, loose, full] = [{ maxIterations: 1 }, { tolerance: 0.05 }, {}].map((options) =>
      solve(problem, options).at(0),
    );
    expect([early.status, early.iterations, loose.status]).toEqual(['iteration-limit', 1, 'solved']);
    expect(early.residual).toBeGreaterThan(loose.residual);
    expect(loose.iterations).toBeLessThan(full.iterations);
  });

  it('takes fields as tensors, inside a tidy, and leaves them alive', () => {
    tf.tidy(() => {
      const batch = asTensors(readProblem(stack(problems)));
      const { solution } = solveTensor(batch, { precision });
      expectClose(solution.x, onWasm(stack(problems)).x.data, Math.max(within, 1e-4));
      expect(batch.fields['objective.b'].data.isDisposed).toBe(false);
    });
  });

  it('solves an empty batch', () => {
    expect(solve({ objective: { b: { data: [], shape: [0, 2] } } }).x.shape).toEqual([0, 2]);
  });

  it('refuses an instance that would not fit', () => {
    const zeros = (...shape: number[]) => ({
      data: new Float32Array(0),
      size: shape.reduce((a, b) => a * b),
      stride: 0,
    });
    const batch = { ...readProblem({ objective: { b: [0] } }), variables: 512, quadratics: 300 };
    expect(() => solveTensor({ ...batch, fields: { 'quadratic.a': zeros(300, 512, 512) } }, { precision })).toThrow(
      /at most 2048 MiB of working memory an instance on the tensor engine/,
    );
  });

  it('answers alike without a synchronous read, in calls that overlap, and reports progress', async () => {
    const expected = answers(solve(stack(problems)));
    const synchronous = vi.spyOn(tf.Tensor.prototype, 'dataSync');
    const reports: number[] = [];
    const onProgress = ({ done, total }) => reports.push(done / total);
    const results = await Promise.all([
      solveAsync(stack(problems), { engine: 'tensor', precision, onProgress }),
      solveAsync(stack(problems), { engine: 'tensor', precision }),
    ]);
    expect(results.map(answers)).toEqual([expected, expected]);
    expect(results[0].engine).toBe('tensor');
    expect(synchronous).not.toHaveBeenCalled();
    expect(reports.length).toBeGreaterThan(1);
    expect(reports).toEqual([...new Set(reports)].sort());
    expect(reports.at(-1)).toBe(1);
  });

  it('lets a timer abort it in the middle of an instance', async () => {
    const controller = new AbortController();
    const endless = { objective: { b: [1, 0] }, quadratic: { a: [diagonal(2, 0)], b: [[0, -1]], c: [0] } };
    const options = { precision, maxIterations: 1e6, tolerance: 1e-30, signal: controller.signal };
    const solving = solveTensorAsync(readProblem(endless), options);
    setTimeout(() => controller.abort(new Error('enough')), 30);
    await expect(solving).rejects.toThrow('enough');
  });

  it('passes on an error from onProgress', async () => {
    const onProgress = () => {
      throw new Error('no more');
    };
    await expect(solveTensorAsync(readProblem(stack(problems)), { precision, onProgress })).rejects.toThrow('no more');
  });
}
