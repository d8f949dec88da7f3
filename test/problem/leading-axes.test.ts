import { expect, test } from 'vitest';
import { ball, project } from '../../src/arrays.js';
import { seeded, times } from '../support/random.js';

const random = seeded(1);
const nested = (leaf) => times(2, () => times(2, leaf));
const points = nested(() => random.vector(2).map((value) => 3 * value));

test('points and fields with several leading axes are solved as one batch', () => {
  // Each axis has length 2, so only its rank tells a shared field from one that differs by point.
  const constraintsOf = (arrange) => ({
    inequality: { a: { indices: [[0, 1]], values: arrange(values), shape: [2, 2] }, b: [0.1, 1], price: 1 },
    quadratic: [
      { a: [identity, identity], c: [-2, -3] },
      { b: [[1, 1]], c: arrange(offsets) },
    ],
    bounds: { upper: arrange(upper) },
  });
  const identity = times(2, (i) => times(2, (j) => Number(i === j)));
  const [values, offsets, upper] = [nested((j) => [j + 1]), nested((j) => [-j]), nested((j) => [null, j])];
  const result = project(
    points,
    constraintsOf((field) => field),
  );
  const flat = project(
    points.flat(),
    constraintsOf((field) => field.flat()),
  );
  expect(flat.counts.solved).toBe(4);
  expect(Object.keys(result)).toEqual(Object.keys(flat));
  expect(times(4, result.at)).toEqual(times(4, flat.at));
  expect(result.x).toEqual({ data: flat.x.data, shape: [2, 2, 2] });
  const shapes = [result.status, result.constraints, result.violations!.inequality].map(({ shape }) => shape.join('x'));
  expect(shapes).toEqual(['2x2', '2x2x3', '2x2x2']);
});

test('a ball may have the points in one batch axis, and a result or its parts are a start', () => {
  const quadratic = ball([0, 0], [0.1, 0.2, 0.3, 0.4]);
  const given = { data: Float64Array.from(points.flat(2)), shape: [2, 1, 2, 2] };
  const cold = project(given, { quadratic });
  expect(Math.hypot(...cold.at(3).x)).toBeCloseTo(0.4, 8);
  for (const start of [cold, { x: cold.x, multipliers: cold.multipliers.quadratic }]) {
    expect(project(given, { quadratic }, { start }).at(3).iterations).toBeLessThan(cold.at(3).iterations);
  }
  expect(project(given, { quadratic }, { start: cold.at(0) }).counts.solved).toBe(4);
  expect(project({ data: [], shape: [3, 0, 2] }, {}).x.shape).toEqual([3, 0, 2]);
});

test.each([
  ['bounds.upper: expected a batch of 4 like points', points, { bounds: { upper: points[0] } }],
  ['bounds.upper: expected shape [2] or [B,2], got [1,2,2]', points, { bounds: { upper: [points[0]] } }],
  ['points[1]: expected an array of length 2', [points[0], points.flat().slice(1), [points[0][0]]], {}],
  ['did you mean "upper"?', points, { bounds: { uppe: points } }],
])('%s', (message, given, constraints) => expect(() => project(given, constraints)).toThrow(message));
