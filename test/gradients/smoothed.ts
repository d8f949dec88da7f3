import { solveAsync } from '../../src/arrays.js';
import { expect } from 'vitest';
import { expectClose } from '../solver/close.js';
import { barrierNewton } from '../support/barrier-newton.js';
import { plantedBatch, type Recipe } from '../support/planted-cones.js';

const MIXED: Recipe = {
  n: 16,
  cost: ['a', 'diagonal', 'factor', 'center'],
  cones: [1, 2, 3],
  states: ['surface', 'surface', 'inside', 'apex', 'off'],
  quadratics: [
    ['a', 'center'],
    ['diagonal', 'factor', 'center'],
  ],
  inequalities: 3,
  equalities: 2,
  bounded: 3,
};

export const RECIPES: Record<string, Recipe> = {
  'every kind of row': MIXED,
  'soft rows': { ...MIXED, soft: true },
  'a linear program': { n: 10, cost: [], inequalities: 4, equalities: 2, bounded: 10 },
  'a linear cost on ellipsoids': { n: 6, cost: [], quadratics: [['a'], ['a', 'center']] },
  'a linear cost on cones': { n: 6, cost: [], cones: [5, 3], bounded: 6 },
};

export async function expectBarrierMinima(recipe: Recipe, options, within: number) {
  const { problem, instances } = plantedBatch(recipe, 1, 12);
  const result = await solveAsync(problem, options);
  instances.forEach((instance, i) => {
    const { status, x, objective } = result.at(i);
    expect(status).toBe('solved');
    const wanted = barrierNewton(instance.problem, options.smoothing, x);
    expectClose(x, wanted.x, within * Math.hypot(1, ...x));
    expectClose([objective], [wanted.objective], within * (10 + Math.abs(objective)));
  });
}
