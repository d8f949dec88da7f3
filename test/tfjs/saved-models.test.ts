// Never regenerate these fixtures: they stand for the models that users have stored. Release 0.1.0 wrote those in format 1.

import * as tf from '@tensorflow/tfjs';
import { expect, test, vi } from 'vitest';
import { projectionLayer, solverLayer } from '../../src/index.js';
import { expectClose, loadStored, modelAround, reloaded, storedModels } from './support.js';

const [first, second] = [storedModels('layer-format-1-learned'), storedModels('layer-format-2')];

async function expectPredictions(model, { inputs, predictions }) {
  const found = [model.predict(inputs.map((input) => tf.tensor(input)))].flat();
  const expected = found.length > 1 ? predictions : [predictions];
  for (const [k, tensor] of found.entries()) {
    const close = (value) => expect.closeTo(value, 5 - Math.log10(1 + Math.abs(value)));
    expect([...tensor.dataSync()]).toEqual(expected[k].flat(9).map(close));
  }
}

test.each([...Object.entries(first), ...Object.entries(second)])(
  'a model with %s predicts as it did, also after averaging its weights and saving it again',
  async (_, stored) => {
    const before = tf.memory().numTensors;
    const model = await loadStored(stored);
    expect(tf.memory().numTensors).toBe(before + model.weights.length);
    await expectPredictions(model, stored);
    expect(tf.addN(model.getWeights().map((weight) => tf.sum(tf.square(weight)))).arraySync()).toBeLessThan(1e3);
    model.setWeights(model.getWeights().map((weight) => weight.add(weight.sub(weight).mul(0.1))));
    await expectPredictions(model, stored);
    await expectPredictions(await reloaded(model), stored);
  },
);

test('the architecture alone of a model in format 1 keeps its infinite limits through setWeights', async () => {
  const { modelTopology } = structuredClone(first['learned infinite limits'].artifacts);
  const model = await tf.models.modelFromJSON({ modelTopology });
  model.setWeights(model.getWeights().map((weight) => weight.clone()));
  expect(model.layers[0].getConstraints().bounds.lower.arraySync()).toEqual([-Infinity, -1, -0.5]);
});

test('a learned limit that is switched off is a zero among the weights, and stays off whatever they are', async () => {
  const constraints = { bounds: { lower: [null, -1e30, 0], upper: Infinity } };
  const layer = projectionLayer({ constraints, learn: ['bounds.lower', 'bounds.upper'] });
  const model = modelAround(layer, [3]);
  expect(model.getWeights().map((weight) => weight.arraySync())).toEqual([[0, 0, 0], 0]);
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  model.setWeights([tf.tensor([0, -Infinity, 1]), tf.scalar(0)]);
  expect(warn).not.toHaveBeenCalled();
  model.setWeights([tf.tensor([5, NaN, -2]), tf.scalar(1)]);
  expect(warn.mock.calls[0][0]).toMatch(/^bounds.lower: entry 0 began switched off and stays so, although 5 was/);
  warn.mockRestore();
  await expectClose((await reloaded(model)).predict(tf.tensor([[-7, 8, -7]])), [-7, 8, -2]);
});

test('a layer that release 0.1.0 would misread is saved in format 2', () => {
  const bounds = { upper: [1, Infinity] };
  const layers = [
    projectionLayer({ constraints: { bounds }, outputs: ['x'], solver: { tolerance: 1e-7 } }),
    projectionLayer({ constraints: { bounds }, learn: 'bounds.upper' }),
    projectionLayer({ constraints: { bounds }, outputs: ['status'] }),
    projectionLayer({ constraints: { bounds }, solver: { method: 'interior' } }),
    projectionLayer({ constraints: { equality: { a: [[1]], b: [1], price: 1 } } }),
    solverLayer({ inputs: ['objective.b'] }),
  ];
  expect(layers.map((layer) => layer.getConfig().formatVersion)).toEqual([1, 2, 2, 2, 2, 2]);
});
