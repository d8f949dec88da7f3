// How limits, prices and lists of parts reach an engine.

import { describe, expect, it } from 'vitest';
import { ball, dual, evaluate, solve } from '../../src/arrays.js';
import { readProblem } from '../../src/problem/batch.js';

const objective = { b: [0, 0] };
const [one, two] = [
  [[1, 0]],
  [
    [0, 1],
    [1, 1],
  ],
];

/** Read twice, since known shapes take a shorter way. */
function fieldsOf(parts: object) {
  const [first, second] = [0, 1].map(() => readProblem({ objective, ...parts }).fields);
  expect(second).toEqual(first);
  return Object.fromEntries(Object.entries(first).map(([name, { data }]) => [name, [...data]]));
}

describe('a list of linear parts', () => {
  it('has the sides that a part leaves out switched off', () => {
    expect(
      fieldsOf({
        inequality: [
          { a: one, b: [1] },
          { a: two, lower: [2, 3] },
        ],
      }),
    ).toMatchObject({
      'inequality.a': [1, 0, 0, 1, 1, 1],
      'inequality.b': [1, Infinity, Infinity],
      'inequality.lower': [-Infinity, 2, 3],
    });
  });

  it('keeps a part without price or stiffness hard, and otherwise takes 0 for the one left out', () => {
    const parts = [
      { a: two, b: [0, 0], stiffness: 5 },
      { a: one, b: [0] },
      { a: one, b: [0], price: [2] },
    ];
    expect(fieldsOf({ equality: parts })).toMatchObject({
      'equality.price': [0, 0, Infinity, 2],
      'equality.stiffness': [5, 5, 0, 0],
    });
    expect(fieldsOf({ equality: parts.slice(0, 2) })['equality.price']).toEqual([0, 0, Infinity]);
    expect(fieldsOf({ quadratic: [ball([0, 0], 1), { ...ball([1, 0], 1), price: 3 }] })['quadratic.price']).toEqual([
      Infinity,
      3,
    ]);
  });

  it('lays a field out for each instance only if some part batches it', () => {
    const inequality = [
      { a: one, b: [[1], [2]], price: 7 },
      { a: [], b: [] },
      { a: two, lower: [3, 4] },
    ];
    expect(fieldsOf({ inequality })).toMatchObject({
      'inequality.b': [1, Infinity, Infinity, 2, Infinity, Infinity],
      'inequality.lower': [-Infinity, 3, 4],
      'inequality.price': [7, Infinity, Infinity],
    });
  });

  it('may be empty', () => expect(fieldsOf({ inequality: [], equality: [] })).toEqual({ 'objective.b': [0, 0] }));
});

it('reads null as the infinity that JSON lost, in b only beside lower', () => {
  const inequality = {
    a: two,
    lower: [-Infinity, 0],
    b: [1, Infinity],
    price: [Infinity, 1],
    stiffness: [0, Infinity],
  };
  expect(fieldsOf(JSON.parse(JSON.stringify({ inequality })))).toEqual(fieldsOf({ inequality }));
  expect(fieldsOf({ inequality: { a: one, b: [null] } })['inequality.b']).toEqual([NaN]);
});

it.each([
  [
    {
      objective: {
        a: [
          [1, 0],
          [0, 1],
        ],
      },
    },
  ],
  [{ objective: { c: 1, center: [1, 2] } }],
  [{ objective: {}, bounds: { lower: 0, upper: [1, 1] } }],
  [{ objective: {}, inequality: { a: [], b: [] }, equality: { a: one, b: [1] } }],
])('takes the number of variables from any field of %j', (problem) => {
  const { status, x } = solve(problem).at(0);
  expect([status, x.length]).toEqual(['solved', 2]);
});

it('gives violations by the shapes alone', () => {
  const shapesOf = (parts: object) =>
    Object.values(solve({ objective, ...parts }).violations!).map(({ shape }) => shape);
  expect(solve({ objective, inequality: { a: one, lower: [0] } })).not.toHaveProperty('violations');
  expect(shapesOf({ inequality: { a: two, b: [1, 1], price: Infinity } })).toEqual([[0], [2], [0]]);
  expect(shapesOf({ inequality: { a: [], b: [], price: 1 }, equality: { a: one, b: [[1], [2]] } })).toEqual([
    [2, 0],
    [2, 0],
    [2, 1],
  ]);
  expect(shapesOf({ equality: { a: one, b: [1], price: { data: [], shape: [0, 1] } } })).toEqual([
    [0, 0],
    [0, 0],
    [0, 1],
  ]);
});

