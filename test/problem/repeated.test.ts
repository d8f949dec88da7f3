// A call must go the same way whatever calls came before it.

import { describe, expect, test, vi } from 'vitest';
import { project, solve, solveAsync } from '../../src/arrays.js';
import { readField } from '../../src/problem/field.js';
import { mapFields } from '../../src/problem/map-fields.js';
import { carve } from '../../src/problem/slab.js';
import { seeded, times } from '../support/random.js';

const WASM = { engine: 'wasm' } as const;

const identity = () => times(2, (i) => times(2, (j) => Number(i === j)));
const nested = (b = [-3, -4]) => ({
  objective: { a: identity(), b, c: 1 },
  quadratic: [
    { a: [identity()], c: [-0.5] },
    { a: [identity()], b: [[0, 1]], c: [-9] },
  ],
  inequality: { a: [[1, 1]], b: [5] },
  bounds: { lower: -2, upper: [7, null] },
});

const typedRows = (value) => {
  if (!Array.isArray(value) || value.includes(null)) return value;
  return Array.isArray(value[0]) ? value.map(typedRows) : Float64Array.from(value);
};

const FORMS = {
  nested: (value) => value,
  typed: typedRows,
  shaped: (value, label) => readField(value, label, Infinity),
};

const arraysOf = (result) =>
  [...Object.values(result), ...Object.values(result.multipliers)].flatMap((output) => output.data ?? []);

function outcomeOf(call) {
  try {
    const result = call();
    return [result.x.shape, result.at(0)];
  } catch (error) {
    return `${error.name}: ${error.message}`;
  }
}

describe.each(Object.keys(FORMS))('a repeated shape, %s', (form) => {
  const make = (b?: number[]) => mapFields(nested(b), FORMS[form]) as ReturnType<typeof nested>;

  test('is solved with its new numbers, cold and warm', () => {
    const random = seeded(1);
    let last = solve(make(), WASM);
    for (let step = 0; step < 300; step++) {
      const b = [-3 - random.uniform(), -4 - random.uniform()];
      last = solve(make(b), { ...WASM, start: step % 2 ? last : undefined });
      last.at(0).x.forEach((value, j) => expect(value).toBeCloseTo(-b[j] / Math.hypot(...b), 7));
    }
  });

  const CHANGES = {
    'an unknown part': (problem) => (problem.bound = {}),
    'an unknown field': (problem) => (problem.quadratic[1].d = [1]),
    'a missing field': (problem) => delete problem.inequality.b,
    'a missing part': (problem) => problem.quadratic.pop(),
    'a field in another part': ({ quadratic }) => ([quadratic[0].b, quadratic[1].b] = [quadratic[1].b, undefined]),
    'the other side': (problem) => (problem.bounds = { upper: -2, lower: [-7, null] }),
    'a part of another kind': (problem) => ([problem.equality, problem.inequality] = [problem.inequality, undefined]),
    'a part that is no list': (problem) => (problem.quadratic = problem.quadratic[0]),
    'a longer field': ({ objective }) => (objective.b = [1, 2, 3]),
    'a batch axis': ({ objective }) => (objective.b = [[1, 2]]),
    'a ragged matrix': ({ objective }) => (objective.a = [[1, 0], [1]]),
    'a string among the numbers': ({ objective }) => (objective.b = [1, '2']),
    'a NaN': ({ objective }) => (objective.c = NaN),
    'too few numbers': ({ objective }) => (objective.b = { data: new Float64Array(1), shape: [2] }),
    'a transposed view': ({ objective }) => (objective.a = { data: [1, 0, 0, 1], shape: [2, 2], stride: [1, 2] }),
    'a shape changed in place': ({ objective: { b, a } }) => (b.shape ?? a).unshift(1),
    'single precision': ({ objective }) => (objective.b = Float32Array.of(-3, -4)),
  };

  test.each(Object.keys(CHANGES))('with %s, goes as in a new process', async (change) => {
    vi.resetModules();
    const unused = await import('../../src/solve.js');
    const problem = make();
    expect(solve(problem, WASM).counts.solved).toBe(1);
    CHANGES[change](problem);
    expect(outcomeOf(() => solve(problem, WASM))).toEqual(outcomeOf(() => unused.solve(problem, WASM)));
  });
});

test('a result that was changed is checked again as a start', () => {
  const [cold, start] = [solve(nested(), WASM), solve(nested(), WASM)];
  const iterations = () => solve(nested(), { ...WASM, start }).at(0).iterations;
  expect(iterations()).toBeLessThan(cold.at(0).iterations);
  start.status.data[0] = 1;
  expect(iterations()).toBe(cold.at(0).iterations);
  start.x.data = new Float64Array(3);
  expect(iterations).toThrow('options.start.x.data: expected 2 numbers for shape [2], got 3');
  start.multipliers.lower.shape[0] = 3;
  expect(iterations).toThrow('options.start.multipliers.lower: expected shape [2] or [1,2], got [3]');
});

test('an empty list and an empty field of the same shape are told apart', () => {
  const objective = { a: identity(), b: { data: [], shape: [0, 2] } };
  expect(solve({ objective: { ...objective, center: [] } }).x.shape).toEqual([0, 2]);
  expect(() => solve({ objective: { ...objective, center: { data: [], shape: [0] } } })).toThrow('objective.center');
});

test("a projection's mistakes name its points after a solve of the same shapes", () => {
  solve({ objective: { a: identity(), b: [0, 0], center: [1, 2] } });
  expect(() => project([1, 'two'] as never, {})).toThrow('points[1]: expected a number');
  expect(project([3, 4], {}).at(0).x).toEqual([3, 4]);
});

test('calls that overlap keep their own numbers', async () => {
  const pending = times(400, (k) => solveAsync({ objective: { a: identity(), b: [-k, 1] } }, WASM));
  (await Promise.all(pending)).forEach((result, k) => expect(result.x.data[0]).toBeCloseTo(k, 9));
});

test('each array of a result has a buffer of its own, which can be transferred', () => {
  const [first, second] = [solve(nested(), WASM), solve(nested(), WASM)];
  const expected = second.at(0);
  const arrays = arraysOf(first);
  expect(arrays).toHaveLength(12);
  for (const data of arrays) expect(data.buffer.byteLength).toBe(data.byteLength);
  structuredClone(arrays, { transfer: arrays.map((data) => data.buffer) });
  expect(first.x.data).toHaveLength(0);
  expect(second.at(0)).toEqual(expected);
  expect(structuredClone(arraysOf(solve(nested(), WASM)))).toEqual(arraysOf(second));
});

test('carved arrays begin as zeros and never overlap', () => {
  const arrays = times(500, (k) => {
    const numbers = carve((k * k) % 1500);
    expect([numbers.length, numbers.some(Boolean)]).toEqual([(k * k) % 1500, false]);
    return numbers.fill(k + 1);
  });
  expect(arrays.every((numbers, k) => numbers.every((value) => value === k + 1))).toBe(true);
});
