import { expect, test } from 'vitest';
import { loadKoffi } from '../../src/engines/compiled/modules.js';
import { CudaEngine } from '../../src/engines/cuda/runner.js';
import { native } from '../../src/engines/native/runner.js';
import { wasm } from '../../src/engines/wasm/runner.js';
import { buildDoubles, cudaHeaders } from '../engines/cuda/double/build.js';
import { lacks, temporaryFolders } from '../engines/native/tools.js';
import {
  adjointOf,
  errorOf,
  EVERY_KIND,
  EVERY_SOFT_KIND,
  expectDifferences,
  expectSharedAsCopied,
  plantedBatch,
  sharedBatch,
} from './support.js';

const folder = temporaryFolders();

function expectAsWasm(runner) {
  for (const shape of [EVERY_KIND, EVERY_SOFT_KIND]) {
    const [expected, found] = [wasm, runner].map((one) => adjointOf(shape)((job) => one.run(job, {})));
    for (const name in expected) expect(errorOf(found[name], expected[name]), name).toBeLessThan(1e-10);
  }
}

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

test.skipIf(lacks('g++') || (!cudaHeaders() && process.env.CI !== 'true'))(
  'so does the adjoint that NVRTC builds, on the test double of the driver',
  () => {
    const { driver, environment } = buildDoubles(folder());
    loadKoffi('cuda').load(driver);
    expectAsWasm(new CudaEngine(environment));
  },
);
