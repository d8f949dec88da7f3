import { expect, test } from 'vitest';
import { wasm } from '../../src/engines/wasm/runner.js';
import { interpret } from '../../src/kernel/interpreter.js';
import { adjointOf, EVERY_KIND, EVERY_SOFT_KIND, sharedBatch } from './support.js';

const SHAPES = [
  EVERY_KIND,
  { variables: 1 },
  { variables: 2, inequalities: 9 },
  { variables: 9, quadratics: 2 },
  EVERY_SOFT_KIND,
  { variables: 2, inequalities: 9, soft: true },
  { variables: 3, inequalities: 4, twoSided: true },
];

// The interpreter throws where a program leaves an array, and fills the work array with garbage first.
function expectSameBits(outputsOf) {
  const expected = outputsOf((job) => wasm.run(job, {}));
  expect(Object.values(expected).every((data) => data.every(Number.isFinite))).toBe(true);
  for (const options of [{}, { lanes: 4, specialised: true }, { lanes: 8, garbage: 1e9 }]) {
    expect(outputsOf((job) => interpret(job, options))).toEqual(expected);
  }
}

test.each(SHAPES)('the adjoint of %j has the same bits whatever the lanes, the tuning and the garbage', (shape) =>
  expectSameBits(adjointOf(shape)),
);

test.each([EVERY_KIND, EVERY_SOFT_KIND])('so has the adjoint of a batch that shares %j', (shape) =>
  expectSameBits(adjointOf(shape, sharedBatch)),
);
