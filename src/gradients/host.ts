// Runs the adjoint on arrays in host memory.

import { checkWorkSize, chooseRunner } from '../methods/runners.js';
import type { JobRunner } from '../engines/runner.js';
import type { Batch } from '../problem/batch.js';
import type { FieldName } from '../problem/layout.js';
import type { Options } from '../problem/options.js';
import { floatArray } from '../problem/solution.js';
import type { FloatArray, Precision } from '../problem/types.js';
import {
  adjointJob,
  chunkLength,
  chunkOf,
  isFactored,
  isUnfinished,
  writtenSize,
  type AdjointInput,
  type FieldGradients,
} from './adjoint-job.js';
import { addProducts, addRows, setProducts } from './finish.js';

/** Few enough to stay in a cache, and enough to be worth several threads. */
const CHUNK_NUMBERS = 2 ** 18;

/** Where one field's gradient gathers. */
interface Target {
  name: FieldName;
  gradient: FloatArray;
  /** Where the job writes for a run of instances. */
  room(first: number, end: number): FloatArray;
  /** Brings what it wrote into the gradient, if it is not there already. */
  take?(rows: FloatArray, first: number): void;
}

/** The gradient in each wanted field: a row an instance, or one row, their sum, if the field is shared. */
export function adjointOnHost(
  input: AdjointInput<FloatArray>,
  wanted: readonly FieldName[],
  precision: Precision,
  options: Pick<Options, 'engine' | 'threads'>,
): FieldGradients<FloatArray> {
  const { batch } = input;
  const step = chunkLength(batch, wanted, CHUNK_NUMBERS);
  const targets = wanted.map((name) => targetFor(batch, name, precision, step));
  let runner: JobRunner | undefined;
  for (let first = 0; first < batch.count && targets.length > 0; first += step) {
    const end = Math.min(batch.count, first + step);
    const chunk = chunkOf(input, end - first, ({ data, stride }) => data.subarray(first * stride, end * stride));
    const into = Object.fromEntries(targets.map(({ name, room }) => [name, room(first, end)]));
    const job = adjointJob<FloatArray, FloatArray>(chunk, precision, into);
    checkWorkSize(options, precision, job.workSize);
    // The whole batch decides which engine pays.
    runner ??= chooseRunner(options, { ...job, count: batch.count });
    runner.run(job, options);
    for (const { name, take } of targets) take?.(into[name], first);
  }
  const rounded = (data: FloatArray): FloatArray =>
    precision === 'float32' && data instanceof Float64Array ? new Float32Array(data) : data;
  return Object.fromEntries(targets.map(({ name, gradient }) => [name, rounded(gradient)]));
}

function targetFor(batch: Batch, name: FieldName, precision: Precision, step: number): Target {
  const { size, stride } = batch.fields[name]!;
  const gradient = stride === 0 ? new Float64Array(size) : floatArray(precision, size * batch.count);
  if (!isUnfinished(batch, name)) {
    return { name, gradient, room: (first, end) => gradient.subarray(first * size, end * size) };
  }
  const written = writtenSize(batch, name);
  const scratch = floatArray(precision, written * step);
  return {
    name,
    gradient,
    room: (first, end) => scratch.subarray(0, (end - first) * written),
    take(rows, first) {
      if (!isFactored(name)) addRows(gradient, rows);
      else if (stride === 0) addProducts(gradient, rows, batch.variables);
      else setProducts(gradient.subarray(first * stride), rows, batch.variables);
    },
  };
}
