// Smoothing on the test double of the CUDA driver, and on the machine's WebGPU adapter.

import * as tf from '@tensorflow/tfjs';
import { beforeAll, describe, test, vi } from 'vitest';
import { gradients, solve, solveAndKeep } from '../../src/arrays.js';
import { loadKoffi } from '../../src/engines/compiled/modules.js';
import { project } from '../../src/index.js';
import { buildDoubles, cudaHeaders } from '../engines/cuda/double/build.js';
import { lacks, temporaryFolders } from '../engines/native/tools.js';
import { expectClose } from '../solver/close.js';
import { plantedBatch } from '../support/planted-cones.js';
import { hasWebGpu, useWebGpuBackend } from '../support/webgpu.js';
import { expectBarrierMinima, RECIPES } from './smoothed.js';

const folder = temporaryFolders();

describe.skipIf(lacks('g++') || (!cudaHeaders() && process.env.CI !== 'true'))('on the cuda engine', () => {
  beforeAll(() => {
    const { driver, environment } = buildDoubles(folder());
    loadKoffi('cuda').load(driver);
    for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);
  });

  test('a kept solve has the smoothed gradients of wasm', () => {
    const { problem } = plantedBatch(RECIPES['soft rows'], 1, 3);
    const wanted = solve(problem, { engine: 'wasm', smoothing: 0.1 });
    const kept = solveAndKeep(problem, { engine: 'cuda', smoothing: 0.1 });
    expectClose(kept.result.x.data, wanted.x.data, 1e-9);
    const loss = { x: wanted.x };
    expectClose(kept.gradients(loss).objective.b.data, gradients(problem, wanted, loss).objective.b.data, 1e-8);
    kept.dispose();
  });
});

describe.runIf(await hasWebGpu())('on WebGPU', { timeout: 300_000 }, () => {
  beforeAll(useWebGpuBackend);

  test("the answer is the barrier problem's minimum", () =>
    expectBarrierMinima(RECIPES['soft rows'], { engine: 'webgpu', smoothing: 0.1 }, 1e-4));

  test.each(['smoothing', 'gradientSmoothing'])('%s is on the tape, and stays on the device', async (option) => {
    const inside = (point) => project(point, { bounds: { upper: 0 } }, { [option]: 0.1 }).x;
    expectClose(
      await tf
        .grad(inside)(tf.tensor([1]))
        .data(),
      [(1 - 1 / Math.sqrt(1.4)) / 2],
      1e-5,
    );
  });
});
