// A seeded solo program of flat loops, whose accesses often overlap. Its numbers stay whole, so no order of sums shows.

import { UNIFORM_PORT, type Job } from '../../src/kernel/job.js';
import * as k from '../../src/kernel/language.js';
import { spreadLoops } from '../../src/kernel/solo/spread.js';
import type { Precision } from '../../src/problem/types.js';
import { seeded, times } from '../support/random.js';

const [LENGTH, LOOPS, LONGEST] = [200, 40, 21];

export function randomLoops(seed: number, precision: Precision): Job {
  const Real = precision === 'float64' ? Float64Array : Float32Array;
  const random = seeded(seed);
  const small = (length: number) => Real.from(times(length, () => Math.floor(random.uniform() * 9) - 4));
  const stream = (data: Float64Array | Float32Array) => ({ data, size: data.length, stride: data.length });
  const layout = new k.WorkLayout({ numbers: LENGTH, results: 5 * LOOPS });
  const [numbers, results] = [layout.vector('numbers', LENGTH), layout.vector('results', 5 * LOOPS)];
  const [sizes, workSize] = [layout.sizes(), layout.workSize];
  return {
    ...{ kernel: 'randomLoops', shapeKey: `${seed}`, precision, count: 1, sizes, workSize, cost: 1e10 },
    settings: { zero: 0 },
    inputs: { numbers: stream(small(LENGTH)), [UNIFORM_PORT]: { ...stream(small(LENGTH)), stride: 0 } },
    outputs: { numbers: stream(new Real(LENGTH)), results: stream(new Real(5 * LOOPS)) },
    build({ soloBytes }) {
      const solo = soloBytes && soloBytes / Real.BYTES_PER_ELEMENT;
      const program = k.buildProgram({ precision, unroll: 0, solo, sizes }, () => {
        k.read('numbers', numbers);
        for (let loop = 0; loop < LOOPS; loop++) describeLoop(seed * LOOPS + loop, numbers, results.row(loop, 5));
        k.write('numbers', numbers);
        k.write('results', results);
      });
      return solo ? spreadLoops(program) : program;
    },
  };
}

function describeLoop(seed: number, numbers: k.Vector, results: k.Vector): void {
  const random = seeded(seed);
  const below = (end: number) => Math.floor(random.uniform() * end);
  const pick = <T>(items: T[]) => items[below(items.length)];
  /** Half of them are known only at run time. */
  const given = (value: number) => (below(2) ? k.index(value) : k.setting('zero').add(value).largestLane());
  const place = () => {
    const [first, step] = [given(pick([0, 90]) + pick([0, 0, below(10)])), pick([0, 1, 1, 1, 1, 1, 3])];
    return (i: k.Index) => first.add(i.mul(step));
  };
  const [one, other, shared, target] = times(4, place);
  const [sum, most, least] = [k.variable(3), k.variable(-2), k.variable(2)];
  const [all, some] = [k.maskVariable(true), k.maskVariable(false)];
  const [stores, twist] = [below(3) > 0, below(12)];
  k.loop(given(below(4)), given(below(LONGEST + 1)), (i) => {
    const [a, b] = [numbers.get(one(i)), numbers.get(other(i))];
    const c = new k.UniformVector(k.index(0), k.index(LENGTH)).get(shared(i));
    sum.addProduct(a, c);
    sum.setWhere(b.gt(0), sum.sub(i.mul(2).toNumber()));
    most.raiseTo(a.add(b));
    least.set(least.min(b.mul(c)));
    all.require(a.add(c).lt(7));
    some.set(some.or(b.add(c).gt(6)));
    // Each of these needs the passes in their order.
    if (twist === 0) most.set(most.add(1));
    if (twist === 1) least.setWhere(a.gt(b), c);
    if (twist === 2) sum.set(a.sub(sum));
    const stored = twist === 3 ? sum : a.sub(b).add(c);
    if (stores) numbers.set(target(i), stored.min(4).max(-4).add(0));
  });
  [sum, most, least, all.select(1, 0), some.select(1, 0)].forEach((value, at) => results.set(at, value.add(0)));
}
