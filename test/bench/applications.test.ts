import { describe, expect, test } from 'vitest';
import { inEpisodes, sliceable } from '../../bench/applications/batch.js';
import { boxed, simplex } from '../../bench/applications/boxes.js';
import { condensedControl, softControl } from '../../bench/applications/condensed-control.js';
import { instanceAt } from '../../bench/applications/instance.js';
import { judge } from '../../bench/applications/judge.js';
import { factorPortfolio, robustPortfolio, tradingFees } from '../../bench/applications/portfolios.js';
import { contactForces, softFilter } from '../../bench/applications/robots.js';
import { sparseControl } from '../../bench/applications/sparse-control.js';
import { startDaqp } from '../../bench/daqp.js';
import { conicPeer } from '../../bench/peers.js';
import { filled } from '../../bench/workloads.js';
import { solve } from '../../src/arrays.js';

const COUNT = 6;

const BATCHES = {
  box: () => boxed(5, COUNT, 'own'),
  simplex: () => simplex(5, COUNT),
  control: () => condensedControl(3, COUNT),
  'soft control': () => softControl(6, COUNT),
  'sparse control': () => sparseControl(3, COUNT),
  'soft filter': () => softFilter(COUNT),
  'trading fees': () => tradingFees(COUNT),
  'contact forces': () => contactForces(COUNT),
  'robust portfolio': () => robustPortfolio(COUNT),
  'factor portfolio': () => factorPortfolio(COUNT),
};

describe.each(Object.entries(BATCHES))('%s', (_, make) => {
  const solved = () => {
    const batch = make();
    const result = solve(sliceable(batch), { engine: 'wasm' });
    return Array.from({ length: COUNT }, (_, i) => ({ instance: instanceAt(batch, i), ...result.at(i) }));
  };

  test('passes the judge, and Clarabel agrees', async () => {
    const sample = solved();
    for (const answer of sample) expect(judge(answer.instance, answer)).toBeLessThan(1e-7);
    expect((await conicPeer('Clarabel', sample)).accuracy.error).toBeLessThan(1e-6);
  });

  test("is refused with an x that is off, another instance's answer, or no verdict", () => {
    const [{ instance, ...answer }, other] = solved();
    for (const change of [1e-4, NaN]) {
      const x = answer.x.map((value) => value + change);
      expect(() => judge(instance, { ...answer, x })).toThrow('misses the optimality conditions');
    }
    expect(() => judge(instance, other)).toThrow('misses the optimality conditions');
    expect(() => judge(instance, { ...answer, status: 'inaccurate' })).toThrow('is inaccurate');
  });
});

test.each([
  ['above the price', 1, 1],
  ['below the price of a broken row', 1.75, 0.25],
])('minimising x^2/2 - 2x with x <= 1 at a price of 0.5 refuses a multiplier %s', (_, x, y) => {
  const one = (shape, value) => filled(shape, () => value);
  const inequality = { a: one([1, 1], 1), b: one([1], 1), price: one([1], 0.5) };
  const instance = instanceAt({ objective: { a: one([1, 1], 1), b: one([1], -2) }, inequality }, 0);
  const verdict = (x, y) => {
    const multipliers = { quadratic: [], inequality: [y], equality: [], lower: [0], upper: [0] };
    return judge(instance, { status: 'solved', iterations: 1, x: [x], multipliers });
  };
  expect(verdict(1.5, 0.5)).toBe(0);
  expect(() => verdict(x, y)).toThrow('misses');
});

test('an episode starts from its instance and moves a little at each step', () => {
  const { data, shape } = inEpisodes(
    filled([2, 1], (k) => k + 1),
    1,
  );
  expect([shape, data[0], data[25]]).toEqual([[50, 1], 1, 2]);
  expect(data[1]).not.toBe(1);
  expect(data[1]).toBeCloseTo(1, 1);
});

test('a Python that is named for DAQP and cannot run is an error', () =>
  expect(startDaqp('no-such-python')).rejects.toThrow('QPQC_BENCH_PYTHON: no-such-python cannot run DAQP'));
