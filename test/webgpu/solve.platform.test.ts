// The solver on the webgpu engine, through the entry `qpqc/arrays`.

import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { ball, solve, solveAsync } from '../../src/arrays.js';
import { verify } from '../../src/bench/verify.js';
import { paperRecipe, parseShape, sharedProjection } from '../../src/bench/workloads.js';
import { expectBuildsToAgree } from '../package/builds.js';
import { plant, stack } from '../support/planted.js';
import { seeded, times } from '../support/random.js';
import { hasWebGpu } from '../support/webgpu.js';

const engine = 'webgpu';
const tiny = { objective: { a: [[2]], b: [-2] } };

const runInNode = (code: string, env = {}) =>
  promisify(execFile)(
    process.execPath,
    ['--input-type=module', '-e', `import { solveAsync } from 'qpqc/arrays'; ${code}`],
    {
      env: { ...process.env, ...env },
      timeout: 280_000,
    },
  );

// A software adapter takes some time to compile the solver.
describe.runIf(await hasWebGpu())('the webgpu engine', { timeout: 300_000 }, () => {
  test('finds planted answers with every kind of constraint, and starts from them', async () => {
    const random = seeded(1);
    const shape = { variables: 6, quadratics: 3, inequalities: 4, equalities: 1, bounds: true, centers: true };
    const planted = times(70, () => plant(random, shape));
    const problem = stack(planted.map(({ problem }) => problem));
    const result = await solveAsync(problem, { engine });
    expect(result).toMatchObject({ engine, counts: { solved: 70 }, x: { data: expect.any(Float32Array) } });
    planted.forEach(({ x }, i) => expect(result.at(i).x).toEqual(x.map((value) => expect.closeTo(value, 2))));
    const again = await solveAsync(problem, { engine, start: result });
    expect(again.counts.solved).toBe(70);
    expect(Math.max(...again.iterations.data)).toBeLessThanOrEqual(1);
  });

  test('solves 32 variables with 16 ellipsoids', async () => {
    const problem = paperRecipe(parseShape('32x16'), 8);
    expect(verify(problem, await solveAsync(problem, { engine }), 'float32').unsolved).toBe(0);
  });

  test('answers alike in any dispatch of a batch', async () => {
    const [shape, last] = [parseShape('8x4'), 29_999];
    const problem = sharedProjection(shape, last + 1);
    let dispatches = 0;
    const result = await solveAsync(problem, { engine, onProgress: () => dispatches++ });
    const center = problem.objective.center!.data.subarray(8 * last);
    const alone = await solveAsync({ ...problem, objective: { ...problem.objective, center } }, { engine });
    expect(dispatches).toBeGreaterThan(1);
    expect(result.at(last)).toEqual(alone.at(0));
    verify(problem, result, 'float32');
  });

  test('gives each instance its own verdict', async () => {
    const flat = [
      [0, 0],
      [0, 0],
    ];
    const problem = {
      objective: {
        a: [
          flat,
          flat,
          flat,
          [
            [1, 0],
            [0, -1],
          ],
          flat,
          flat,
        ],
        b: [
          [3, 4],
          [3, 4],
          [3, 4],
          [3, 4],
          [NaN, 4],
          [3, Infinity],
        ],
      },
      quadratic: ball([0, 0], [1, -1, Infinity, 1, 1, 1]),
    };
    const result = await solveAsync(problem, { engine });
    const statuses = ['solved', 'infeasible', 'unbounded', 'nonconvex', 'invalid', 'invalid'];
    expect(times(6, (i) => result.at(i).status)).toEqual(statuses);
    expect(result.x.data.every(Number.isFinite)).toBe(true);
  });

  test('pays for a soft row only where that is cheaper than to keep it', async () => {
    const objective = { a: [[1]], center: [[0.5], [1.25], [3], [-4]] };
    const inequality = { a: [[1]], lower: [-1], b: [1], price: 0.5 };
    const { x, violations, counts } = await solveAsync({ objective, inequality }, { engine });
    expect(counts.solved).toBe(4);
    expect([...x.data]).toEqual([0.5, 1, 2.5, -3.5].map((value) => expect.closeTo(value, 4)));
    expect([...violations.inequality.data].map(Math.abs)).toEqual([0, 0, 1.5, 2.5].map((v) => expect.closeTo(v, 4)));
  });

  test('answers alike in the browser build', () => expectBuildsToAgree(engine));

  test('takes an empty batch', async () => {
    const result = await solveAsync({ objective: { b: { data: [], shape: [0, 3] } } }, { engine });
    expect(result.x.shape).toEqual([0, 3]);
  });

  test('refuses what it cannot do, with a remedy', async () => {
    expect(() => solve(tiny, { engine })).toThrow('call solveAsync');
    await expect(solveAsync(tiny, { engine, precision: 'float64' })).rejects.toThrow('wasm, native, cuda');
    const large = { objective: { b: new Float32Array(512) }, quadratic: ball(new Float32Array(512), 1) };
    await expect(solveAsync(large, { engine })).rejects.toThrow('at most 2 MiB of working memory');
  });

  test('lets the process end by itself', async () => {
    const { stdout } = await runInNode(
      `console.log((await solveAsync(${JSON.stringify(tiny)}, { engine: 'webgpu' })).at(0).x[0])`,
    );
    expect(Number(stdout)).toBeCloseTo(1, 4);
  });

  test.runIf(process.platform === 'linux')('says what to install if there is no driver', async () => {
    const noDriver = { VK_ICD_FILENAMES: '/dev/null', VK_DRIVER_FILES: '/dev/null' };
    const run = runInNode(`await solveAsync(${JSON.stringify(tiny)}, { engine: 'webgpu' })`, noDriver);
    await expect(run).rejects.toThrow('WebGPU found no adapter: install the driver');
  });
});
