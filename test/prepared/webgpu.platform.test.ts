import { describe, expect, test, vi } from 'vitest';
import { prepare } from '../../src/arrays.js';
import { bindOnWebGpu } from '../../src/engines/webgpu/binding.js';
import { openDevice } from '../../src/engines/webgpu/device.js';
import { selfCheck } from '../../src/methods/self-check.js';
import { hasWebGpu } from '../support/webgpu.js';
import { itBindsJobs } from './bindings.js';
import { varyingBytes, expectLoopToAgree, expectWarmUntilReset, firstValues, ownRows } from './loops.js';

const WEBGPU = { engine: 'webgpu', precision: 'float32' } as const;

// A software adapter takes some time to compile the solver.
describe.runIf(await hasWebGpu())('a solver prepared on webgpu', { timeout: 300_000 }, () => {
  test('agrees with solve', () => expectLoopToAgree(ownRows(70), WEBGPU, 8));

  itBindsJobs((repeated) => bindOnWebGpu(repeated, selfCheck));

  test('starts from the last answer until a reset', () => expectWarmUntilReset(ownRows(5), WEBGPU));

  test('sends up only what varies, builds nothing, and refuses to block', async () => {
    const loop = ownRows(500);
    const solver = prepare(loop.problem, { ...WEBGPU, vary: loop.vary });
    await solver.ready();
    const { device } = await openDevice();
    const builds = vi.spyOn(device, 'createShaderModule');
    await solver.solveAsync();
    await solver.solveAsync();
    const [writes, allocations] = [vi.spyOn(device.queue, 'writeBuffer'), vi.spyOn(device, 'createBuffer')];
    await solver.solveAsync(firstValues(loop));
    const sent = writes.mock.calls.reduce((bytes, [, , data]) => bytes + data.byteLength, 0);
    // The rest is the dispatch's parameters, which are less than a number an instance.
    expect(sent - varyingBytes(solver)).toBeGreaterThanOrEqual(0);
    expect(sent - varyingBytes(solver)).toBeLessThan(500 * 4);
    for (const made of [builds, allocations]) expect(made).not.toHaveBeenCalled();
    vi.restoreAllMocks();
    expect(() => solver.solve()).toThrow('call solveAsync');
    solver.dispose();
  });
});
