import { expect } from 'vitest';
import { run } from './folders.js';

/** Each build takes the tour in a process of its own, since both register the same layer with TensorFlow.js. */
export async function expectBuildsToAgree(engine: 'wasm' | 'webgpu') {
  const tour = async (build: string) => {
    const { stdout } = await run('.', [process.execPath, '--import', 'tsx', 'test/package/tour.ts', build, engine]);
    return JSON.parse(stdout);
  };
  const [browser, node] = await Promise.all([tour('browser'), tour('node')]);
  expect(browser).toEqual(node);
}
