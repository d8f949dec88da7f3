import { expect, test } from 'vitest';
import { runExample } from './run-example.js';

test('the policy is safe before and after training, and learns to arrive', async () => {
  const [[before, gapBefore, after, gapAfter]] = await runExample(
    'safety-filter',
    /(\d+) of 36.* (\S+)\n.*: (\d+) of 36.* (\S+)\n/,
  );
  expect(Math.min(gapBefore, gapAfter)).toBeGreaterThanOrEqual(0);
  expect(after).toBeGreaterThanOrEqual(Math.max(32, before + 10));
});

test('the frontier settles all 1,000 caps', async () => {
  const [[solved, infeasible, slope]] = await runExample(
    'frontier',
    /(\d+) caps solved, (\d+) too tight[^]* buys (\S+)/,
  );
  expect([solved, infeasible]).toEqual([939, 61]);
  expect(slope).toBeCloseTo(0.315, 3);
});

test('the ellipses are learned down to the noise', async () => {
  const [[first, last]] = await runExample('learn-ellipsoids', /error ([\d.]+)[^]*error ([\d.]+)/);
  expect(first).toBeGreaterThan(0.3);
  expect(last).toBeLessThan(0.033);
});
