import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { gradients, prepare, solve, type PrepareOptions } from '../../src/arrays.js';
import { filled } from '../../src/bench/dense.js';
import { expectClose } from '../solver/close.js';
import { answers } from '../solver/support.js';
import { faultOf, isUnfinished, WIDE_FAMILIES } from '../support/magnitudes.js';
import { stack } from '../support/planted.js';
import { seeded, times } from '../support/random.js';
import { numbersByLabel } from '../support/structured.js';
import { garbageOfCalls, MOST_BYTES_A_CALL } from './garbage.js';
import {
  expectLoopToAgree,
  expectSameAnswers,
  expectWarmUntilReset,
  filters,
  firstValues,
  LOOPS,
  problemAt,
  stepsOf,
} from './loops.js';

const WASM = { engine: 'wasm' } as const;

const small = () => ({
  objective: {
    a: [
      [2, 0],
      [0, 1],
    ],
    b: Float64Array.of(-2, -3),
  },
  inequality: {
    a: [
      [1, 1],
      [-1, -1],
    ],
    b: Float64Array.of(1, 5),
  },
});
const prepareSmall = (options: Partial<PrepareOptions> = {}) =>
  prepare(small(), { vary: ['objective.b', 'inequality.b'], ...options });

afterEach(() => void vi.restoreAllMocks());

describe('agrees with solve', () => {
  test.each(Object.keys(LOOPS))('on %s', (name) => expectLoopToAgree(LOOPS[name](), WASM));

  test('in float32', () => expectLoopToAgree(LOOPS['a safety filter'](), { ...WASM, precision: 'float32' }));

  test.each([1, 2])('on a long batch with %d threads', (threads) =>
    expectLoopToAgree(filters(1200), { ...WASM, threads }, 8),
  );

  test('on an empty batch', () => {
    const solver = prepare({ objective: { b: filled([0, 2], () => 0) } }, { vary: ['objective.b'] });
    expect(solver.solve({ 'objective.b': new Float64Array(0) }).x.shape).toEqual([0, 2]);
  });

  test.each([
    ['a batch whose shared matrix and bound vary', {}],
    ['every structured field, with cones', {}],
    ['every structured field, with cones', { smoothing: 0.01 }],
    ['a matrix that must be shifted', {}],
  ])('on the gradients of %s %j', (name, own) => {
    const loop = LOOPS[name]();
    const [options, [values]] = [{ ...loop.options, ...own }, stepsOf(loop, 1)];
    const solver = prepare(loop.problem, { ...options, vary: loop.vary });
    const outputs = { objective: 1, x: seeded(1).vector(solver.solve(values).x.shape.at(-1)!) };
    const problem = problemAt(loop, values);
    const [got, wanted] = [solver.gradients(outputs), gradients(problem, solve(problem, options), outputs)].map(
      numbersByLabel,
    );
    expect(Object.keys(got)).toEqual(Object.keys(wanted));
    for (const label in wanted) expectClose(got[label].data, wanted[label].data, 1e-5);
    expect(Object.keys(numbersByLabel(solver.gradients(outputs, { fields: ['objective.b'] })))).toEqual([
      'objective.b',
    ]);
  });
});

describe('the start', () => {
  test('is the last answer until a reset', () => expectWarmUntilReset(filters(5), WASM));

  test("is the option's at first", () => {
    const { problem, vary } = filters(5);
    const cold = solve(problem);
    const solver = prepare(problem, { vary, start: cold });
    const warm = [...solve(problem, { start: cold }).iterations.data];
    expect(warm).not.toEqual([...cold.iterations.data]);
    expect([...solver.solve().iterations.data]).toEqual(warm);
    expectSameAnswers(prepare(problem, { vary, start: { x: [9, 9, 9, 9, 9, 9] } }).solve(), cold, 1e-7);
  });

  test('cannot be spoilt through the result', () => {
    const solver = prepareSmall();
    solver.solve().x.data.fill(NaN);
    solver.solve().status.data.fill(3);
    expectSameAnswers(solver.solve(), solve(small()), 1e-9);
  });
});

