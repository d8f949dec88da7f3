// The batches of the applications. They use more kinds of field than those of `qpqc bench`.

import type { Sparse } from '../../src/problem/types.js';
import { seededRandom } from '../../src/bench/random.js';
import { filled, type DenseField, type DenseProblem } from '../workloads.js';

type Some<Key extends string> = Partial<Record<Key, DenseField>>;

/** Always shared by the batch. */
export interface SparseField extends Sparse<DenseField> {
  indices: DenseField;
}

export interface Batch {
  objective: { b: DenseField } & Some<'a' | 'center' | 'diagonal'>;
  quadratic?: { c: DenseField } & Some<'a' | 'b' | 'diagonal' | 'factor'>;
  inequality?: { a: DenseField; b: DenseField } & Some<'lower' | 'price'>;
  equality?: { a: DenseField | SparseField; b: DenseField } & Some<'price'>;
  /** |a x| <= c'x */
  cone?: { a: DenseField; c: DenseField };
  bounds?: Some<'lower' | 'upper'>;
}

/** For the functions that slice a batch: they pass a shared field on as it is, so it may be sparse. */
export const sliceable = (batch: Batch): DenseProblem => batch as DenseProblem;

export const matrix = (rows: number, columns: number, entry: (i: number, j: number) => number): DenseField =>
  filled([rows, columns], (k) => entry(Math.floor(k / columns), k % columns));

export const constant = (length: number, value: number): DenseField => filled([length], () => value);

export const box = (n: number, limit: number): Batch['bounds'] => ({
  lower: constant(n, -limit),
  upper: constant(n, limit),
});

/** The steps that a control loop takes before its situation jumps to a new one. */
export const EPISODE_STEPS = 25;

/** Each instance becomes an episode, in which every number moves by about 1% a step. */
export function inEpisodes({ data, shape: [count, ...inner] }: DenseField, seed: number): DenseField {
  const [size, { normal }] = [data.length / count, seededRandom(seed)];
  const steps = new Float64Array(data.length * EPISODE_STEPS);
  for (let episode = 0; episode < count; episode++) {
    let now = data.subarray(episode * size, (episode + 1) * size);
    for (let step = 0; step < EPISODE_STEPS; step++) {
      steps.set(now, (episode * EPISODE_STEPS + step) * size);
      now = now.map((value) => value * (1 + 0.01 * normal()));
    }
  }
  return { data: steps, shape: [count * EPISODE_STEPS, ...inner] };
}
