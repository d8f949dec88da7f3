// Solves and differentiates on tfjs's WebGPU backend. Nothing here reads a tensor back, so all of it is synchronous.

import * as tf from '@tensorflow/tfjs';
import { checkWorkSize, choosePrecision } from '../methods/runners.js';
import { optional } from '../engines/webgpu/failures.js';
import { Pace } from '../engines/webgpu/plan.js';
import { trust } from '../engines/webgpu/trust.js';
import {
  adjointInput,
  adjointJob,
  chunkOf,
  hasRowFactors,
  isConic,
  isFactored,
  isUnfinished,
  mapOutputs,
  writtenSize,
  type AdjointInput,
  type FieldGradients,
} from '../gradients/adjoint-job.js';
import { conicAdjointJob } from '../gradients/conic/job.js';
import type { Job } from '../kernel/job.js';
import { solveJob } from '../methods/dual/job.js';
import { interiorJob } from '../methods/interior/job.js';
import { methodFor } from '../methods/preference.js';
import { selfCheck } from '../methods/self-check.js';
import type { Batch } from '../problem/batch.js';
import type { FieldName, Layout } from '../problem/layout.js';
import { stoppingRules, type Options } from '../problem/options.js';
import { hasSoftRows } from '../problem/parts.js';
import { shapeOutputs } from '../problem/result.js';
import { smoothed } from '../problem/smoothing.js';
import { emptySolution, type Outputs } from '../problem/solution.js';
import { readStart, type WarmStart } from '../problem/start.js';
import { deviceBatch, mapStreams, type Numbers } from './batch.js';
import { multiplyOutOnDevice } from './multiply-out.js';
import { deviceResult, mapStart } from './result.js';
import type { Run } from './run.js';
import { checkTensor, isTensor } from './tensors.js';
import { backendDevice, onWebGpuBackend, outputTensor, runOnBackend } from './webgpu-backend.js';

const WEBGPU: Options = { engine: 'webgpu' };

export function staysOnDevice({ engine = 'auto', method }: Options): boolean {
  return (engine === 'auto' || engine === 'webgpu') && method !== 'paper' && onWebGpuBackend();
}

export function solveOnDevice(layout: Layout, options: Options): Run {
  const precision = choosePrecision({ ...options, ...WEBGPU });
  const batch = deviceBatch(layout);
  const method = methodFor(batch, options);
  const settings = {
    precision,
    ...stoppingRules(options, precision, batch.anyFloat32),
    start: deviceStart(options.start, batch),
    smoothing: options.smoothing,
  };
  const allocate = (workSize: number): Outputs<tf.Tensor> => {
    checkWorkSize(WEBGPU, precision, workSize);
    const kinds = emptySolution(batch, 0, precision);
    const unbounded = (['lower', 'upper'] as const).filter((side) => !batch.fields[`bounds.${side}`]);
    const unwritten: unknown[] = unbounded.map((side) => kinds.multipliers[side]);
    if (!hasSoftRows(batch.fields)) unwritten.push(...Object.values(kinds.violations ?? {}));
    return shapeOutputs(kinds, batch, (kind, shape) =>
      method === 'dual' && unwritten.includes(kind)
        ? tf.zeros(shape)
        : outputTensor(shape, kind instanceof Int32Array ? 'int32' : 'float32'),
    );
  };
  const { job, outputs } =
    method === 'dual'
      ? solveJob(multiplyOutOnDevice(batch), settings, allocate)
      : interiorJob(batch, settings, allocate);
  return {
    result: deviceResult(outputs, batch, method, runChecked(job)),
    prepareAdjoint(save) {
      const keep = (data: Numbers): Numbers => (isTensor(data) ? save(data) : data);
      const kept = smoothed({ ...batch, fields: mapStreams(batch.fields, keep) }, options);
      const answer = {
        ...mapOutputs({ x: outputs.x, multipliers: outputs.multipliers, violations: outputs.violations }, keep),
        status: keep(outputs.status),
      };
      return (given, wanted) => adjointOnDevice(adjointInput(kept, answer, given, true), wanted);
    },
  };
}

/** The self-check is queued beside the device's first solve, whose result cannot be read before both have ended. */
function runChecked(job: Job<Numbers, tf.Tensor>): Promise<void> {
  const done = runOnBackend(job);
  if (job.count === 0) return done;
  const trusted = trust(backendDevice(), selfCheck, job);
  return optional(done.then(() => trusted));
}

