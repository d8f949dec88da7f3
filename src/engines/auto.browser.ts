import type { JobRunner } from './runner.js';
import { wasm } from './wasm/runner.js';

export const chooseAutomatically = (): JobRunner => wasm;
