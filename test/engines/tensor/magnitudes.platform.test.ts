// These need no other software, but take a minute on TensorFlow.js's own backends.

import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import { beforeAll, describe, expect } from 'vitest';
import { itJudgesMagnitudesApart } from './magnitudes.js';
import { forbidLeaks } from './support.js';

describe.each(['cpu', 'wasm'])('the tensor engine on the %s backend', (backend) => {
  beforeAll(async () => expect(await tf.setBackend(backend)).toBe(true));
  forbidLeaks();
  itJudgesMagnitudesApart('float32');
});
