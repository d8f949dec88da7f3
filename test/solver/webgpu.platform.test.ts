import { describe } from 'vitest';
import { hasWebGpu } from '../support/webgpu.js';
import { itPassesTheSuite } from './suite.js';

// A software adapter takes some time to compile the solver.
describe.runIf(await hasWebGpu())('the webgpu engine', { timeout: 300_000 }, () => itPassesTheSuite('webgpu'));
