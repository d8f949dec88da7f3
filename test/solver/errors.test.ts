// The message for each kind of bad call.

import { describe, expect, it } from 'vitest';
import { ball, ellipsoid, evaluate, project, solve, solveAsync } from '../../src/arrays.js';
import { diagonal, onWasm } from './support.js';

const identity = diagonal(1, 1);
const objective = { a: identity, b: [1, 2] };
const disc = { a: [identity], c: [-1] };
const A_FIELD = 'expected numbers: nested arrays, a typed array or { data, shape }';
const PARTS = 'objective, quadratic, inequality, equality, cone, bounds';

/** A field with no numbers behind its shape, so that only a check made before any reading can name the limit. */
const hollow = (...shape: number[]) => ({ data: [], shape });

function expectRefusal(call: (...given: never[]) => unknown, given: unknown[], message: string | RegExp) {
  const exactly = typeof message === 'string' ? message : expect.stringMatching(message);
  expect(() => Reflect.apply(call, undefined, given)).toThrow(
    expect.objectContaining({ name: 'InputError', message: exactly }),
  );
}

describe('a problem', () => {
  it.each([
    [`problem: expected an object with keys among ${PARTS}, got undefined`, undefined],
    [`problem: expected an object with keys among ${PARTS}, got an array of length 1`, [{ objective }]],
    [
      `problem: expected keys among ${PARTS}, got the unknown key "bound"; did you mean "bounds"?`,
      { objective, bound: {} },
    ],
    ['objective: expected an object such as { a, b }, got nothing', {}],
    [
      'objective: expected keys among a, b, c, center, diagonal, factor, target, got the unknown key "P"',
      { objective: { P: identity } },
    ],
    [
      'objective.b: expected a field of shape [n], got nothing; no other field shows the number of variables',
      { objective: { c: 1 }, bounds: { lower: 0 } },
    ],
    ['objective.b: expected shape [n] or [B,n], got one number', { objective: { b: 1 } }],
    [
      'objective.b: expected at least one variable, got an empty array; an empty batch is [0,n]',
      { objective: { b: [] } },
    ],
    ['objective.b: expected 1 to 4096 variables, got 4097', { objective: { b: hollow(4097) } }],
    ['objective.b: expected 1 to 4096 variables, got 0', { objective: { b: hollow(0) } }],
  ])('%s', (message, problem) => expectRefusal(solve, [problem], message));

  it.each([
    ['inequality: expected an object with keys among a, b, lower, price, stiffness, got null', { inequality: null }],
    [
      'inequality.b: expected a field of shape [rows], got nothing; an inequality needs b, lower or both',
      { inequality: { a: [[1, 1]] } },
    ],
    ['quadratic[1].c: expected a field of shape [rows], got nothing', { quadratic: [disc, { a: disc.a }] }],
    [
      'quadratic.a: expected shape [rows,n,n] or [B,rows,n,n], got [2,2]; for one row, did you mean [1,2,2]?',
      { quadratic: { ...disc, a: identity } },
    ],
    [
      'quadratic.c: expected shape [1] or [B,1], got [3]; for a batch of 3, did you mean [3,1]?',
      { quadratic: { ...disc, c: [1, 2, 3] } },
    ],
    ['quadratic.c: expected shape [1] or [B,1], got []; did you mean [1]?', { quadratic: { ...disc, c: -1 } }],
    ['equality.a: expected shape [1,2] or [B,1,2], got [1,3]', { equality: { a: [[1, 2, 3]], b: [0] } }],
    [
      'equality.b: expected shape [1] or [B,1], got [0]; for a batch of 0, did you mean [0,1]?',
      { equality: { a: [[1, 2]], b: [] } },
    ],
    ['bounds.upper: expected shape [2] or [B,2], got [3]', { bounds: { upper: [1, 2, 3] } }],
    [
      'bounds.upper: expected a batch of 2 like bounds.lower, or of 1, got a batch of 3 in shape [3,2]',
      { bounds: { lower: hollow(2, 2), upper: hollow(3, 2) } },
    ],
    [
      'problem: expected at most 10000 constraint rows an instance, got 10001',
      { quadratic: disc, inequality: { a: hollow(10_000, 2), b: hollow(10_000) } },
    ],
  ])('%s', (message, parts) => expectRefusal(solve, [{ objective, ...parts }], message));

  it.each([
    { a: [[]], b: [1] },
    { a: [], b: [-1, -1] },
    { a: [[], [[1, 2]]], b: [[], [3]] },
    { a: { data: [1, 2], shape: [0, 2] }, b: [] },
  ])('loses no row of %j, which only starts empty', (inequality) => {
    expectRefusal(solve, [{ objective, inequality }], /^inequality\./);
  });
});

