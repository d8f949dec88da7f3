// Problems whose fields are all { data, shape } in float64, and ways to reshape their batches.

import type { Problem, Quadratic, Shaped } from '../problem/types.js';

export type DenseField = Shaped<Float64Array>;

export interface DenseProblem extends Problem<DenseField> {
  quadratic?: Quadratic<DenseField>;
}

/** The number of axes that each field has for one instance. */
const RANKS: Record<string, Record<string, number>> = {
  objective: { a: 2, b: 1, c: 0, center: 1, diagonal: 1 },
  quadratic: { a: 3, b: 2, c: 1, center: 2, diagonal: 2, factor: 3 },
  inequality: { a: 2, b: 1, lower: 1, price: 1 },
  equality: { a: 2, b: 1, price: 1 },
  cone: { a: 3, c: 2 },
  bounds: { lower: 1, upper: 1 },
};

const product = (shape: number[]): number => shape.reduce((size, length) => size * length, 1);

export function filled(shape: number[], entry: (index: number) => number): DenseField {
  const data = new Float64Array(product(shape));
  for (let i = 0; i < data.length; i++) data[i] = entry(i);
  return { data, shape };
}

/** A problem with each field replaced. `batched` says whether the field has a batch axis. */
export function mapFields<F>(
  problem: DenseProblem,
  replace: (field: DenseField, batched: boolean, name: string) => F,
): Problem<F> & { quadratic?: Quadratic<F> } {
  const parts = Object.entries(problem).map(([part, fields]: [string, Record<string, DenseField>]) => {
    const replaced = Object.entries(fields).map(([key, field]) => {
      return [key, replace(field, field.shape.length > RANKS[part][key], `${part}.${key}`)];
    });
    return [part, Object.fromEntries(replaced)];
  });
  return Object.fromEntries(parts);
}

/** The number of instances: 1 if no field has a batch axis. */
export function countOf(problem: DenseProblem): number {
  let count = 1;
  mapFields(problem, ({ shape }, batched) => (count = batched ? shape[0] : count));
  return count;
}

/** The bytes of all fields together. */
export function bytesOf(problem: DenseProblem): number {
  let bytes = 0;
  mapFields(problem, ({ data }) => (bytes += data.byteLength));
  return bytes;
}

/** The instances from `start` up to `end`, as views on the same memory. */
export function sliceOf(problem: DenseProblem, start: number, end: number): DenseProblem {
  return mapFields(problem, (field, batched) => {
    if (!batched) return field;
    const shape = field.shape.slice(1);
    const size = product(shape);
    return { data: field.data.subarray(start * size, end * size), shape: [end - start, ...shape] };
  });
}

/** Instance i alone, without a batch axis. */
export function instanceOf(problem: DenseProblem, i: number): DenseProblem {
  return mapFields(sliceOf(problem, i, i + 1), (field, batched) =>
    batched ? { data: field.data, shape: field.shape.slice(1) } : field,
  );
}

function tiled(source: Float64Array, shape: number[]): DenseField {
  const data = new Float64Array(product(shape));
  for (let at = 0; at < data.length; at += source.length) data.set(source.subarray(0, data.length - at), at);
  return { data, shape };
}

/** A batch of `count` that repeats the given instances, each copy in memory of its own. */
export function repeated(pool: DenseProblem, count: number): DenseProblem {
  if (count === countOf(pool)) return pool;
  return mapFields(pool, (field, batched) => (batched ? tiled(field.data, [count, ...field.shape.slice(1)]) : field));
}

/** The same batch, with every shared constraint field copied to each instance. */
export function withCopiedConstraints(problem: DenseProblem): DenseProblem {
  const count = countOf(problem);
  return mapFields(problem, (field, batched, name) =>
    batched || name.startsWith('objective') ? field : tiled(field.data, [count, ...field.shape]),
  );
}

/** The same batch, as the user of a float32 engine would hold it. */
export function inFloat32(problem: DenseProblem): Problem<Shaped<Float32Array>> {
  return mapFields(problem, ({ data, shape }) => ({ data: new Float32Array(data), shape }));
}