/** The start is checked with blank arrays in the place of its tensors, which then take their places back. */
function deviceStart(start: unknown, batch: Batch<Numbers>): WarmStart<Numbers> | undefined {
  const tensors = new Map<Numbers, tf.Tensor>();
  const blank = (tensor: tf.Tensor, name: string): unknown => {
    const data = new Float32Array(tensor.size);
    tensors.set(data, checkTensor(tensor, name));
    return { data, shape: tensor.shape };
  };
  const checked = readStart(mapStart(start, blank), batch);
  if (!checked) return undefined;
  const restore = (data: Numbers): Numbers => tensors.get(data) ?? data;
  const { multipliers, x, status } = checked;
  return { ...mapStreams({ x, status }, restore), multipliers: mapStreams(multipliers, restore) };
}

function adjointOnDevice(input: AdjointInput<Numbers>, wanted: FieldName[]): FieldGradients<tf.Tensor> {
  const { count, fields } = input.batch;
  if (count === 0) return Object.fromEntries(wanted.map((name) => [name, tf.zeros([0, fields[name]!.size])]));
  const step = chunkLength(input, wanted);
  // A shared field keeps one running sum, and any other its rows from each chunk.
  const kept = wanted.map((): tf.Tensor[] => []);
  for (let first = 0; first < count; first += step) {
    const chunk = tf.tidy(() => adjointOfChunk(input, wanted, first, Math.min(step, count - first)));
    chunk.forEach((rows, k) => {
      const parts = [...kept[k], rows];
      const adds = first > 0 && fields[wanted[k]]!.stride === 0;
      kept[k] = adds ? [tf.addN(parts)] : parts;
      if (adds) tf.dispose(parts);
    });
  }
  return Object.fromEntries(wanted.map((name, k) => [name, tf.concat(kept[k])]));
}

const jobFor = (batch: Batch<Numbers>): typeof adjointJob => (isConic(batch) ? conicAdjointJob : adjointJob);

/** As many instances as the engine takes in one dispatch, unless nothing that they write waits to be finished. */
function chunkLength(input: AdjointInput<Numbers>, wanted: FieldName[]): number {
  if (!wanted.some((name) => isUnfinished(input.batch, name))) return input.batch.count;
  const outline = jobFor(input.batch)(input, 'float32', Object.fromEntries(wanted.map((name) => [name, name])));
  checkWorkSize(WEBGPU, 'float32', outline.workSize);
  return new Pace(outline, backendDevice().limits).countFrom(0);
}

function adjointOfChunk(input: AdjointInput<Numbers>, wanted: FieldName[], first: number, count: number): tf.Tensor[] {
  const { batch } = input;
  const chunk = chunkOf(input, count, ({ data, stride }) =>
    isTensor(data)
      ? tf.slice(tf.reshape(data, [-1]), first * stride, count * stride)
      : data.subarray(first * stride, (first + count) * stride),
  );
  const rows = wanted.map((name) => outputTensor([count, writtenSize(batch, name)], 'float32'));
  const job = jobFor(batch)<Numbers, tf.Tensor>(
    chunk,
    'float32',
    Object.fromEntries(wanted.map((name, k) => [name, rows[k]])),
  );
  checkWorkSize(WEBGPU, 'float32', job.workSize);
  void runOnBackend(job);
  return wanted.map((name, k) => finish(batch, name, rows[k]));
}

/** From what the job wrote for a field to its gradient. */
function finish(batch: Batch<Numbers>, name: FieldName, written: tf.Tensor): tf.Tensor {
  const { variables: n } = batch;
  const { size, stride } = batch.fields[name]!;
  if (hasRowFactors(batch, name)) {
    const [u, x, y, v] = tf.split(written, [n, n, size / n, size / n], 1);
    return tf.reshape(tf.add(tf.matMul(y, u, true), tf.matMul(v, x, true)), [1, size]);
  }
  if (isConic(batch) || !isFactored(name)) return stride === 0 ? tf.sum(written, 0, true) : written;
  const rows = size / (n * n);
  // For a shared field the instances become the inner axis of the product, which sums them.
  const stacked = (factor: tf.Tensor): tf.Tensor =>
    stride === 0 ? tf.transpose(factor, [1, 0, 2]) : tf.reshape(factor, [-1, 1, n]);
  const [h, d] = tf.split(tf.reshape(written, [-1, rows, 2 * n]), 2, 2).map(stacked);
  const product = tf.matMul(h, d, true);
  return tf.reshape(tf.add(product, tf.transpose(product, [0, 2, 1])), [-1, size]);
}
