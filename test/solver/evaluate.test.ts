// What is computed on the host, with no engine.

import { describe, expect, it } from 'vitest';
import { ball, ellipsoid, evaluate } from '../../src/arrays.js';
import { diagonal } from './support.js';

describe('ball', () => {
  it('is one row with a centre', () => {
    const { a, c, center } = ball([1, 2], 3);
    expect([a.shape, [...a.data], [...c.data], center.shape]).toEqual([[1, 2, 2], [1, 0, 0, 1], [-4.5], [1, 2]]);
  });
});

describe('ellipsoid', () => {
  it('is half of the squared distance in its metric, less half of the squared radius', () => {
    const quadratic = ellipsoid(
      [
        [2, 1],
        [1, 3],
      ],
      [1, -1],
      2,
    );
    expect([...evaluate({ objective: { b: [0, 0] }, quadratic }, [2, 1]).constraints.data]).toEqual([(18 - 4) / 2]);
  });
});

describe('evaluate', () => {
  const objective = { a: diagonal(2, 4), b: [1, 0], c: 3, center: [1, 1] };

  it('gives the objective at each of many points', () => {
    const values = evaluate({ objective }, [
      [1, 1],
      [2, 3],
    ]);
    expect([...values.objective.data, ...values.violation.data]).toEqual([3, 13, 0, 0]);
    expect(Object.values(values).map(({ shape }) => shape)).toEqual([[2], [2, 0], [2]]);
  });

  it.each([
    [{ quadratic: ball([0, 0], 1) }, 6],
    [{ quadratic: ball([0, 0], Infinity) }, 0],
    [
      {
        inequality: {
          a: [
            [1, 1],
            [1, 0],
          ],
          b: [1, 1],
        },
      },
      4,
    ],
    [{ inequality: { a: [[1, 1]], b: [Infinity] } }, 0],
    [{ equality: { a: [[1, 1]], b: [7] } }, 2],
    [{ bounds: { lower: [null, 4.5] } }, 1.5],
    [{ bounds: { upper: 1 } }, 2],
    [{ inequality: { a: [[1, 1]], b: [null] } }, NaN],
  ])('gives the largest violation in case %#', (constraints, violation) => {
    expect(evaluate({ objective, ...constraints }, [2, 3]).violation).toEqual({
      data: Float64Array.of(violation),
      shape: [],
    });
  });
});
