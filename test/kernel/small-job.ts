import type { Job } from '../../src/kernel/job.js';
import * as k from '../../src/kernel/language.js';
import type { Precision } from '../../src/problem/types.js';

export interface SmallJob<Name extends string> {
  /** Must differ between different bodies. */
  kernel: string;
  precision?: Precision;
  /** Each vector's numbers, by instance. All are read before the body, and written after it. */
  vectors: Record<Name, number[][]>;
  body: (work: Record<Name, k.Vector>, scratch: k.Scratch) => void;
  /** How many scratch vectors there are, each as long as the first vector. */
  scratch?: number;
  cost?: number;
  spareWork?: number;
}

/** A job that changes some named vectors, and a function that gives their values once it has run. */
export function smallJob<Name extends string>(described: SmallJob<Name>) {
  const { kernel, precision = 'float64', vectors, body, cost = 1, spareWork = 0 } = described;
  const Real = precision === 'float64' ? Float64Array : Float32Array;
  const names = Object.keys(vectors) as Name[];
  const count = vectors[names[0]].length;
  const byName = <T>(make: (name: Name) => T) => Object.fromEntries(names.map((name) => [name, make(name)]));
  const lengths = byName((name) => vectors[name][0].length);
  const stream = (name: Name, data: Float64Array | Float32Array) => ({
    data,
    size: lengths[name],
    stride: lengths[name],
  });
  const layout = new k.WorkLayout(lengths);
  const scratch = layout.scratch('scratch vectors', lengths[names[0]], described.scratch ?? 0);
  const work = byName((name) => layout.vector(name, lengths[name])) as Record<Name, k.Vector>;
  const [sizes, workSize] = [layout.sizes(), layout.workSize];

  const main = () => {
    for (const name of names) k.read(name, work[name]);
    body(work, scratch);
    for (const name of names) k.write(name, work[name]);
  };
  const job: Job = {
    kernel,
    shapeKey: Object.values(lengths).join(),
    precision,
    count,
    inputs: byName((name) => stream(name, Real.from(vectors[name].flat()))),
    outputs: byName((name) => stream(name, new Real(count * lengths[name]))),
    sizes,
    settings: {},
    workSize: workSize + spareWork,
    cost,
    build: ({ specialised, unroll }) =>
      k.buildProgram({ precision, unroll, sizes: specialised ? sizes : undefined }, main),
  };
  const answer = (name: Name, instance = 0) =>
    Array.from(job.outputs[name]!.data.subarray(instance * lengths[name], (instance + 1) * lengths[name]));
  return { job, answer };
}
