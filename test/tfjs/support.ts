import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { expect } from 'vitest';
import { errorOf } from '../gradients/support.js';

export const tensorOf = ({ data, shape }) => tf.tensor(Float32Array.from(data), shape);

export async function expectClose(tensor, expected, tolerance = 1e-4, label?) {
  expect(errorOf(await tensor.data(), [expected].flat(9)), label).toBeLessThan(tolerance);
}

export async function reloaded(model) {
  let stored;
  await model.save(tf.io.withSaveHandler(async (artifacts) => void (stored = artifacts)));
  return tf.loadLayersModel(
    tf.io.fromMemory({ ...stored, modelTopology: JSON.parse(JSON.stringify(stored.modelTopology)) }),
  );
}

/** A model of one layer, whose inputs have these shapes for each sample. */
export function modelAround(layer, ...shapes) {
  const inputs = shapes.map((shape) => tf.input({ shape }));
  return tf.model({ inputs, outputs: layer.apply(inputs) });
}

export const storedModels = (name) => JSON.parse(readFileSync(`test/fixtures/${name}.json`, 'utf8'));

export function loadStored({ artifacts }) {
  const weightData = Uint8Array.from(Buffer.from(artifacts.weightData, 'base64')).buffer;
  return tf.loadLayersModel(tf.io.fromMemory({ ...structuredClone(artifacts), weightData }));
}