it('refuses a promise or a map, which would pass for an empty object', () => {
  const bounds = 'bounds: expected an object with keys among lower, upper';
  expectRefusal(solve, [{ objective, bounds: Promise.resolve({ upper: 1 }) }], `${bounds}, got a Promise`);
  expectRefusal(solve, [{ objective, bounds: new Map([['upper', 1]]) }], `${bounds}, got a Map`);
  expectRefusal(project, [[3, 4], Promise.resolve({ quadratic: disc })], /^constraints: .*, got a Promise$/);
  expectRefusal(solve, [{ objective }, new Map([['engine', 'cuda']])], /^options: .*, got a Map$/);
});

it.each(['stride', 'strides'])('refuses a transposed view that an array library marks by its %s', (key) => {
  const view = (steps: number[]) => ({ data: Float64Array.of(1, 2, 3, 4), shape: [2, 2], [key]: steps, offset: 0 });
  expectRefusal(
    solve,
    [{ objective: { a: identity, b: view([1, 2]) } }],
    'objective.b: expected row-major data, with strides [2,1], got strides [1,2]; copy the view into a new array',
  );
  expect(onWasm({ objective: { a: identity, b: view([2, 1]) } }).at(0).x).toEqual([-1, -2]);
});

describe('a field', () => {
  const endless: unknown[] = [];
  endless.push(endless);

  it.each([
    [`objective.a: ${A_FIELD}, got the string "1"`, '1'],
    [`objective.a: ${A_FIELD}, got true`, true],
    [`objective.a: ${A_FIELD}, got a function`, () => 1],
    [`objective.a: ${A_FIELD}, got a BigInt64Array`, new BigInt64Array(4)],
    [`objective.a: ${A_FIELD}, got an object without a shape`, { data: [1] }],
    [`objective.a: ${A_FIELD}, got arrays nested over 8 deep`, endless],
    [`objective.a: ${A_FIELD}, got a tensor; tensors need the entry 'qpqc'`, { shape: [2, 2], data: () => [] }],
    ['objective.a.shape: expected a list of whole numbers, got [2,-2]', hollow(2, -2)],
    ['objective.a.shape: expected a list of whole numbers, got 4', { data: [], shape: 4 }],
    ['objective.a.data: expected a typed array or a list of numbers, got undefined', { shape: [2, 2] }],
    ['objective.a.data: expected 4 numbers for shape [2,2], got 3', { data: [1, 0, 0], shape: [2, 2] }],
    ['objective.a.data[3]: expected a number, got the bigint 1', { data: [1, 0, 0, 1n], shape: [2, 2] }],
    [
      'objective.a[1][0]: expected a number, got the string "0"',
      [
        [1, 0],
        ['0', 1],
      ],
    ],
    [
      'objective.a[1][1]: expected a number, got undefined',
      [
        [1, 0],
        [0, undefined],
      ],
    ],
    [
      'objective.a[1][1]: expected a number, got an object',
      [
        [1, 0],
        [0, {}],
      ],
    ],
    ['objective.a[1]: expected an array of length 2 like the first, got length 1; the array is ragged', [[1, 0], [1]]],
    ['objective.a[1]: expected an array of length 2 like the first, got 1; the array is ragged', [[1, 0], 1]],
    ['objective.a: expected shape [2,2] or [B,2,2], got [4]; did you mean [2,2]?', [1, 0, 0, 1]],
    ['objective.a: expected shape [2,2] or [B,2,2], got [8]; a flat array needs { data, shape }', new Float64Array(8)],
  ])('%s', (message, a) => expectRefusal(solve, [{ objective: { a, b: [1, 2] } }], message));
});

