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

  it('may restrict some variables, in any order, with a centre for them or for all', () => {
    const matrices = [
      [
        [2, 1],
        [1, 3],
      ],
      diagonal(4, 5),
    ];
    const { a, center } = ellipsoid(matrices, [7, 8], 1, { indices: [2, 0], variables: 3 });
    expect([a.shape, [...center.data]]).toEqual([
      [2, 1, 3, 3],
      [8, 0, 7],
    ]);
    expect([...a.data]).toEqual([3, 0, 1, 0, 0, 0, 1, 0, 2, ...diagonal(5, 0, 4).flat()]);
    expect(ellipsoid(matrices, [8, 0, 7], 1, { indices: [2, 0] })).toMatchObject({ a, center });
  });

  it.each([
    ['ellipsoid: matrix: expected shape [1,1] or [B,1,1], got [2,2]; it has a row', { indices: [1] }],
    ['ellipsoid: indices: expected distinct whole numbers from 0 to 1, got [0,2]', { indices: [0, 2] }],
    ['ellipsoid: indices: expected at least one index, got none', { indices: [] }],
    ['ellipsoid: center: expected 3 entries, got 2; give `indices` to restrict the ellipsoid', { variables: 3 }],
    ['ellipsoid: options: expected keys among indices, variables, got the unknown key "price"', { price: 1 }],
  ])('%s', (message, options) => expect(() => ellipsoid(diagonal(1, 1), [0, 0], 1, options)).toThrow(message));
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
