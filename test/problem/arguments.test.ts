import { describe, expect, it } from 'vitest';
import * as arrays from '../../src/arrays.js';
import * as tensors from '../../src/index.js';

const problem = { objective: { a: [[1]], b: [-2] }, quadratic: arrays.ball([0], 1) };
const extra = { bounds: { upper: 0 } };

describe.each([
  ['qpqc/arrays', arrays],
  ['qpqc', tensors],
])('in %s', (_, entry) => {
  const calls = {
    solve: [problem, {}],
    solveAsync: [problem, {}],
    solveAndKeep: [problem, {}],
    prepare: [problem, { vary: [] }],
    exportSolver: [problem, { vary: ['objective.b'], method: 'dual' }],
    pinnedArray: [2, 'float32'],
    project: [[1], {}, {}],
    evaluate: [problem, [1]],
    dual: [problem, [1], {}],
    ball: [[0], 1, {}],
    ellipsoid: [[[1]], [0], 1, {}],
    frictionCone: [[0, 1], 1, {}],
    gradients: [problem, arrays.solve(problem), { x: [1] }, {}],
    jacobian: [problem, arrays.solve(problem), 'objective.b', {}],
    nonnegativeNewton: [([y]) => ({ value: -y * y, gradient: [-2 * y], hessian: [[-2]] }), [1], {}],
    projectionLayer: [{ constraints: {} }],
    solverLayer: [{ inputs: ['objective.b'] }],
  };

  it.each(Object.keys(entry).filter((name) => /^[a-z]/.test(name)))('%s refuses an extra argument', async (name) => {
    const call = async (...more: unknown[]) => entry[name](...calls[name], ...more);
    const most = calls[name].length;
    await expect(call(extra)).rejects.toThrow(
      new RegExp(`^${name}: expected at most ${most} arguments?, got an object as argument ${most + 1}$`),
    );
    await expect(call(0, [extra])).rejects.toThrow(`${name}: expected at most`);
    await expect(call(undefined)).resolves.toBeDefined();
    await expect(call(null)).resolves.toBeDefined();
    await expect(call(0, [calls[name].at(-1)])).resolves.toBeDefined();
  });

  it('ellipsoid can be mapped over radii, and takes no list for its options', () => {
    const ellipsoid = entry.ellipsoid as (...given: unknown[]) => { c };
    expect([2, 4].map(ellipsoid.bind(null, [[1]], [0])).map(({ c }) => c.data[0])).toEqual([-2, -8]);
    expect(ellipsoid([[1]], [0], 2, null).c.data[0]).toBe(-2);
    expect(() => ellipsoid([[1]], [0], 1, [0])).toThrow('ellipsoid: options: expected an object');
  });
});