describe('the arrays', () => {
  test('of the result are written again, and at(i) is a copy', () => {
    const solver = prepareSmall();
    const result = solver.solve();
    const [{ data }, first] = [result.x, result.at(0)];
    solver.inputs['inequality.b'][0] = 9;
    expect(solver.solve()).toBe(result);
    expectClose(data, [1, 3], 1e-12);
    expectClose(first.x, [0, 1], 1e-12);
    expect(Object.keys(result)).toEqual(Object.keys(solve(small())));
  });

  test("are not the problem's, nor those of another solver", () => {
    const problem = small();
    const [one, other] = times(2, () => prepare(problem, { vary: ['objective.b'] }));
    problem.objective.b.fill(7);
    problem.inequality.b.fill(7);
    other.solve({ 'objective.b': [4, 4] });
    expectClose(one.solve().x.data, [0, 1], 1e-12);
  });

  test('keep the values that a call leaves out, and take any form of field', () => {
    const solver = prepareSmall();
    solver.solve({ 'inequality.b': { data: Int32Array.of(9, 9), shape: [2] } });
    expectClose(solver.solve({ 'objective.b': Float32Array.of(-4, -1) }).x.data, [2, 1], 1e-12);
    expect(solver.solve({ 'objective.b': [null, 0] }).at(0).status).toBe('invalid');
  });

  test("of a list's field lie side by side", () => {
    const inequality = [
      { a: [[1, 1]], b: [[1], [2]] },
      { a: [[-1, -1]], b: [5] },
    ];
    const solver = prepare({ ...small(), inequality }, { vary: ['inequality.b'] });
    expect([...solver.inputs['inequality.b']]).toEqual([1, 5, 2, 5]);
    expectClose(solver.solve({ 'inequality.b': [9, -7, 1, 5] }).x.data, [2, 5, 0, 1], 1e-12);
  });

  test('must not be transferred', () => {
    const solver = prepareSmall();
    const { buffer } = solver.solve().x.data;
    structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
    expect(() => solver.solve()).toThrow('has been transferred away');
  });
});

describe('a call', () => {
  test('leaves no garbage', async () => {
    for (const bytes of await garbageOfCalls('wasm')) expect(bytes).toBeLessThan(MOST_BYTES_A_CALL);
  });

  test('that is aborted leaves nothing solved, and the next one starts cold', async () => {
    const loop = filters(1200);
    const solver = prepare(loop.problem, { ...WASM, vary: loop.vary, threads: 1 });
    const result = solver.solve();
    const cold = result.iterations.data.slice();
    const stop = new AbortController();
    const running = solver.solveAsync(stepsOf(loop, 1)[0], { signal: stop.signal, onProgress: () => stop.abort() });
    expect(() => solver.solve()).toThrow('is busy');
    await expect(running).rejects.toThrow('aborted');
    expect(result.counts['iteration-limit']).toBe(1200);
    expect(() => solver.gradients({ objective: 1 })).toThrow('no answer yet');
    expect(solver.solve(firstValues(loop)).iterations.data).toEqual(cold);
  });

  test('that is running outlives dispose, and a later one throws', async () => {
    const solver = prepareSmall();
    const running = solver.solveAsync();
    solver.dispose();
    solver.dispose();
    expectClose((await running).x.data, [0, 1], 1e-12);
    for (const call of [solver.solve, solver.reset, () => solver.gradients({})]) expect(call).toThrow('disposed of');
    await expect(solver.solveAsync()).rejects.toThrow('disposed of');
  });

  test.each<[unknown, string]>([
    [
      { 'objective.a': [1] },
      'values: expected names among those of options.vary (objective.b, inequality.b), got "objective.a"',
    ],
    [
      { 'objective.b': [9, 9], 'inequality.b': new Float64Array(3) },
      "values['inequality.b']: expected 2 numbers, got 3",
    ],
    [{ 'objective.b': undefined }, "values['objective.b']: expected numbers"],
    [{ 'objective.b': [1, '2'] }, "values['objective.b'][1]: expected a number"],
    [new Map([['objective.b', [1, 2]]]), 'values: expected an object with an array for each field'],
    [Float64Array.of(1, 2), 'values: expected an object with an array for each field'],
    [null, 'values: expected an object with an array for each field'],
  ])('with %j throws, and changes nothing', (values, message) => {
    const solver = prepareSmall();
    expect(() => solver.solve(values as never)).toThrow(message);
    expectClose(solver.solve().x.data, [0, 1], 1e-12);
  });

  test('of reset or gradients names its mistake', () => {
    const solver = prepareSmall();
    expect(() => solver.reset([1])).toThrow('reset: instances[0]: expected an index from 0 to 0, got 1');
    expect(() => solver.reset(0 as never)).toThrow('reset: instances: expected a list of indices, got 0');
    expect(() => solver.gradients({ objective: 1 })).toThrow('call solve before gradients');
  });
});

