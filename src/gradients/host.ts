// Runs the adjoint on arrays in host memory.

import type { Pieces } from '../engines/pieces.js';
import type { Job } from '../kernel/job.js';
import { loaded } from '../methods/interior/loaded.js';
import { checkWorkSize, chooseRunner } from '../methods/runners.js';
import type { FieldName } from '../problem/layout.js';
import type { Options } from '../problem/options.js';
import { floatArray } from '../problem/solution.js';
import type { FloatArray, Precision } from '../problem/types.js';
import {
  adjointJob,
  isConic,
  isFactored,
  isUnfinished,
  portOf,
  type AdjointInput,
  type FieldGradients,
} from './adjoint-job.js';
import { conicAdjoint } from './conic/access.js';
import { addRows, setProducts } from './finish.js';
import { PlainSum } from './plain-sum.js';
import { sums } from './sum-access.js';

/** The gradient in each wanted field: a row an instance, or one row, their sum, if the field is shared. */
export function adjointOnHost(
  input: AdjointInput<FloatArray>,
  wanted: readonly FieldName[],
  precision: Precision,
  options: Pick<Options, 'engine' | 'threads'>,
): FieldGradients<FloatArray> {
  const { batch } = input;
  if (isConic(batch)) return conicAdjointOnHost(input, wanted, precision, options);
  const isShared = (name: FieldName): boolean => batch.fields[name]!.stride === 0;
  const found: FieldGradients<FloatArray> = {};
  const into: FieldGradients<FloatArray> = {};
  for (const name of wanted) {
    if (!isShared(name)) found[name] = floatArray(precision, batch.count * batch.fields[name]!.size);
    into[name] = isUnfinished(batch, name) ? floatArray(precision, 0) : found[name];
  }
  const shared = wanted.filter(isShared);
  const sum = sums.KernelSum ? new sums.KernelSum(batch, shared, options) : new PlainSum(batch, shared);
  const ownMatrices = wanted.filter((name) => isFactored(name) && !isShared(name));
  const take = (rows: Readonly<Record<string, FloatArray>>, first: number, count: number): void => {
    sum.add(rows, count);
    for (const name of ownMatrices) {
      const matrices = found[name]!.subarray(first * batch.fields[name]!.stride);
      setProducts(matrices, rows[portOf(batch, name)], batch.variables);
    }
  };
  if (batch.count > 0 && wanted.length > 0) {
    const job = adjointJob<FloatArray, FloatArray>(input, precision, into);
    const scratch = wanted.filter((name) => isUnfinished(batch, name)).map((name) => portOf(batch, name));
    runAdjoint(job, { scratch, take }, options);
  }
  for (const [name, total] of sum.finish()) found[name] = precision === 'float64' ? total : new Float32Array(total);
  return found;
}

export function runAdjoint(job: Job, pieces: Pieces, options: Pick<Options, 'engine' | 'threads'>): void {
  checkWorkSize(options, job.precision, job.workSize);
  const runner = chooseRunner(options, job);
  if (pieces.scratch.length > 0) runner.runInPieces(job, pieces, options);
  else runner.run(job, options);
}

function conicAdjointOnHost(
  input: AdjointInput<FloatArray>,
  wanted: readonly FieldName[],
  precision: Precision,
  options: Pick<Options, 'engine' | 'threads'>,
): FieldGradients<FloatArray> {
  const { count, fields } = input.batch;
  const shared = wanted.filter((name) => fields[name]!.stride === 0);
  const totals = shared.map((name) => new Float64Array(fields[name]!.size));
  const found = Object.fromEntries(wanted.map((name) => [name, floatArray(precision, count * fields[name]!.stride)]));
  if (count > 0 && wanted.length > 0) {
    const job = loaded(conicAdjoint).conicAdjointJob<FloatArray, FloatArray>(input, precision, found);
    const scratch = shared.map((name) => `gradient ${name}`);
    const take = (rows: Readonly<Record<string, FloatArray>>): void =>
      scratch.forEach((port, k) => addRows(totals[k], rows[port]));
    runAdjoint(job, { scratch, take }, options);
  }
  shared.forEach((name, k) => (found[name] = precision === 'float64' ? totals[k] : new Float32Array(totals[k])));
  return found;
}
