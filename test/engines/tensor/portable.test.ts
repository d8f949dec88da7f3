import * as tf from '@tensorflow/tfjs';
import '@tensorflow/tfjs-backend-wasm';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { diagnoseTensorFlow } from '../../../src/engines/tensor/diagnose.js';
import { portableDevice } from '../../../src/engines/tensor/ops/portable.js';
import { readProblem } from '../../../src/problem/batch.js';
import { expectClose } from '../../solver/close.js';
import { onWasm, plantedProblems } from '../../solver/support.js';
import { stack } from '../../support/planted.js';
import { adjointOf, itDifferentiates } from './differentiating.js';
import { itDifferentiatesSoftRows, itSolvesSoftRows } from './soft-rows.js';
import { itSolves } from './solving.js';
import { forbidLeaks, onTensors } from './support.js';

describe.each(['cpu', 'wasm'])('the tensor engine on the %s backend', (backend) => {
  beforeAll(async () => expect(await tf.setBackend(backend)).toBe(true));
  forbidLeaks();
  itSolves('float32');
  itDifferentiates(1e-3);
  itSolvesSoftRows('float32');
  itDifferentiatesSoftRows(1e-4);

  it('says what float64 needs', async () => {
    expect(() => onTensors({ objective: { b: [0] } }, { precision: 'float64' })).toThrow(
      /install @tensorflow\/tfjs-node-gpu/,
    );
    expect(await diagnoseTensorFlow()).toEqual({ runs: true, device: expect.stringContaining(`${backend} backend`) });
  });

  it('throws, and calls nothing solved, if the backend returns only zeros', () => {
    vi.spyOn(portableDevice, 'readSync').mockImplementation(({ size }) => new Float32Array(size));
    expect(() => onTensors({ objective: { b: [1] } })).toThrow('failed to run its ops');
  });

  it('splits a batch that exceeds its working memory', () => {
    const problem = { ...stack(plantedProblems(5, { variables: 2, quadratics: 2 })), bounds: { lower: [-0.5, -0.5] } };
    const gradients = () => Object.values(adjointOf(readProblem(problem), { x: new Float32Array(10).fill(1) }));
    const whole = gradients();
    vi.spyOn(portableDevice, 'workBytes', 'get').mockReturnValue(16_000);
    const closed = vi.spyOn(portableDevice, 'close');
    const [found, fused] = [onTensors(problem), onWasm(problem)];
    expect(closed).toHaveBeenCalledTimes(3);
    expect(found.status.data).toEqual(fused.status.data);
    expectClose(
      found.objective.data.filter((_, i) => !found.status.data[i]),
      fused.objective.data.filter((_, i) => !fused.status.data[i]),
      1e-3,
    );
    expectClose(gradients(), whole, 1e-4);
  });
});

it('says what to install where TensorFlow.js is missing', async () => {
  vi.resetModules();
  vi.doMock('@tensorflow/tfjs', () => Promise.reject(new Error('not found')));
  const { diagnoseTensorFlow: diagnose } = await import('../../../src/engines/tensor/diagnose.js');
  const { solveBatchAsync } = await import('../../../src/methods/choose.js');
  await expect(solveBatchAsync(readProblem({ objective: { b: [0] } }), { engine: 'tensor' })).rejects.toThrow(
    'npm install @tensorflow/tfjs',
  );
  expect((await diagnose()).runs).toBe(false);
});