it.each([
  ['inequality.price: expected shape [2] or [B,2], got [3]', { inequality: { a: two, b: [0, 0], price: [1, 2, 3] } }],
  ['inequality.lower: expected shape [2] or [B,2], got []', { inequality: { a: two, lower: 0 } }],
  [
    'inequality[1].b: expected a field of shape [rows], got nothing',
    {
      inequality: [
        { a: one, b: [0] },
        { a: one, price: 1 },
      ],
    },
  ],
  [
    'equality[0].stiffness: expected shape [1] or [B,1], got [2]',
    { equality: [{ a: one, b: [0], stiffness: [1, 2] }] },
  ],
  [
    'equality: expected keys among a, b, price, stiffness, got the unknown key "lower"',
    { equality: { a: one, b: [0], lower: [0] } },
  ],
  ['bounds: expected keys among lower, upper, got the unknown key "price"', { bounds: { lower: 0, price: 1 } }],
  ['bounds: expected an object with keys among lower, upper, got an array', { bounds: [{ lower: 0 }] }],
])('%s', (message, parts) => expect(() => readProblem({ objective, ...parts })).toThrow(message));

describe("the paper's method", () => {
  const curved = {
    a: [
      [1, 0],
      [0, 1],
    ],
  };

  it.each([
    ['inequality.lower', { inequality: { a: one, lower: [0] } }],
    ['quadratic.price', { quadratic: { ...ball([0, 0], 1), price: 1 } }],
    [
      'equality.stiffness',
      {
        equality: [
          { a: one, b: [0] },
          { a: one, b: [0], stiffness: 1 },
        ],
      },
    ],
  ])('refuses %s', (name, parts) => {
    const problem = { objective: curved, ...parts };
    expect(() => solve(problem, { method: 'paper' })).toThrow(
      `${name}: expected hard rows of one side for method 'paper'`,
    );
    expect(() => dual(problem, {})).toThrow(`${name}: expected hard rows of one side for dual`);
  });

  it('takes lists of parts, and an objective without b', () => {
    const inequality = [
      { a: one, b: [-1] },
      { a: [[0, 1]], b: [-2] },
    ];
    expect(solve({ objective: curved, inequality }, { method: 'paper' }).at(0).x).toEqual(
      [-1, -2].map((x) => expect.closeTo(x, 9)),
    );
  });
});

describe('evaluate', () => {
  it('adds the cost of soft rows, and counts only hard ones as a violation', () => {
    const problem = {
      objective: { c: 100 },
      quadratic: [
        { ...ball([0, 0], 1), stiffness: 2 },
        { ...ball([0, 0], Infinity), price: 1 },
      ],
      inequality: { a: two, lower: [7, 5.5], price: [3, Infinity] },
      equality: { a: one, b: [4], price: 1, stiffness: 4 },
    };
    const { objective, violation, violations } = evaluate(problem, [2, 3]);
    expect([...objective.data, ...violation.data]).toEqual([100 + 36 + 12 + 10, 0.5]);
    expect(Object.values(violations!).map(({ data }) => [...data])).toEqual([[6, 0], [4, 0.5], [2]]);
  });

  it('measures both sides of a row', () => {
    const found = evaluate({ objective, inequality: { a: one, lower: [1], b: [2] } }, [
      [-2, 0],
      [1.5, 0],
      [6, 0],
    ]);
    expect([...found.violation.data]).toEqual([3, 0, 4]);
    expect(found).not.toHaveProperty('violations');
  });

  it('gives NaN for an invalid price, in that instance alone', () => {
    const equality = { a: one, b: [0], price: [[-1], [NaN], [2]] };
    expect([...evaluate({ objective, equality }, [3, 0]).objective.data]).toEqual([NaN, NaN, 6]);
  });
});
