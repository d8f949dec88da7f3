import * as tf from '@tensorflow/tfjs';
import { expect, it } from 'vitest';
import { solveTensorAsync, tensorAdjoint } from '../../../src/methods/tensor/run.js';
import { readProblem } from '../../../src/problem/batch.js';
import { expectClose } from '../../solver/close.js';
import { onWasm } from '../../solver/support.js';
import { stack } from '../../support/planted.js';
import { times } from '../../support/random.js';
import { hasWebGpu, useWebGpuBackend } from '../../support/webgpu.js';
import { OUTCOMES } from './solving.js';
import { gradients } from '../../../src/arrays.js';

it.skipIf(!(await hasWebGpu()))(
  'solves and differentiates on a backend that cannot be read synchronously',
  async () => {
    await useWebGpuBackend();
    tf.env().set('WEBGPU_CPU_FORWARD', false);
    const problem = stack(times(5, (i) => Object.values(OUTCOMES)[i]));
    const [batch, fused] = [readProblem(problem), onWasm(problem)];
    const { solution } = await solveTensorAsync(batch, {});
    expect(solution.status).toEqual(fused.status.data);
    expectClose(solution.x.subarray(0, 2), fused.at(0).x, 1e-4);

    const found = tensorAdjoint(batch, solution, { x: new Float32Array(10).fill(1) }, ['objective.b']);
    expectClose(await found['objective.b']!.data(), gradients(problem, fused, { x: [1, 1] }).objective.b.data, 1e-3);
    tf.dispose(found);
    expect(tf.memory().numTensors).toBe(0);
  },
);