describe('an option', () => {
  it.each([
    [/^options: expected an object with keys among engine, .*, got the string "wasm"$/, 'wasm'],
    [/^options: .* got the unknown key "max_iter"; did you mean "maxIterations"\?$/, { max_iter: 5 }],
    [/^options: .* got the unknown key "tol"; did you mean "tolerance"\?$/, { tol: 1e-3 }],
    [/^options.engine: expected one of "auto", "wasm", .*, got the string "gpu"$/, { engine: 'gpu' }],
    [/^options.engine: .* got 'tensor'; call solveAsync/, { engine: 'tensor' }],
    ['options.precision: expected one of "float64", "float32", got 32', { precision: 32 }],
    ['options.tolerance: expected a number above 0 and below 1, got 0', { tolerance: 0 }],
    ['options.tolerance: expected a number above 0 and below 1, got NaN', { tolerance: NaN }],
    ['options.maxIterations: expected a whole number from 1 to 1000000, got 0', { maxIterations: 0 }],
    ['options.threads: expected a whole number from 1 to 1024, got 1.5', { threads: 1.5 }],
    [
      'options.method: expected one of "default", "dual", "interior", "paper", got the string "newton"',
      { method: 'newton' },
    ],
    ['options.trace: expected one of true, false, got 1', { trace: 1 }],
    ["options.trace: expected method 'paper', got the default method", { trace: true }],
    ["options.derivatives: expected method 'paper', got the default method", { derivatives: 'numeric' }],
    ['options.signal: expected an AbortSignal, got an object', { signal: new AbortController() }],
    ['options.signal: expected a call of solveAsync, got a synchronous call', { signal: new AbortController().signal }],
    ['options.onProgress: expected a function, got true', { onProgress: true }],
    ['options.onProgress: expected a call of solveAsync, got a synchronous call', { onProgress: () => {} }],
    ['options.start: expected an earlier result or { multipliers?, x? }, got 0', { start: 0 }],
    ['options.start: expected an earlier result or { multipliers?, x? }, got an array of length 1', { start: [0] }],
    ['options.start: expected an earlier result or { multipliers?, x? }, got an object with neither', { start: {} }],
    [
      'options.start: expected keys among multipliers, x, got the unknown key "y"',
      { start: { multipliers: [0], y: [0] } },
    ],
    ['options.start.x: expected shape [2] or [1,2], got [3]', { start: { multipliers: [0], x: [0, 0, 0] } }],
    ['options.start.multipliers: expected shape [1] or [1,1], got [2]', { start: { multipliers: [0, 0] } }],
    [
      'options.start.multipliers.lower: expected shape [2] or [1,2], got [2,2]',
      { start: { multipliers: { lower: identity } } },
    ],
  ])('%s', (message, options) => expectRefusal(solve, [{ objective, quadratic: disc }, options], message));

  it('rejects the promise of solveAsync', async () => {
    await expect(solveAsync({ objective }, { threads: 0 })).rejects.toThrow(/^options.threads: /);
  });
});

describe('the other functions', () => {
  const SHAPE = 'expected shape [n] or [B,n], with n from 1 to 4096';

  it.each([
    ['points: expected shape [...,n], with n from 1 to 4096, got []', project, [1, {}]],
    ['points[1]: expected a number, got the string "2"', project, [[1, '2'], {}]],
    [
      'constraints: expected keys among quadratic, inequality, equality, cone, bounds, got the unknown key "objective"',
      project,
      [[1, 2], { objective }],
    ],
    ['x: expected shape [2] or [1,2], got [3]', evaluate, [{ objective }, [1, 2, 3]]],
    [`ball: center: ${SHAPE}, got [1,1,2]`, ball, [[[[0, 0]]], 1]],
    ['ball: radius: expected a number or shape [B], got [1,1]', ball, [[0, 0], [[1]]]],
    [`ball: radius: ${A_FIELD}, got undefined`, ball, [[0, 0]]],
    [
      'ball: options: expected keys among indices, variables, got the unknown key "index"',
      ball,
      [[0], 1, { index: [0] }],
    ],
    ['ball: variables: expected a whole number from 1 to 4096, got 0', ball, [[0], 1, { variables: 0 }]],
    ['ball: indices: expected a list of whole numbers, got 0', ball, [[0], 1, { indices: 0 }]],
    [
      'ball: indices: expected distinct whole numbers from 0 to 0, got [2]; give `variables`, the size of the problem',
      ball,
      [[0], 1, { indices: [2] }],
    ],
    [
      'ball: indices: expected distinct whole numbers from 0 to 2, got [1,1]',
      ball,
      [[0, 0], 1, { indices: [1, 1], variables: 3 }],
    ],
    [
      'ball: center: expected 3 entries, got 2; give `indices` to restrict the ball',
      ball,
      [[0, 0], 1, { variables: 3 }],
    ],
    [
      'ball: center: expected 1 entries, one for each index, or 3, got 2',
      ball,
      [[0, 0], 1, { indices: [1], variables: 3 }],
    ],
    ['ellipsoid: matrix: expected shape [3,3] or [B,3,3], got [2,2]', ellipsoid, [identity, [0, 0, 0], 1]],
    [`ellipsoid: center: ${SHAPE}, got [0]`, ellipsoid, [identity, [], 1]],
  ])('%s', (message, call, given) => expectRefusal(call, given, message));

  it('at(i) wants an index into the batch', () => {
    const { at } = onWasm({ objective });
    for (const i of [-1, 1, 0.5, undefined]) expectRefusal(at, [i], `at(i): expected an index from 0 to 0, got ${i}`);
    expectRefusal(
      onWasm({ objective: { b: hollow(0, 2) } }).at,
      [0],
      'at(i): expected a batch that is not empty, got 0',
    );
  });
});
