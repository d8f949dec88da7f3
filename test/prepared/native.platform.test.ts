import { describe, expect, test } from 'vitest';
import { prepare } from '../../src/arrays.js';
import { lacks } from '../engines/native/tools.js';
import { garbageOfCalls, MOST_BYTES_A_CALL } from './garbage.js';
import { expectLoopToAgree, expectWarmUntilReset, filters, LOOPS } from './loops.js';

const NATIVE = { engine: 'native' } as const;

describe.skipIf(lacks('cc'))('a solver that is prepared on native', () => {
  test.each(['a safety filter', 'a batch whose shared matrix and bound vary', 'every structured field, with cones'])(
    'agrees with solve on %s',
    (name) => expectLoopToAgree(LOOPS[name](), NATIVE),
  );

  test('agrees with solve on two threads', () => expectLoopToAgree(filters(1200), { ...NATIVE, threads: 2 }, 8));

  test('starts from the last answer until a reset', () => expectWarmUntilReset(filters(5), NATIVE));

  test('leaves no garbage', async () => {
    for (const bytes of await garbageOfCalls('native')) expect(bytes).toBeLessThan(MOST_BYTES_A_CALL);
  });

  test('is what auto takes for a long batch, and only for that', () => {
    const engines = [filters(5), filters(20_000)].map(({ problem, vary }) => prepare(problem, { vary }).solve().engine);
    expect(engines).toEqual(['wasm', 'native']);
  });
});
