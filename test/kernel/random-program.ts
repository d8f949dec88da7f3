// Seeded random kernels that use every statement and operation, for comparing any runner with the interpreter:
//
//   const [expected, actual] = [randomJob(seed, options), randomJob(seed, options)];
//   interpret(expected);
//   runner.run(actual, {});
//   expect(outputsOf(actual)).toEqual(outputsOf(expected));
//
// An instance's answers depend on neither the number of lanes, nor the tuning, nor whether mulAdd is fused.

import { UNIFORM_PORT, type Job } from '../../src/kernel/job.js';
import * as k from '../../src/kernel/language.js';
import { spreadLoops } from '../../src/kernel/solo/spread.js';
import type { Precision } from '../../src/problem/types.js';
import { seeded, times } from '../support/random.js';

export interface RandomJobOptions {
  precision?: Precision;
  count?: number;
  /** Of its vectors. */
  length?: number;
  /** Roughly how many random steps the program has. */
  steps?: number;
  /** Engines specialise, cut chunks and start threads by this. */
  cost?: number;
  /** For WGSL, whose division and square root are inexact: only ever takes exact ones. */
  exactDivision?: boolean;
  /** With a count of 1: it is a solo program, where the runner takes those. */
  solo?: boolean;
}

const TABLE_ROWS = 3;
const MOST_TERMS = 2;
const SPECIALS = [NaN, Infinity, -Infinity, 0, 1.5];

export function randomJob(seed: number, options: RandomJobOptions = {}): Job {
  const { precision = 'float64', count = 11, steps = 60, cost = 1000, exactDivision = false } = options;
  const random = seeded(seed);
  const { length: n = 1 + (seed % 13) } = options;
  const Real = precision === 'float64' ? Float64Array : Float32Array;
  const Other = precision === 'float64' ? Float32Array : Float64Array;
  const stream = <Data>(data: Data, size: number, stride = size) => ({ data, size, stride });
  const pickSpecial = () => SPECIALS[Math.floor(random.uniform() * SPECIALS.length)];
  const inputs = {
    own: stream(Real.from(random.vector(count * (n + 2))), n + 2),
    converted: stream(Other.from(random.vector(count * n)), n),
    shared: stream(Real.from(random.vector(n)), n, 0),
    [UNIFORM_PORT]: stream(Real.from(random.vector(TABLE_ROWS * n)), TABLE_ROWS * n, 0),
    special: stream(Real.from(times(count, pickSpecial)), 1),
  };
  const outputs = {
    state: stream(new Real(count * (TABLE_ROWS + 2) * n), (TABLE_ROWS + 2) * n),
    whole: stream(new Int32Array(count * n), n),
    flags: stream(new Real(count * 3), 3),
  };
  const strides = Object.entries({ ...inputs, ...outputs }).map(([name, { stride }]) => [name, stride]);
  const layout = new k.WorkLayout({ ...Object.fromEntries(strides), absent: undefined });
  const work = reserve(layout, n);
  const [sizes, workSize] = [layout.sizes(), layout.workSize];

  const letters = `${seed}x${steps}`.replace(/\d/g, (digit) => 'abcdefghij'[Number(digit)]);
  return {
    kernel: `random${letters}${exactDivision ? 'Exact' : ''}`,
    shapeKey: `${n}${options.solo ? ' solo' : ''}`,
    precision,
    count,
    inputs,
    outputs,
    sizes,
    settings: { scale: 0.3, shift: -1.25 },
    workSize,
    cost,
    build({ specialised, unroll, movable, soloBytes }) {
      const solo = options.solo && specialised && soloBytes ? soloBytes / Real.BYTES_PER_ELEMENT : undefined;
      const program = k.buildProgram({ precision, unroll, movable, solo, sizes: specialised ? sizes : undefined }, () =>
        describeProgram(work, seed, steps, exactDivision),
      );
      return solo ? spreadLoops(program) : program;
    },
  };
}

/** The outputs as plain arrays, with -0 as 0 unless `signedZeros` is set. */
export function outputsOf(job: Job, signedZeros = true): Record<string, number[]> {
  const plain = (data: ArrayLike<number>) => Array.from(data, (value) => (signedZeros ? value : value + 0));
  return Object.fromEntries(Object.entries(job.outputs).map(([name, stream]) => [name, plain(stream?.data ?? [])]));
}

