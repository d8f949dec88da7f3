import { expect, test } from 'vitest';
import { interpret } from '../../src/kernel/interpreter.js';
import * as k from '../../src/kernel/language.js';
import { LANE_OPERATIONS } from '../../src/kernel/program.js';
import { outputsOf, randomJob } from './random-program.js';
import { smallJob } from './small-job.js';

test('random programs hold every statement, expression and operation', () => {
  const used = new Set<string>();
  for (let seed = 0; seed < 10; seed++) {
    JSON.stringify(randomJob(seed).build({ specialised: false, unroll: 8 }), (key, value) => {
      if (key === 'kind' || key === 'operation') used.add(value);
      return value;
    });
  }
  const statements = 'let variable assign store for while if call read write gather scatter combine';
  const expressions = 'number mask lane index toNumber load uniform size setting fresh product quotient less';
  expect(used).toEqual(new Set([...`${statements} ${expressions}`.split(' '), ...Object.keys(LANE_OPERATIONS)]));
});

test('answers depend on neither lanes, tuning nor what the work array held', () => {
  for (let seed = 0; seed < 26; seed++) {
    const [plain, other] = [randomJob(seed), randomJob(seed)];
    interpret(plain);
    interpret(other, { lanes: 2 + (seed % 7), garbage: 1e30, specialised: true, unroll: seed % 5 });
    expect(outputsOf(other), `seed ${seed}`).toEqual(outputsOf(plain));
    expect(outputsOf(plain).state.every(Number.isFinite)).toBe(true);
  }
});

function outOfScope(x: k.Vector) {
  let inner!: k.Num;
  k.loop(0, x.length, (i) => (inner = x.get(i)));
  x.set(0, inner);
}

test.each<[string, (x: k.Vector) => void, RegExp]>([
  ['a store past the end', (x) => x.set(3, 0), /place in the work array .* but is 7/],
  ['a load before the start', (x) => x.get(x.at.mul(-1).sub(1)), /place in the work array .* but is -1/],
  ['a read past its instance', (x) => k.read('x', x, 1), /place in an instance of x/],
  ['a row outside the table', (x) => k.gather(x.slice(0, 1), x, k.num(5)), /place in the work array/],
  ['a row that is not whole', (x) => k.gather(x.slice(0, 1), x, k.num(1.5)), /a row must be a whole number/],
  ['overlapping ranges', (x) => k.scatter(x.slice(0, 2), x, k.num(1), 1), /overlap/],
  ['a negative product', (x) => x.length.sub(5).mul(x.length), /a product must be/],
  ['a port that the job lacks', (x) => new k.UniformVector(x.at, x.length).get(0), /no port named uniform/],
  ['a value outside its block', outOfScope, /in scope/],
])('throws on %s', (_, body, message) => {
  const { job } = smallJob({ kernel: 'faulty', vectors: { x: [[1, 2, 3]] }, body: ({ x }) => body(x) });
  expect(() => interpret(job)).toThrow(message);
});
