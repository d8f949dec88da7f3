// The engine's host code and its printed kernel, on the test double of the driver. No GPU takes part.

import { beforeAll, describe, vi } from 'vitest';
import { loadKoffi } from '../../src/engines/compiled/modules.js';
import { buildDoubles, cudaHeaders } from '../engines/cuda/double/build.js';
import { lacks, temporaryFolders } from '../engines/native/tools.js';
import { itPassesTheSuite } from './suite.js';

const folder = temporaryFolders();

describe.skipIf(lacks('g++') || (!cudaHeaders() && process.env.CI !== 'true'))('the cuda engine', () => {
  beforeAll(() => {
    const { driver, environment } = buildDoubles(folder());
    // Once it is loaded, the engine finds it by its name.
    loadKoffi('cuda').load(driver);
    for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);
  });

  itPassesTheSuite('cuda');
});
