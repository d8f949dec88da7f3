// These need no other software, but take too long for `npm test`. Each claim must hold for each of the five seeds.

import { expect, test } from 'vitest';
import { runExample } from './run-example.js';

test('training through the smoothed program leaves less regret than least squares', async () => {
  const seeds = await runExample('shortest-paths', /([\d.]+)% by least squares, ([\d.]+)% through/);
  expect(seeds).toHaveLength(5);
  for (const [fitted, trained] of seeds) expect(trained).toBeLessThan(0.85 * fitted);
});

test("the controller's weights are found, and its thrusts are the expert's to well within the noise", async () => {
  const seeds = await runExample('learn-controller', /weights (\S+) (\S+) (\S+) (\S+);.* (\S+) before, (\S+) after/);
  expect(seeds).toHaveLength(5);
  for (const numbers of seeds) {
    [2, 0.25, 1, 0.5].forEach((weight, k) => expect(Math.abs(numbers[k] / weight - 1)).toBeLessThan(0.25));
    expect(numbers[4]).toBeGreaterThan(0.05);
    expect(numbers[5]).toBeLessThan(0.01);
  }
});

test('a policy that violates everywhere recovers through a soft filter, and not by crawling', async () => {
  const seeds = await runExample('soft-filter', /(\d+) of 500.*; (\d+) after training, at (\d+)%.*; (\d+) with a hard/);
  expect(seeds).toHaveLength(5);
  for (const [first, last, pace, hard] of seeds) {
    expect([first, hard]).toEqual([500, 500]);
    expect(last).toBeLessThanOrEqual(5);
    expect(pace).toBeGreaterThan(70);
  }
});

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
