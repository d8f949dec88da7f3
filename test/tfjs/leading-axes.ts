// `project` on points with several leading axes, on every backend.

import * as tf from '@tensorflow/tfjs';
import { expect, test } from 'vitest';
import { ball, project } from '../../src/index.js';
import { expectClose } from './support.js';

export function leadingAxesSuite() {
  test('project takes any leading axes, with gradients and starts, and leaks nothing', async () => {
    const points = tf.randomNormal([2, 3, 2], 0, 2, 'float32', 1);
    const upper = tf.randomUniform([2, 3, 2], 0, 1, 'float32', 2);
    const run = (at, limits, options?) =>
      project(at, { quadratic: ball([0, 0], 1), bounds: { upper: limits } }, options);
    const flat = [points, upper].map((tensor) => tf.reshape(tensor, [6, 2]));
    const expected = await run(flat[0], flat[1]).read();

    const before = tf.memory().numTensors;
    const result = run(points, upper);
    const shapes = [result.x, result.status, result.multipliers.quadratic].map(({ shape }) => shape.join('x'));
    expect(shapes).toEqual(['2x3x2', '2x3', '2x3x1']);
    const fromTensors = await run(points, upper, { start: { x: result.x, multipliers: result.multipliers } }).read();
    const fromResult = await run(points, upper, { start: result }).read();
    expect((await result.read()).at(4)).toEqual(expected.at(4));
    for (const warm of [fromTensors, fromResult]) expect(Math.max(...(await warm.iterations.data()))).toBeLessThan(2);
    tf.dispose([result, fromTensors, fromResult]);
    expect(tf.memory().numTensors).toBe(before);

    const slopes = tf.grads((at, limits) => tf.sum(run(at, limits).x));
    const wanted = slopes(flat);
    for (const [k, found] of slopes([points, upper]).entries()) await expectClose(found, await wanted[k].array());
  });
}
