// What exportSolver refuses, and what needs no compiler to be seen.

import { describe, expect, it } from 'vitest';
import { exportSolver, solve } from '../../src/arrays.js';
import { plant } from '../support/planted.js';
import { seeded } from '../support/random.js';

const problem = { objective: { a: [[2]], b: [-4] }, inequality: { a: [[1]], b: [1] } };
const vary = ['objective.b'];

describe('exportSolver', () => {
  it.each([
    ...['', '2d', 'a-b', 'a b', '../a', 'a\n', 'é', 'a'.repeat(65)].map((name) => [name, 'a C identifier']),
    ...['int', 'lambda', 'math', 'numpy', 'Example', 'write', 'queue', 'time', '__main__'].map((name) => [
      name,
      'a name that is free',
    ]),
  ])('refuses the name %j', async (name, expected) => {
    await expect(exportSolver(problem, { vary, name })).rejects.toThrow(`options.name: expected ${expected}`);
  });

  it.each([
    [problem, undefined, 'options.vary: expected a list of one or more field names'],
    [problem, { vary: [] }, 'options.vary: expected a list of one or more field names'],
    [problem, { vary: ['bounds.lower'] }, 'options.vary: expected fields that the problem has'],
    [problem, { vary, method: 'paper' }, 'options.method: expected one of'],
    [problem, { vary, engine: 'wasm' }, 'unknown key "engine"'],
    [problem, { vary: ['objective.a'], convexify: 1e-3 }, 'options.convexify: expected no matrix that varies'],
    [
      { objective: { factor: [[1]], b: [1] } },
      { vary, method: 'dual' },
      'options.method: expected the interior method',
    ],
    [{ ...problem, cone: { a: [[[1]]], d: [1] } }, { vary, method: 'dual' }, 'cone: expected no cones'],
    [{ ...problem, bounds: { upper: [[1], [2]] } }, { vary }, 'bounds.upper: expected one instance in a field that is'],
    [{ objective: { b: { data: [], shape: [0, 1] } } }, { vary }, 'problem: expected an instance'],
    [{ objective: { b: [1], a: { indices: [], values: [], shape: [1, 1] } } }, { vary: ['objective.a'] }, 'is empty'],
  ])('refuses what it cannot print faithfully (%#)', async (given, options, message) => {
    await expect(exportSolver(given, options)).rejects.toThrow(message);
  });

  it("takes a batch's first instance for the defaults", async () => {
    const options = { vary, method: 'dual' } as const;
    const none = { a: { data: [], shape: [2, 0, 1] }, b: { data: [], shape: [2, 0] } };
    const batch = { objective: { a: [[[2]]], b: [[-4], [5]] }, inequality: problem.inequality, equality: none };
    expect(await exportSolver(batch, options)).toEqual(await exportSolver(problem, options));
  });

  it('prints the same text whatever was solved before', async () => {
    const planted = (seed: number) => plant(seeded(seed), { variables: 5, inequalities: 6, quadratics: 1 }).problem;
    const print = () => exportSolver(planted(1), { vary, method: 'dual' });
    const first = await print();
    await exportSolver(planted(2), { vary, method: 'dual' });
    solve(planted(3), { engine: 'wasm' });
    expect(await print()).toEqual(first);
  });
});
