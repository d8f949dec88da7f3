import * as tf from '@tensorflow/tfjs';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import * as arrays from '../../src/arrays.js';
import { ball, dual, project, projectionLayer, solve, solveAsync } from '../../src/index.js';
import { Pace } from '../../src/engines/webgpu/plan.js';
import { EVERY_KIND, plantedBatch } from '../gradients/support.js';
import { times } from '../support/random.js';
import { hasWebGpu, useWebGpuBackend } from '../support/webgpu.js';
import { backendSuite } from './suite.js';
import { expectClose } from './support.js';
import { trainingSuite } from './training.js';

// In Node a synchronous read of a tensor on the GPU throws, so these tests also show that there is none.
describe.skipIf(!(await hasWebGpu()))('on the WebGPU backend', () => {
  beforeAll(async () => {
    await useWebGpuBackend();
    tf.env().set('WEBGPU_CPU_FORWARD', false);
  });
  const disc = { quadratic: ball([0, 0], 1) };
  const onGpu = (values) => tf.mul(tf.tensor(values), 1);

  backendSuite();
  trainingSuite();

  test('counts and at need read, and then outlive the tensors', async () => {
    const before = tf.memory().numTensors;
    const result = tf.tidy(() =>
      project(
        onGpu([
          [3, 4],
          [NaN, 0],
        ]),
        disc,
      ),
    );
    expect(result.engine).toBe('webgpu');
    expect(() => result.counts).toThrow('await result.read() before result.counts');
    expect(() => result.at(0)).toThrow('await result.read() before result.at(i)');
    const reading = result.read();
    tf.dispose(result);
    expect(await reading).toBe(result);
    expect(result.counts).toMatchObject({ solved: 1, invalid: 1 });
    expect(result.at(0).x).toEqual([expect.closeTo(0.6, 4), expect.closeTo(0.8, 4)]);
    expect(tf.memory().numTensors).toBe(before);

    const unread = project([3, 4], disc);
    tf.dispose(unread);
    await expect(unread.read()).rejects.toThrow('disposed before it was read');
  });

  test('a result is a start, before and after it is read', async () => {
    const problem = plantedBatch(1, EVERY_KIND, 4);
    const first = solve(problem);
    const onDevice = await solve(problem, { start: first }).read();
    await first.read();
    tf.dispose(first);
    const fromHost = await solveAsync(problem, { start: first });
    expect(onDevice.at(1).iterations).toBeLessThan(first.at(1).iterations);
    expect(fromHost.at(1)).toEqual(onDevice.at(1));
  });

  test('another engine reads its tensors asynchronously, and float64 needs one', async () => {
    const problem = { objective: { a: [[2]], b: onGpu([[-2], [-4]]) } };
    const result = await solveAsync(problem, { engine: 'wasm' });
    expect([result.engine, result.at(1).x[0]]).toEqual(['wasm', expect.closeTo(2, 9)]);
    expect(() => solve(problem, { precision: 'float64' })).toThrow('these engines have float64');
  });

  test('what must read a tensor synchronously names it, and says what to give instead', () => {
    const lower = onGpu([0, 0]);
    const problem = { objective: { b: [1, 1] }, bounds: { lower } };
    const message = /^bounds.lower: expected numbers on the host, got a tensor on the GPU; .*await tensor.array/;
    expect(() => projectionLayer({ constraints: { bounds: { lower } } })).toThrow(message);
    expect(() => solve(problem, { engine: 'wasm' })).toThrow(message);
    expect(() => dual(problem, {})).toThrow(message);
  });

  test('a shared gradient is the sum over several chunks, and over an empty batch', async () => {
    const [n, rows, count] = [8, 128, 4200];
    const a = times(n, (i) => times(n, (j) => Number(i === j)));
    const b = times(count, (i) => times(n, (j) => Math.sin(i + j * j) / 2));
    const normals = times(rows, (s) => times(n, (j) => Math.cos(s * s + j * j)));
    const limits = times(rows, (s) => (s < 2 ? 0.1 : 100));
    const problemOf = (a, b, normals) => ({ objective: { a, b }, inequality: { a: normals, b: limits } });
    const problem = problemOf(a, b, normals);
    const expected = arrays.gradients(problem, arrays.solve(problem), { objective: 1 });
    const dispatch = vi.spyOn(Pace.prototype, 'countFrom').mockReturnValue(1024);
    const found = tf.grads((...fields) => tf.sum(solve(problemOf(...fields)).objective))([a, b, normals].map(onGpu));
    dispatch.mockRestore();
    for (const [k, { data }] of [expected.objective.a, expected.objective.b, expected.inequality.a].entries()) {
      await expectClose(found[k], [...data]);
    }
    const none = (lower) => project(tf.zeros([0, 2]), { bounds: { lower } }).x;
    await expectClose(tf.grad(none)(tf.zeros([2])), [0, 0]);
  });

  test('the layer warns late, and refuses to throw', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const points = onGpu([
      [3, 4],
      [NaN, 0],
    ]);
    const layer = projectionLayer({ constraints: disc });
    tf.tidy(() => void [layer.apply(points), layer.apply(points)]);
    expect(warn).not.toHaveBeenCalled();
    await vi.waitFor(() => expect(warn).toHaveBeenCalled(), 30_000);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('1 of 2 samples were not solved (1 invalid)')]]);
    warn.mockRestore();
    const strict = projectionLayer({ constraints: disc, onFailure: 'throw' });
    expect(() => strict.apply(points)).toThrow("expected 'warn' or 'ignore' on the WebGPU backend");
  });
});
