// Long runs of training, on every backend.

import * as tf from '@tensorflow/tfjs';
import { expect, test } from 'vitest';
import { project, solverLayer } from '../../src/index.js';
import { sparse } from '../support/structured.js';
import { loadStored, reloaded, storedModels } from './support.js';

/** Lets reads of statuses that are under way on a GPU end. */
export async function settle() {
  const probe = tf.tidy(() => project([1], {}).x);
  await probe.data();
  probe.dispose();
  await new Promise((resume) => setTimeout(resume, 20));
}

async function memoryHeld() {
  await settle();
  const { numTensors, numDataBuffers, numBytes } = tf.memory();
  return { numTensors, numDataBuffers, numBytes, inBackend: tf.backend().numDataIds() };
}

const inequality = {
  a: [
    [1, 1, 1],
    [1, -1, 0],
  ],
  b: [0.5, 0.2],
  price: [0.3, Infinity],
};
const bounds = { lower: [-1, -Infinity, -2], upper: 3 };
const band = sparse(
  [
    [0, 0],
    [0, 1],
    [1, 1],
    [2, 2],
  ],
  [1, 0.5, 1, 2],
  3,
  3,
);

const CASES = {
  'a dense cost': {
    objective: {
      a: [
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 2],
      ],
    },
    solver: {},
  },
  'a sparse cost and smoothing': { objective: { a: band }, solver: { gradientSmoothing: 0.01 } },
};

export function trainingSuite() {
  test.each(Object.entries(CASES))(
    'a solver layer with %s trains for 100 steps, and leaks nothing',
    async (_, { objective, solver }) => {
      const features = tf.randomNormal([16, 2], 0, 1, 'float32', 1);
      const wanted = tf.matMul(features, tf.tensor([0.2, 0, -0.3, 0, 0.3, 0.1], [2, 3]));
      const targets = [wanted, tf.zeros([16, 2]), tf.zeros([16, 1]), tf.zeros([16, 1])];
      const empty = await memoryHeld();
      const layer = solverLayer({
        problem: { objective, inequality, bounds },
        inputs: ['objective.b'],
        learn: ['objective.a', 'inequality.price', 'bounds.lower'],
        outputs: ['x', 'violations', 'objective', 'status'],
        solver,
      });
      const input = tf.input({ shape: [2] });
      const costs = tf.layers
        .dense({ units: 3, kernelInitializer: tf.initializers.glorotNormal({ seed: 1 }) })
        .apply(input);
      const [x, violations, ...numbers] = layer.apply(costs as tf.SymbolicTensor);
      const columns = numbers.map((one) => tf.layers.reshape({ targetShape: [1] }).apply(one) as tf.SymbolicTensor);
      const model = tf.model({ inputs: input, outputs: [x, violations, ...columns] });
      const optimizer = tf.train.adam(0.05);
      model.compile({ optimizer, loss: 'meanSquaredError' });
      const step = async () => ((await model.trainOnBatch(features, targets)) as number[])[0];

      const first = await step();
      const held = await memoryHeld();
      let last;
      for (let k = 0; k < 100; k++) last = await step();
      tf.dispose([model.predict(features), layer.getProblem()]);
      expect(await memoryHeld()).toEqual(held);
      expect(last).toBeLessThan(first / 5);

      const loaded = await reloaded(model);
      const outputs = [model, loaded].map((one) => one.predict(features) as tf.Tensor[]);
      const [own, again] = await Promise.all(outputs.map((list) => Promise.all(list.map((one) => one.data()))));
      expect(again).toEqual(own);
      expect(own[3]).toEqual(new Float32Array(16));
      tf.dispose(outputs);
      for (const one of [model, loaded, optimizer]) one.dispose();
      expect((await memoryHeld()).numTensors).toBe(empty.numTensors);
    },
  );

  test('a model in format 1 loads with finite weights, and keeps its infinite bound', async () => {
    const model = await loadStored(
      storedModels('layer-format-1-learned')['an infinite bound that was given a finite weight'],
    );
    expect(await model.getWeights()[0].array()).toEqual([2, 0, 0]);
    expect(await model.layers[0].getConstraints().bounds.upper.array()).toEqual([2, 0, Infinity]);
  });

  test('a status reaches later layers as a number', async () => {
    const layer = solverLayer({
      problem: { objective: CASES['a dense cost'].objective, inequality, bounds },
      inputs: ['objective.b'],
      outputs: 'status',
      onFailure: 'ignore',
    });
    const status = layer.apply(tf.tensor([1, 1, 1, NaN, 0, 0], [2, 3]));
    expect(await tf.div(tf.transpose(tf.expandDims(status)), 8).data()).toEqual(Float32Array.of(0, 0.5));
  });
}
