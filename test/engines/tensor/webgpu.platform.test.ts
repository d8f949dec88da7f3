import * as tf from '@tensorflow/tfjs';
import { expect, it } from 'vitest';
import { tensorAdjoint } from '../../../src/methods/tensor/gradients.js';
import { solveTensorAsync } from '../../../src/methods/tensor/run.js';
import { readProblem } from '../../../src/problem/batch.js';
import { expectClose } from '../../solver/close.js';
import { onWasm } from '../../solver/support.js';
import { stack } from '../../support/planted.js';
import { times } from '../../support/random.js';
import { hasWebGpu, useWebGpuBackend } from '../../support/webgpu.js';
import { OUTCOMES } from './solving.js';
import { gradients, STATUSES } from '../../../src/arrays.js';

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

it.skipIf(!(await hasWebGpu()))('solves and differentiates soft rows there', async () => {
  await useWebGpuBackend();
  tf.env().set('WEBGPU_CPU_FORWARD', false);
  const inequality = { a: [[1]], lower: [0], price: [[1], [Infinity], [NaN]], stiffness: 3 };
  const batch = readProblem({ objective: { a: [[1]], b: [3] }, inequality });
  const { solution } = await solveTensorAsync(batch, {});
  expect([...solution.status].map((code) => STATUSES[code])).toEqual(['solved', 'solved', 'invalid']);
  expectClose([...solution.x, ...solution.violations!.inequality], [-0.5, 0, 0, 0.5, 0, 0], 1e-4);

  const found = tensorAdjoint(batch, solution, { x: new Float32Array(3).fill(1) }, ['inequality.price']);
  expectClose(await found['inequality.price']!.data(), [0.25, 0, 0], 1e-4);
  tf.dispose(found);
});