test.each<[object, string]>([
  [{ vary: undefined }, "options.vary: expected a list of field names, such as ['objective.b'], got undefined"],
  [{ vary: ['objective.c'] }, 'objective.b, objective.a, inequality.a, inequality.b, got the string "objective.c"'],
  [{ vary: ['objective.b', 'objective.b'] }, 'options.vary: expected each field once, got objective.b twice'],
  [{ varies: [] }, 'the unknown key "varies"'],
  [{ engine: 'tensor' }, 'options.engine: expected wasm, native, cuda or webgpu for prepare'],
  [{ method: 'paper' }, 'options.method: expected default, dual or interior for prepare'],
  [{ start: { x: [1] } }, 'options.start.x: expected shape [2]'],
])('prepare refuses %j', (options, message) => expect(() => prepareSmall(options)).toThrow(message));

test('the other method finishes what the first leaves, with no build and no wrong verdict', () => {
  const cases = times(150, (seed) => WIDE_FAMILIES['a chain of ceilings'](seeded(seed)));
  const problem = stack(cases.map((one) => one.problem));
  const [alone, both] = (['dual', 'default'] as const).map((method) => prepare(problem, { ...WASM, method, vary: [] }));
  const builds = [vi.spyOn(WebAssembly, 'Module'), vi.spyOn(WebAssembly, 'Instance'), vi.spyOn(WebAssembly, 'Memory')];
  const left = (solver) => answers(solver.solve()).filter(({ status }) => isUnfinished(status)).length;
  expect(left(both)).toBeLessThan(left(alone));
  expect(answers(both.solve()).flatMap((answer, i) => faultOf(cases[i], answer, 1e-5) ?? [])).toEqual([]);
  for (const build of builds) expect(build).not.toHaveBeenCalled();
});

test('V8 has nothing left to compile once prepare has returned', async () => {
  // The trace and the script write through different buffers, so the two runs are compared by their counts.
  const compilations = async (steps: number) => {
    const code = `import { prepare } from 'qpqc/arrays';
      const solver = prepare({ objective: { a: [[2]], b: [0] }, bounds: { upper: [1] } }, { vary: ['objective.b'], method: 'dual' });
      for (let step = 0; step < ${steps}; step++) solver.solve({ 'objective.b': [step % 100 ? -(step % 7) : NaN] });`;
    const flags = ['--trace-wasm-compilation-times', '--input-type=module', '-e', code];
    const { stdout } = await promisify(execFile)(process.execPath, flags);
    return ['Liftoff', 'TurboFan'].map(
      (tier) => new Set(stdout.match(new RegExp(`\\S+#\\d+ using ${tier}`, 'g'))).size,
    );
  };
  const [baseline, optimised] = await compilations(0);
  expect(optimised).toBe(baseline);
  expect(optimised).toBeGreaterThan(10);
  expect(await compilations(50_000)).toEqual([baseline, optimised]);
});
