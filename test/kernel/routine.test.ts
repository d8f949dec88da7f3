import { describe, expect, test } from 'vitest';
import { wasm } from '../../src/engines/wasm/runner.js';
import { interpret } from '../../src/kernel/interpreter.js';
import type { Job } from '../../src/kernel/job.js';
import * as k from '../../src/kernel/language.js';
import { smallJob, type SmallJob } from './small-job.js';

const X = [
  [1, 2, 3],
  [-4, 5, 6],
];

const jobOf = (kernel: string, body: SmallJob<'x'>['body'], scratch = 0) =>
  smallJob({ kernel, vectors: { x: X }, body, scratch });

const routineNames = (job: Job) => job.build({ specialised: true, unroll: 8 }).routines.map(({ name }) => name);

describe.each<[string, (job: Job) => void]>([
  ['the general program', (job) => interpret(job, { lanes: 2 })],
  ['the specialised program', (job) => interpret(job, { specialised: true })],
  ['wasm', (job) => wasm.run(job, {})],
])('in %s', (_, run) => {
  test('a routine takes numbers, masks, indices and vectors, and gives a record', () => {
    const scaleEntry = k.routine('scaleEntry', (v: k.Vector, i: k.Index, factor: k.Num, lanes: k.Mask) => {
      v.setWhere(i, lanes, v.get(i).mul(factor));
      return { sum: k.dot(v, v), isLarge: v.get(i).gt(10) };
    });
    const { job, answer } = jobOf('parameters', ({ x }) => {
      const first = scaleEntry(x.slice(1, 2), 1, k.num(10), x.get(0).gt(0));
      const second = scaleEntry(x.slice(0, 2), 0, k.num(-3), k.mask(true));
      x.set(1, first.isLarge.select(first.sum, second.sum));
    });
    run(job);
    expect([answer('x', 0), answer('x', 1)]).toEqual([
      [-3, 904, 30],
      [12, 169, 6],
    ]);
  });

  test('scratch outlives the routines that are called in its scope, and is then used again', () => {
    const { job, answer } = jobOf(
      'scratch',
      ({ x }, scratch) => {
        const sumOfSquares = k.routine('sumOfSquares', (v: k.Vector) => {
          const own = scratch.take();
          k.copy(own, v);
          return k.dot(own, own);
        });
        const before = sumOfSquares(x);
        for (const factor of [2, 3]) {
          k.scoped(() => {
            const scaled = scratch.take();
            k.assign(scaled, (i) => x.get(i).mul(factor));
            sumOfSquares(x);
            k.copy(x, scaled);
          });
        }
        x.set(0, before);
      },
      2,
    );
    run(job);
    expect(answer('x', 0)).toEqual([14, 12, 18]);
  });
});

test('a routine is recorded once for each object that it is given', () => {
  const [one, other] = [{ amount: 1 }, { amount: 10 }];
  const add = k.routine('add', (x: k.Vector, { amount }: typeof one) => x.set(0, x.get(0).add(amount)));
  const { job, answer } = jobOf('objects', ({ x }) => [one, other, one].forEach((object) => add(x, object)));
  interpret(job);
  expect(answer('x')[0]).toBe(13);
  expect(routineNames(job)).toEqual(['add', 'add1', 'entry']);
});

const endless: () => void = k.routine('endless', () => endless());

test.each<[string, SmallJob<'x'>['body'], RegExp]>([
  ['more scratch than was reserved', (_, scratch) => scratch.takeMany(2), /needs over 1 of the scratch vectors/],
  ['recursion', () => endless(), /endless calls itself/],
  ['a vector as a result', ({ x }) => k.routine('leak', () => ({ x }))(), /only numbers and masks/],
])('the builder refuses %s', (_, body, message) => {
  expect(() => routineNames(jobOf('refused', body, 1).job)).toThrow(message);
});
