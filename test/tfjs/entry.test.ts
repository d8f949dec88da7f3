import * as tf from '@tensorflow/tfjs';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import * as arrays from '../../src/arrays.js';
import { mapFields } from '../../src/problem/map-fields.js';
import { ball, dual, ellipsoid, evaluate, project, solve, solveAsync } from '../../src/index.js';
import { EVERY_KIND, EVERY_OUTPUT, outputOf, plantedBatch } from '../gradients/support.js';
import { expectClose, tensorOf } from './support.js';

const problem = plantedBatch(1, EVERY_KIND, 4);
const count = () => tf.memory().numTensors;

beforeEach(() => tf.engine().startScope());
afterEach(() => tf.engine().endScope());

describe('a result', () => {
  test('holds float32 roundings of the answer, and at(i) holds all of its digits', () => {
    const [result, exact] = [solve(problem), arrays.solve(problem)];
    for (const name of [...EVERY_OUTPUT, 'residual', 'status', 'iterations']) {
      const { data, shape } = outputOf(exact, name);
      expect(outputOf(result, name).shape).toEqual(shape);
      expect(outputOf(result, name).dataSync()).toEqual(data instanceof Int32Array ? data : Float32Array.from(data));
    }
    tf.dispose(result);
    expect([result.at(3), result.counts, result.engine]).toEqual([exact.at(3), exact.counts, exact.engine]);
  });

  test('has no batch axis if no field has, and may be empty', async () => {
    const single = project(tf.tensor([3, 4]), { quadratic: ball([0, 0], 1) });
    expect([single.x.shape, single.objective.shape, single.multipliers.equality.shape]).toEqual([[2], [], [0]]);
    expect(await single.read()).toBe(single);
    const none = (lower) => tf.sum(project(tf.zeros([0, 2]), { bounds: { lower } }).x);
    await expectClose(tf.grad(none)(tf.zeros([2])), [0, 0]);
  });

  test('can be returned from tidy and disposed, and then nothing is left', async () => {
    const tensors = mapFields(problem, tensorOf);
    const before = count();
    const result = tf.tidy(() => solve(tensors));
    expect(result.multipliers.upper.isDisposed).toBe(false);
    const x = result.x;
    tf.dispose([evaluate(tensors, x), dual(tensors, result.multipliers), await solveAsync(tensors, { start: result })]);
    tf.dispose([result, ball(tensors.objective.b, tensors.objective.c, { indices: [5, 4, 3, 2, 1, 0] })]);
    tf.grad((b) => tf.sum(solve({ ...tensors, objective: { ...tensors.objective, b } }).x))(
      tensors.objective.b,
    ).dispose();
    expect(() => solve(tensors, { start: { multipliers: [1] } })).toThrow('options.start');
    await expect(solveAsync(tensors, { signal: AbortSignal.abort() })).rejects.toThrow('abort');
    expect(count()).toBe(before);
    expect(tensors.objective.b.isDisposed).toBe(false);
  });

  test('is a start with all of its digits, also after it is disposed', async () => {
    const first = solve(problem);
    const fromTensors = solve(problem, { start: { x: first.x, multipliers: first.multipliers } });
    expect(fromTensors.at(0).iterations).toBeLessThan(first.at(0).iterations);
    expect((await solveAsync(problem, { start: { ...first } })).at(0)).toEqual(fromTensors.at(0));
    tf.dispose(first);
    const expected = arrays.solve(problem, { start: arrays.solve(problem) }).at(2);
    expect(solve(problem, { start: first }).at(2)).toEqual(expected);
    expect((await solveAsync(problem, { start: first })).at(2)).toEqual(expected);
  });
});

