import { describe, expect, test } from 'vitest';
import { wasm } from '../../src/engines/wasm/runner.js';
import { interpret } from '../../src/kernel/interpreter.js';
import * as k from '../../src/kernel/language.js';
import { dot, multiply, seeded, times } from '../support/random.js';
import { outputsOf } from './random-program.js';
import { smallJob, type SmallJob } from './small-job.js';

const TUNINGS = [1, 3, 8, 100].map((unroll) => ({ specialised: true, unroll }));

/** One instance's answers, once every tuning of the interpreter and both kinds of Wasm kernel have given the same bits. */
function run<Name extends string>(kernel: string, given: Record<Name, number[]>, body: SmallJob<Name>['body']) {
  const vectors = Object.fromEntries(Object.entries(given).map(([name, vector]) => [name, [vector]]));
  const make = (cost = 1) => smallJob({ kernel, vectors: vectors as Record<Name, number[][]>, body, cost });
  const reference = make();
  interpret(reference.job);
  for (const tuning of TUNINGS) {
    const { job } = make();
    interpret(job, tuning);
    expect(outputsOf(job), `unroll ${tuning.unroll}`).toEqual(outputsOf(reference.job));
  }
  for (const { job } of [make(1), make(1e9)]) {
    wasm.run(job, {});
    expect(outputsOf(job), `cost ${job.cost}`).toEqual(outputsOf(reference.job));
  }
  // Without register blocks, sums are added in another order.
  const unblocked = make();
  interpret(unblocked.job, { specialised: true, unroll: 0 });
  for (const name of Object.keys(given) as Name[]) expect(unblocked.answer(name)).toEqual(near(reference.answer(name)));
  return reference.answer;
}

const near = (values: number[]) => values.map((value) => expect.closeTo(value, 9));
const pack = (matrix: number[][]) => matrix.flatMap((row, i) => row.slice(0, i + 1));
const unpackUnitLower = (packed: number[], n: number) =>
  times(n, (i) => times(n, (j) => (j < i ? packed[(i * (i + 1)) / 2 + j] : Number(i === j))));
const transposed = (matrix: number[][]) => matrix.map((_, i) => matrix.map((row) => row[i]));

describe.each(times(13, (i) => i + 1))('size %i', (n) => {
  const random = seeded(n);
  const [u, v, matrix] = [random.vector(n), random.vector(n), random.semidefinite(n)];

  test('vector arithmetic', () => {
    const answer = run('vectors', { u, v, kept: u, taken: u, filled: u, scalars: [0, 0, 0] }, (work) => {
      work.scalars.set(0, k.dot(work.u, work.v));
      work.scalars.set(1, k.maxNorm(work.v));
      work.scalars.set(2, k.maxNorm(work.v, 100));
      k.copyWhere(k.mask(false), work.kept, work.v);
      k.copyWhere(k.mask(true), work.taken, work.v);
      k.fill(work.filled, 7);
      k.addScaled(work.u, k.num(-2), work.v);
      k.copy(work.v, work.kept);
    });
    expect(answer('scalars')).toEqual(near([dot(u, v), Math.max(...v.map(Math.abs)), 100]));
    expect(answer('u')).toEqual(u.map((entry, i) => entry - 2 * v[i]));
    expect([answer('kept'), answer('taken'), answer('v'), answer('filled')]).toEqual([u, v, u, u.map(() => 7)]);
  });

  test('loops visit each index once, in order', () => {
    const zeros = u.map(() => 0);
    const answer = run('loops', { forwards: zeros, blocks: zeros, stepped: zeros }, (work) => {
      const clock = k.variable(0);
      const stamp = (vector: k.Vector) => (i: k.Index) => {
        clock.set(clock.add(1));
        vector.set(i, clock);
      };
      k.each(work.forwards.length, stamp(work.forwards));
      k.eachBlock(work.blocks.length, 4, (block) => block.forEach(stamp(work.blocks)));
      k.range(1, work.stepped.length, stamp(work.stepped), 3);
    });
    expect(answer('forwards')).toEqual(times(n, (i) => i + 1));
    expect(answer('blocks')).toEqual(times(n, (i) => n + i + 1));
    expect(answer('stepped')).toEqual(times(n, (i) => (i % 3 === 1 ? 2 * n + (i + 2) / 3 : 0)));
  });

  test('packSymmetric', () => {
    const full = times(n, () => random.vector(n));
    const answer = run('pack', { full: full.flat(), packed: pack(matrix), u }, (work) => {
      const sum = k.variable(0);
      k.packSymmetric(work.packed, work.full, work.u.length, (entries) =>
        entries.forEach((entry) => sum.set(sum.add(entry))),
      );
      work.u.set(0, sum);
    });
    expect(answer('packed')).toEqual(pack(full.map((row, i) => row.map((entry, j) => (entry + full[j][i]) / 2))));
    expect(answer('u')[0]).toBeCloseTo(
      full.flat().reduce((sum, entry) => sum + entry),
      9,
    );
  });

  test('addProduct', () => {
    const answer = run('product', { matrix: pack(matrix), u, v, sizes: u }, (work) => {
      k.addProduct(work.u, work.matrix, work.v);
      k.addProduct(work.sizes, work.matrix, work.v, (entry) => entry.abs());
    });
    expect(answer('u')).toEqual(near(matrix.map((row, i) => u[i] + dot(row, v))));
    expect(answer('sizes')).toEqual(near(matrix.map((row, i) => u[i] + dot(row.map(Math.abs), v))));
  });

  test('factorise, and the solves with its factor', () => {
    const given = { factor: pack(matrix), seen: u, whole: u, upper: u, a: u, b: v, c: v };
    const answer = run('factor', given, (work) => {
      const order = work.whole.length;
      k.factorise(work.factor, order, (pivot, entry, i) => {
        work.seen.set(i, entry);
        return pivot;
      });
      k.solveFactored(work.factor, order, work.whole);
      k.solveUpper(work.factor, order, work.upper);
      k.solveLower(work.factor, order, [work.a, work.b, work.c]);
    });
    const lower = unpackUnitLower(answer('factor'), n);
    const pivots = times(n, (i) => 1 / answer('factor')[(i * (i + 3)) / 2]);
    const rebuilt = lower.map((row) =>
      multiply(
        lower,
        times(n, (j) => row[j] * pivots[j]),
      ),
    );
    expect(rebuilt.flat()).toEqual(near(matrix.flat()));
    expect(answer('seen')).toEqual(matrix.map((row, i) => row[i]));
    expect(multiply(matrix, answer('whole'))).toEqual(near(u));
    expect(multiply(transposed(lower), answer('upper'))).toEqual(near(u));
    expect((['a', 'b', 'c'] as const).map((name) => multiply(lower, answer(name)))).toEqual([u, v, v].map(near));
  });
});
