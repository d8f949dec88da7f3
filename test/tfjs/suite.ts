// What must hold on every TensorFlow.js backend.

import * as tf from '@tensorflow/tfjs';
import { expect, test } from 'vitest';
import * as arrays from '../../src/arrays.js';
import { mapFields } from '../../src/problem/map-fields.js';
import { ball, ellipsoid, evaluate, project, projectionLayer, solve } from '../../src/index.js';
import {
  differences,
  EVERY_KIND,
  EVERY_OUTPUT,
  EVERY_SOFT_KIND,
  EVERY_SOFT_OUTPUT,
  fieldsOf,
  outputOf,
  plantedBatch,
  randomWeights,
  shaped,
  sharedBatch,
} from '../gradients/support.js';
import { seeded, times } from '../support/random.js';
import { leadingAxesSuite } from './leading-axes.js';
import { softRowSuite } from './soft-rows.js';
import { structureSuite } from './structure.js';
import { expectClose, reloaded, tensorOf } from './support.js';
import { settle } from './training.js';

/** The gradient in every field of a linear loss in the outputs of `run`. */
function tensorGradients(problem, weights, run) {
  const labels = Object.keys(fieldsOf(problem));
  const loss = (...tensors) => {
    const result = run(mapFields(problem, (_, label) => tensors[labels.indexOf(label)]));
    const used = EVERY_SOFT_OUTPUT.filter((name) => outputOf(weights, name));
    return tf.addN(used.map((name) => tf.sum(tf.mul(outputOf(result, name), tensorOf(outputOf(weights, name))))));
  };
  const found = tf.tidy(() => tf.grads(loss)(Object.values(fieldsOf(problem)).map(tensorOf)));
  return Object.fromEntries(labels.map((label, k) => [label, found[k]]));
}

const listed = shaped({
  objective: {
    a: [
      [1, 0],
      [0, 2],
    ],
    b: [
      [-3, -3],
      [2, -4],
      [-0.1, 0.1],
    ],
  },
  quadratic: [
    arrays.ball([0, 0.1], [1, 1.2, 0.9]),
    {
      a: [
        [
          [0.2, 0],
          [0, 0.3],
        ],
      ],
      c: [-0.1],
    },
  ],
  bounds: { lower: -0.2 },
});

export function gradientSuite(options = {}) {
  test.each([
    ['batched', plantedBatch(4, EVERY_KIND, 3), EVERY_OUTPUT],
    ['shared', sharedBatch(5, EVERY_KIND, 3), EVERY_OUTPUT],
    ['batched soft', plantedBatch(4, EVERY_SOFT_KIND, 2), EVERY_SOFT_OUTPUT],
    ['shared soft', sharedBatch(5, EVERY_SOFT_KIND, 3), EVERY_SOFT_OUTPUT],
    ['listed', listed, ['x', 'objective', 'quadratic']],
  ])('gradients of every output in every %s field agree with central differences', async (_, problem, outputs) => {
    const [random, result] = [seeded(1), arrays.solve(problem)];
    const losses = outputs.map((name) => randomWeights(random, result, [name]));
    for (const [l, expected] of differences(problem, losses).entries()) {
      const found = tensorGradients(problem, losses[l], (tensors) => solve(tensors, options));
      for (const label in expected) await expectClose(found[label], expected[label], 1e-3, `${outputs[l]} in ${label}`);
      tf.dispose(found);
    }
  });

  test('instances that fail or are switched off give zero, and never NaN', async () => {
    const loss = (points, center, radius) => {
      const { x, objective } = project(points, { quadratic: ball(center, radius) }, options);
      return tf.add(tf.sum(x), tf.sum(tf.mul(objective, objective)));
    };
    const points = tf.tensor([
      [2, 0],
      [2, 0],
      [2, 0],
      [NaN, 0],
      [2, 0],
    ]);
    const radii = tf.tensor([1, -1, Infinity, 1, NaN]);
    const [inPoints, inCenter, inRadius] = tf.grads(loss)([points, tf.zeros([2]), radii]);
    await expectClose(inPoints, [1, 0.5, 0, 0, 1, 1, 0, 0, 0, 0]);
    await expectClose(inCenter, [0, 0.5]);
    await expectClose(inRadius, [0, 0, 0, 0, 0]);
  });
}

