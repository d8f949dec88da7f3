import { expect, test } from 'vitest';
import { native } from '../../src/engines/native/runner.js';
import { lacks } from '../engines/native/tools.js';
import { plantedBatch as plantedCones } from '../support/planted-cones.js';
import { expectAsGradients } from './jacobians.js';
import { expectBarrierMinima, RECIPES } from './smoothed.js';
import {
  EVERY_KIND,
  EVERY_SOFT_KIND,
  expectAsWasm,
  expectDifferences,
  expectSharedAsCopied,
  plantedBatch,
  sharedBatch,
} from './support.js';

test.skipIf(lacks('cc'))('the adjoint on the native engine agrees with wasm', () => expectAsWasm(native));

test.skipIf(lacks('cc')).each([
  ['batched', plantedBatch],
  ['shared', sharedBatch],
])('%s soft rows on the native engine agree with central differences', (_, batchOf) =>
  expectDifferences(batchOf(5, EVERY_SOFT_KIND, 2), { engine: 'native' }),
);

test.skipIf(lacks('cc'))('shared gradients on the native engine have the same bits on any number of threads', () => {
  const [one, three] = [1, 3].map((threads) => expectSharedAsCopied(EVERY_KIND, 5003, { engine: 'native', threads }));
  expect(three).toEqual(one);
});

test.skipIf(lacks('cc'))('shared soft rows on the native engine get the sum of what their copies get', () => {
  expectSharedAsCopied(EVERY_SOFT_KIND, 203, { engine: 'native' });
});

test.skipIf(lacks('cc'))('smoothed answers, their gradients and Jacobians are right on the native engine', async () => {
  const options = { engine: 'native', smoothing: 0.1 };
  const recipe = { ...RECIPES['soft rows'], n: 12 };
  await expectBarrierMinima(recipe, options, 1e-8);
  const { problem } = plantedCones(recipe, 1, 3);
  expectAsGradients(problem, options, 1e-8, ['objective.b', 'cone[1].a']);
  expectAsGradients(plantedBatch(5, EVERY_SOFT_KIND, 5), { engine: 'native' }, 1e-12, ['objective.b', 'quadratic.a']);
});
