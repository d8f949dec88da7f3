import { expect } from 'vitest';
import { gradients, solve } from '../../src/arrays.js';
import { dot, seeded } from '../support/random.js';
import { numbersByLabel } from '../support/structured.js';

export function solvedWith(problem, options) {
  const result = solve(problem, options);
  expect(result.counts.solved).toBe(result.status.data.length);
  return result;
}

/** Each output with a gradient, and how `gradients` takes its weights. */
function outputsOf({ x, objective, dualObjective, constraints, multipliers, violations = {} }) {
  const listed = (group: object, path: string[]) =>
    Object.entries(group).map(([key, output]) => ({
      ...output,
      name: [...path, key].join('.'),
      given: (data) => [...path, key].reduceRight((inner, name) => ({ [name]: inner }), { ...output, data }),
    }));
  return [
    ...listed({ x, objective, dualObjective, constraints }, []),
    ...listed(multipliers, ['multipliers']),
    ...listed(violations, ['violations']),
  ].filter(({ data }) => data.length > 0);
}

/** Each output alone against each field alone, along random directions. */
export function expectCentralDifferences(problem, options, tolerance: number, result = solvedWith(problem, options)) {
  const { engine, threads } = options;
  const [random, step] = [seeded(9), 1e-6];
  const outputs = outputsOf(result);
  const weights = outputs.map(({ data }) => random.vector(data.length));
  const found = outputs.map(({ given }, k) =>
    numbersByLabel(gradients(problem, result, given(weights[k]), { engine, threads })),
  );
  for (const [label, { data }] of Object.entries<{ data: Float64Array }>(numbersByLabel(problem))) {
    const [kept, direction] = [data.slice(), random.vector(data.length)];
    const [above, below] = [step, -step].map((length) => {
      data.set(kept.map((value, k) => value + length * direction[k]));
      return outputsOf(solvedWith(problem, options)).map((output, k) => dot(weights[k], output.data));
    });
    data.set(kept);
    outputs.forEach(({ name }, k) => {
      const expected = (above[k] - below[k]) / (2 * step);
      const error = Math.abs(dot(direction, found[k][label].data) - expected) / (1 + Math.abs(expected));
      expect(error, `${name} in ${label}`).toBeLessThan(tolerance);
    });
  }
}
