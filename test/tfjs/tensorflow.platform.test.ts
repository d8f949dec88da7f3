import * as tf from '@tensorflow/tfjs';
import { describe, expect, test } from 'vitest';
import { backendSuite, gradientSuite } from './suite.js';
import { trainingSuite } from './training.js';

const BINDING = '@tensorflow/tfjs-node-gpu';
const installed = await import(/* @vite-ignore */ BINDING).then(
  () => true,
  (error) => (process.env.CI ? Promise.reject(error) : false),
);

describe.skipIf(!installed)('on the tensorflow backend', () => {
  test('the backend is active', () => expect(tf.getBackend()).toBe('tensorflow'));
  backendSuite();
  trainingSuite();
  describe('with the tensor engine', () => gradientSuite({ engine: 'tensor' }));
});
