import { expect } from 'vitest';
import { gradients, jacobian, solve } from '../../src/arrays.js';
import { expectClose } from '../solver/close.js';
import { seeded } from '../support/random.js';
import { numbersByLabel } from '../support/structured.js';

/** For every field, a random mix of the Jacobian's rows is the gradient of that mix of x. */
export function expectAsGradients(problem, solveOptions, within: number, labels?: string[]) {
  const result = solve(problem, solveOptions);
  const options = { engine: solveOptions.engine, threads: 1 };
  const { data: x, shape } = result.x;
  const mix = seeded(4).vector(x.length);
  const wanted = numbersByLabel(gradients(problem, result, { x: { data: mix, shape } }, options));
  expect(result.counts.solved).toBeGreaterThan(0);
  for (const label of labels ?? Object.keys(wanted)) {
    const { data, shape: own } = jacobian(problem, result, label, options);
    expect(own.slice(0, shape.length), label).toEqual(shape);
    const [size, gradient] = [data.length / x.length, wanted[label].data];
    const mixed = new Float64Array(gradient.length);
    const stride = gradient.length > size ? size : 0;
    mix.forEach((share, row) => {
      const start = Math.floor(row / shape.at(-1)!) * stride;
      for (let k = 0; k < size; k++) mixed[start + k] += share * data[row * size + k];
    });
    expectClose(mixed, gradient, within * Math.hypot(1, ...gradient.subarray(0, 1000)));
  }
}