export function backendSuite() {
  gradientSuite();
  structureSuite();
  softRowSuite();
  leadingAxesSuite();

  test('a loss may be masked by status, iterations or residual', async () => {
    const loss = (radius) => {
      const { objective, status, iterations, residual } = project([3, 4], { quadratic: ball([0, 0], radius) });
      const quick = tf.logicalAnd(tf.less(iterations, 100), tf.less(residual, 1e-3));
      return tf.sum(tf.where(tf.logicalAnd(tf.equal(status, 0), quick), objective, tf.zerosLike(objective)));
    };
    await expectClose(tf.grad(loss)(tf.tensor([1, -1, 2])), [-4, 0, -3]);
  });

  test('gradients pass through ball and ellipsoid', async () => {
    const partial = (center, radius) =>
      tf.sum(project([7, 5, 2], { quadratic: ball(center, radius, { indices: [2, 0], variables: 3 }) }).objective);
    const [inCenter, inRadius] = tf.grads(partial)([tf.tensor([-1, 3]), tf.scalar(2)]);
    await expectClose(inCenter, [-1.8, -2.4]);
    await expectClose(inRadius, [-3]);
    const slab = (center) => tf.sum(project([3, 4], { quadratic: ball(center, 1, { indices: [1], variables: 2 }) }).x);
    await expectClose(tf.grad(slab)(tf.tensor([1])), [1]);
    await expectClose(tf.grad(slab)(tf.tensor([[1], [4]])), [1, 0]);

    // x = center + radius / sqrt(matrix), in one variable.
    const reach = (...parts) => tf.sum(project([9], { quadratic: ellipsoid(...parts) }).x);
    const found = tf.grads(reach)([tf.tensor([[[4]], [[1]]]), tf.tensor([1]), tf.tensor([2, 3])]);
    await expectClose(tf.concat(found.map((one) => one.flatten())), [-0.125, -1.5, 2, 0.5, 1]);
  });

  test('integers that were cast to float32 keep their values, as points, fields and gradients', async () => {
    const cast = (values, shape) =>
      tf.cast(tf.add(tf.tensor(values, shape, 'int32'), tf.scalar(0, 'int32')), 'float32');
    const points = cast([3, 4, 1, 0], [2, 2]);
    await expectClose(project(points, { quadratic: ball([0, 0], 1) }).x, [0.6, 0.8, 1, 0]);
    const mask = tf.cast(tf.greater(points, 1), 'float32');
    await expectClose(project([5, 5], { bounds: { upper: mask } }).x, [1, 1, 0, 0]);

    const inequality = { a: cast([1, 1], [1, 2]), b: cast([2], [1]) };
    const inPoints = tf.grad((free) => project(free, { inequality }).x)(points, cast([1, 0, 0, 1], [2, 2]));
    await expectClose(inPoints, [0.5, -0.5, 0, 1]);
    const problem = { objective: { a: cast([2, 0, 0, 2], [2, 2]), b: [0, 0] }, inequality };
    const { objective, violation } = evaluate(problem, points);
    await expectClose(tf.concat([objective, violation]), [25, 1, 5, 0]);
    await expectClose(tf.grad((x) => evaluate(problem, x).objective)(points), [6, 8, 2, 0]);
  });

  test('evaluate agrees with the arrays, and is differentiable', async () => {
    for (const problem of [plantedBatch(2, EVERY_KIND, 3), sharedBatch(2, EVERY_KIND, 3)]) {
      const x = shaped({ point: { x: times(3, (i) => seeded(10 + i).vector(6)) } }).point.x;
      const exact = arrays.evaluate(problem, x);
      const tensors = mapFields(problem, tensorOf);
      const found = evaluate(tensors, tensorOf(x));
      for (const key in exact) {
        await expectClose(found[key], [...exact[key].data]);
        const total = () => arrays.evaluate(problem, x)[key].data.reduce((sum, value) => sum + value);
        const slopes = ({ data }) =>
          [...data].map((value, k) => {
            const [above, below] = [1e-6, -1e-6, 0].map((step) => ((data[k] = value + step), total()));
            return (above - below) / 2e-6;
          });
        const loss = (point, a) => tf.sum(evaluate({ ...tensors, quadratic: { ...tensors.quadratic, a } }, point)[key]);
        const [inX, inA] = tf.grads((point, a) => tf.add(loss(point, a), tf.mul(0, tf.sum(a))))([
          tensorOf(x),
          tensors.quadratic.a,
        ]);
        await expectClose(inX, slopes(x), 1e-4, key);
        await expectClose(inA, slopes(problem.quadratic.a), 1e-4, key);
      }
    }
  });

  test('evaluate leaves out rows that are switched off, and differentiates an empty batch', async () => {
    const problem = {
      objective: { b: [0, 0] },
      quadratic: { a: tf.zeros([1, 2, 2]), b: [[1, 0]], c: [-1e20] },
      inequality: { a: [[1, 0]], b: [1e20] },
      bounds: { lower: [0, -1e20], upper: [1e20, 1] },
    };
    const points = tf.tensor([1e21, -1e21, 1e21, 3], [2, 2]);
    const violation = (x) => evaluate(problem, x).violation;
    await expectClose(violation(points), [0, 2]);
    await expectClose(tf.grad(violation)(points), [0, 0, 0, 1]);
    const none = (b) => evaluate({ objective: { b } }, tf.zeros([0, 2])).objective;
    await expectClose(tf.grad(none)(tf.ones([2])), [0, 0]);
  });

  test('a model trains without leaking, is saved and loaded, and always meets its constraints', async () => {
    const constraints = { quadratic: ball([0, 0, 0], 1), bounds: { lower: [0, -Infinity, null] } };
    const layer = projectionLayer({ constraints, learn: ['quadratic.a', 'quadratic.center'] });
    const dense = tf.layers.dense({
      units: 3,
      inputShape: [2],
      kernelInitializer: tf.initializers.glorotNormal({ seed: 1 }),
    });
    const model = tf.sequential({ layers: [dense, layer] });
    model.compile({ optimizer: tf.train.adam(0.03), loss: 'meanSquaredError' });
    const features = tf.randomNormal([32, 2], 0, 2, 'float32', 1);
    const wanted = tf.matMul(features, [
      [1, 0, 1],
      [0, 1, -1],
    ]);
    const targets = project(wanted, { ...constraints, quadratic: ball([0, 0.2, 0], 0.7) }).x;

    const first = await model.trainOnBatch(features, targets);
    await settle();
    const tensors = tf.memory().numTensors;
    let last;
    for (let step = 1; step < 100; step++) last = await model.trainOnBatch(features, targets);
    await settle();
    expect(tf.memory().numTensors).toBe(tensors);
    expect(last).toBeLessThan(first / 5);

    const loaded = await reloaded(model);
    const predictions = loaded.predict(features);
    expect(await predictions.data()).toEqual(await model.predict(features).data());
    const { violation } = evaluate({ objective: { b: [0, 0, 0] }, ...loaded.layers[1].getConstraints() }, predictions);
    await expectClose(tf.max(violation), 0, 1e-5);
  });
}