/** What a block can see. Each value is finite, and below 8 in size. `active` holds the lanes that may change. */
interface Scope {
  numbers: k.Num[];
  variables: k.Variable[];
  masks: k.Mask[];
  /** Each lies from 0 to n - 1. */
  places: k.Index[];
  active: k.Mask;
  depth: number;
}

const reserve = (layout: k.WorkLayout, n: number) => ({
  a: layout.vector('a', n),
  b: layout.vector('b', n),
  table: layout.vector('table', TABLE_ROWS * n),
  shared: layout.vector('shared', n),
  terms: layout.vector('terms', k.Terms.lengthFor(MOST_TERMS)),
  flags: layout.vector('flags', 3),
});

function describeProgram(work: ReturnType<typeof reserve>, seed: number, steps: number, exactDivision: boolean): void {
  const n = () => work.a.length;
  const uniform = () => new k.UniformVector(k.index(0), work.table.length);
  /** To a multiple of 1/64: a product of two is then exact, so fusing changes nothing. */
  const coarse = (x: k.Num) =>
    x
      .mul(64)
      .round()
      .mul(1 / 64);
  /** Wraps into [-4, 4], and keeps the low bits. Tiny values go, since a GPU may flush them. */
  const tame = (x: k.Num) => {
    const wrapped = x.sub(x.mul(0.125).round().mul(8));
    return wrapped.abs().lt(1e-6).select(0, wrapped);
  };
  const wholeBelow = (x: k.Num, end: number) =>
    x
      .abs()
      .round()
      .min(end - 1);
  const newScope = (active: k.Mask, places: k.Index[], depth: number): Scope => ({
    numbers: [work.a.get(0), work.b.get(n().sub(1)), k.setting('scale'), k.setting('shift')],
    variables: [k.variable(work.shared.get(0))],
    masks: [work.a.get(0).lt(0), k.mask(true), k.mask(false)],
    places: [k.index(0), n().sub(1), n().div(2), ...places],
    active,
    depth,
  });

  // A block draws from its own seed, so unrolling it or leaving it out changes nothing else.
  function block(blockSeed: number, outer: Scope, length: number, change: Partial<Scope> = {}): void {
    const random = seeded(blockSeed);
    const below = (end: number) => Math.floor(random.uniform() * end);
    const pick = <T>(items: readonly T[]) => items[below(items.length)];
    const scope = { ...outer, ...change };
    const [numbers, variables, masks] = [[...scope.numbers], [...scope.variables], [...scope.masks]];
    const { places, active, depth } = scope;
    const x = () => (below(4) === 0 ? pick(variables) : pick(numbers.slice(-8)));
    const m = () => pick(masks.slice(-5));
    const cell = () => pick([work.a, work.b, work.table.row(below(TABLE_ROWS), n())]).cell(pick(places));
    const inner = () => {
      const innerSeed = below(1e9);
      return (change: Partial<Scope> = {}) =>
        block(innerSeed, { ...scope, numbers, variables, masks, depth: depth + 1 }, 4, change);
    };

    const numberMakers = [
      () => x().add(x()),
      () => x().sub(x()),
      () => x().mul(x()),
      () => x().div(exactDivision ? wholeBelow(x(), 4).exp2() : x().abs().add(0.3)),
      () => (exactDivision ? wholeBelow(x(), 4).mul(2).exp2() : x().abs()).sqrt(),
      () => x().neg(),
      () => x().min(x()),
      () => x().max(x()),
      () => x().mulAdd(coarse(x()), coarse(x())),
      () => x().mulSub(coarse(x()), coarse(x())),
      () => x().mul(2).round().mul(0.5).round(),
      () => x().exponent().mul(0.3),
      () => x().round().exp2(),
      () => m().select(x(), x()),
      () => m().select(x(), 0),
      () => m().select(0, x()),
      () => m().select(random.normal(), x()),
      () => cell().get(),
      () => work.shared.get(pick(places)),
      () => uniform().row(below(TABLE_ROWS), n()).get(pick(places)),
      () => pick(places).mul(pick(places)).sub(pick(places).div(3)).sub(2).toNumber(),
      () => pick(places).sub(2).lt(pick(places)).toNumber(),
    ];
    const maskMakers = [
      () => x().lt(x()),
      () => x().le(x()),
      () => x().round().eq(x().round()),
      () => x().round().ne(x().round()),
      () => m().not(),
      () => m().and(m()),
      () => m().or(m()),
      () => m().andNot(m()),
    ];
    const simpleSteps = [
      () => variables.push(k.variable(x())),
      () => pick(variables).setWhere(active, x()),
      () => {
        const flag = k.maskVariable(m());
        flag.require(m());
        masks.push(flag);
      },
      () => {
        const length = n().sub(pick(places));
        const [row, own] = [wholeBelow(x(), TABLE_ROWS), pick([work.a, work.b]).slice(0, length)];
        const move = pick([k.gather, k.scatter, () => k.gather(own, uniform(), row, n())]);
        // These have no mask, so they only run where every lane does.
        if (active === everyLane) move(own, work.table, row, n());
      },
      () => {
        const terms = new k.Terms(work.terms);
        terms.size.set(wholeBelow(x(), MOST_TERMS + 1));
        for (let term = 0; term < MOST_TERMS; term++) {
          terms.row(term).set(wholeBelow(x(), TABLE_ROWS));
          // A product with a power of 2 is exact.
          terms.weight(term).set(wholeBelow(x(), 3).neg().exp2());
        }
        const own = pick([work.a, work.b]).slice(0, n().sub(pick(places)));
        if (active !== everyLane) return;
        k.combine(own, uniform(), terms, n());
        k.assign(own, (i) => tame(own.get(i)));
      },
    ];
    const nestedSteps = [
      () => {
        const [body, repeat, step] = [inner(), pick([k.loop, k.range]), 1 + below(3)];
        const [from, to] = [pick([k.index(0), pick(places)]), pick([n(), pick(places), pick(places).sub(2)])];
        repeat(from, to, (i) => body({ places: [...places.slice(1), i, n().sub(i).sub(1)] }), step);
      },
      () => {
        const [body, otherwise] = [inner(), inner()];
        k.when(pick(places).lt(pick(places)), body, otherwise);
      },
      () => {
        const [body, lanes] = [inner(), m().and(active)];
        k.when(lanes, () => body({ active: lanes }));
      },
      () => {
        const [body, left] = [inner(), k.variable(wholeBelow(x(), 4))];
        k.whileAny(
          () => left.gt(0).and(active),
          (busy) => {
            body({ active: busy });
            left.set(left.sub(1));
          },
        );
      },
      () => {
        const [body, passes] = [inner(), wholeBelow(x(), 4)];
        k.loop(0, passes.largestLane(), (i) => body({ active: i.toNumber().lt(passes).and(active) }));
      },
      () => {
        const routineSeed = below(1e9);
        const call = k.routine(`routine${routineSeed}`, (lanes: k.Mask, given: k.Num, ...operands: k.Index[]) => {
          block(routineSeed, newScope(lanes, operands, depth + 1), 5);
          return given.neg();
        });
        numbers.push(call(active, x(), pick(places), pick(places)));
      },
    ];

    for (let step = 0; step < length; step++) {
      masks.push(pick(maskMakers)());
      numbers.push(tame(pick(numberMakers)()));
      const target = cell();
      target.setWhere(active, tame(target.get().add(numbers.at(-1)!)));
      if (below(2) === 0) pick(simpleSteps)();
      if (depth < 3 && below(5) === 0) pick(nestedSteps)();
    }
  }

  k.when(k.isFresh(), () => k.read('shared', work.shared));
  k.when(k.has('absent'), () => k.read('absent', work.a));
  k.read('own', work.a, 2);
  k.read('converted', work.b);
  k.each(TABLE_ROWS, (row) => k.read('own', work.table.row(row, n()), row));
  const everyLane = k.mask(true);
  block(seed + 1e9, newScope(everyLane, [], 0), Math.ceil(steps / 3));

  k.write('state', work.a);
  k.write('state', work.b, n());
  k.write('state', work.table, n().mul(2));
  k.assign(work.b, (i) => work.a.get(i).mul(1000).round());
  k.write('whole', work.b, 0, 'int32');
  k.read('special', work.flags.slice(0, 1));
  const special = work.flags.get(0);
  work.flags.set(1, special.isFinite().select(1, -Infinity));
  work.flags.set(2, special.isNaN().select(NaN, 2));
  k.write('flags', work.flags);
}
