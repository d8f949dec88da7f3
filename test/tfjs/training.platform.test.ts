// These need no other software, but take too long for `npm test`. The other two backends' files run the same suite.

import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import { beforeAll, describe, expect } from 'vitest';
import { trainingSuite } from './training.js';

describe.each(['cpu', 'wasm'])('on the %s backend', (backend) => {
  beforeAll(async () => expect(await tf.setBackend(backend)).toBe(true));
  trainingSuite();
});