describe('fields', () => {
  test('keep their float64 digits beside tensors, in balls, ellipsoids and lists', () => {
    const far = 1e9 + 0.125;
    const parts = [ball([far, 0], tf.scalar(0.5)), ellipsoid(tf.eye(2), [far, 0], 0.5)];
    for (const part of parts) {
      const { x } = project([far + 2, 0], { quadratic: [part, ball(tf.zeros([2]), 1e10)] }).at(0);
      expect(x[0] - far).toBeCloseTo(0.5, 5);
    }
  });

  test('may be int32 tensors and variables', async () => {
    const upper = tf.variable(tf.scalar(1));
    const loss = () => tf.sum(project(tf.tensor([3, 4, 0], [3], 'int32'), { bounds: { upper } }).x);
    tf.train.sgd(0.25).minimize(loss, false, [upper]);
    await expectClose(upper, 0.5);
    upper.dispose();
  });

  test('may be disposed while solveAsync runs, which reports its progress', async () => {
    const b = tf.tensor([[-2], [-4]]);
    const reports = [];
    const pending = solveAsync({ objective: { a: [[2]], b } }, { onProgress: (report) => reports.push(report) });
    b.dispose();
    await expectClose((await pending).x, [1, 2]);
    expect(reports.at(-1)).toEqual({ done: 2, total: 2 });
  });

  test('are named when they are wrong', () => {
    const gone = tf.zeros([2]);
    gone.dispose();
    expect(() => project(gone, {})).toThrow('points: expected a live tensor, got one that was disposed');
    expect(() => ball(gone, 1)).toThrow('ball: center: expected a live tensor');
    expect(() => solve({ objective: { b: tf.tensor(['a']) } })).toThrow('objective.b: expected a tensor of real');
    expect(() => project([1, 2], { bounds: { lower: tf.zeros([3]) } })).toThrow('bounds.lower: expected shape [2]');
    expect(() => ellipsoid(tf.eye(3), [0, 0], 1)).toThrow('ellipsoid: matrix: expected shape [2,2]');
  });
});

describe('gradients', () => {
  test('add up where one tensor is several fields, and pass through a chain of solves', async () => {
    const twice = (limit) => {
      const boxed = project([3, -3], { bounds: { lower: tf.neg(limit), upper: limit } }).x;
      return tf.dot(project(boxed, { bounds: { upper: tf.div(limit, 2) } }).x, [1, 10]);
    };
    await expectClose(tf.grad(twice)(tf.scalar(1)), 0.5 - 10);
    const same = (t) => tf.sum(solve({ objective: { a: [[2]], b: t, center: t } }).x);
    await expectClose(tf.grad(same)(tf.tensor([1])), 0.5);
  });

  test('exist for a part with no rows', () => {
    const loss = (a) => tf.sum(project([1, 2], { inequality: { a, b: [] } }).x);
    expect(tf.grad(loss)(tf.zeros([0, 2])).shape).toEqual([0, 2]);
  });

  test('stay finite where float32 cannot hold them', () => {
    const loss = (b) => tf.sum(solve({ objective: { a: [[1e-45]], b } }).x);
    expect(
      tf
        .grad(loss)(tf.zeros([1]))
        .arraySync()[0],
    ).toBeLessThan(-1e38);
    expect(
      tf
        .grad(loss)(tf.zeros([1]))
        .arraySync()[0],
    ).toBeGreaterThan(-Infinity);
  });

  test("work with the paper's method and in float32 arithmetic", async () => {
    for (const options of [{ method: 'paper' }, { precision: 'float32' }]) {
      const loss = (point) => tf.sum(project(point, { quadratic: ball([0, 0], 1) }, options).x);
      await expectClose(tf.grad(loss)(tf.tensor([2, 0])), [0, 0.5]);
    }
  });

  test('that are not supported throw, and do not pass for zero', () => {
    const loss = (b) => tf.sum(tf.square(solve({ objective: { a: [[1]], b } }).x));
    expect(() => tf.grad(tf.grad(loss))(tf.ones([1]))).toThrow('the gradient of solve cannot be differentiated');
    const value = (y) => dual({ objective: { a: [[1]], b: [-2] }, quadratic: ball([0], 1) }, y).value;
    expect(() => tf.grad(value)(tf.ones([1]))).toThrow('dual cannot be differentiated');
  });
});

test('dual gives the tensors of what the arrays give', async () => {
  const y = arrays.solve(problem).multipliers;
  const found = dual(mapFields(problem, tensorOf), { ...y, quadratic: tensorOf(y.quadratic) });
  for (const [key, { data, shape }] of Object.entries(arrays.dual(problem, y))) {
    expect(found[key].shape).toEqual(shape);
    await expectClose(found[key], [...data]);
  }
});
