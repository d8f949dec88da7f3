import { expect, test } from 'vitest';
import { wasm } from '../../src/engines/wasm/runner.js';
import { interpret } from '../../src/kernel/interpreter.js';
import { adjointOf, EVERY_KIND, sharedBatch } from './support.js';

const SHAPES = [EVERY_KIND, { variables: 1 }, { variables: 2, inequalities: 9 }, { variables: 9, quadratics: 2 }];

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

test('so has the adjoint of a batch that shares its constraints', () =>
  expectSameBits(adjointOf(EVERY_KIND, sharedBatch)));
