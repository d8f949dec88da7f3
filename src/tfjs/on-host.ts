// Solves whose answer comes to the host. The fused engines need the problem there too, and the tensor engine does not.

import * as tf from '@tensorflow/tfjs';
import { solveBatch, solveBatchAsync } from '../methods/choose.js';
import type { Solved } from '../methods/fused.js';
import { tensorAdjoint } from '../methods/tensor/gradients.js';
import { plainBatch, solveTensor, solveTensorAsync } from '../methods/tensor/run.js';
import { structuredGradients } from '../methods/tensor/structured-gradients.js';
import { adjointInput, mapOutputs, type FieldGradients } from '../gradients/adjoint-job.js';
import { adjointOnHost } from '../gradients/host.js';
import type { Batch } from '../problem/batch.js';
import { cameAsFloat32 } from '../problem/field.js';
import type { FieldName, Layout } from '../problem/layout.js';
import type { Options } from '../problem/options.js';
import { arrayResult, shapeOutputs, type Extent } from '../problem/result.js';
import { smoothed } from '../problem/smoothing.js';
import type { Solution } from '../problem/solution.js';
import type { FloatArray } from '../problem/types.js';
import { hostBatch, isWholeTensor, mapStreams, mixedBatch, type Numbers, type TensorProblem } from './batch.js';
import { hostBackedResult, mapStart, type TensorResult } from './result.js';
import type { Adjoint, Run } from './run.js';
import { checkTensor, download, floatsOf, isTensor, onHost, toTensor } from './tensors.js';

const LARGEST_FLOAT32 = 3.4e38;

const byTensorOps = ({ engine, method }: Options): boolean => engine === 'tensor' && method !== 'paper';

export function solveOnHost(layout: Layout, options: Options): Run {
  const hosted = { ...options, start: mapStart(options.start, onHost) } as Options;
  if (byTensorOps(options)) return solveByTensorOps(mixedBatch(layout), hosted);
  const batch = hostBatch(layout);
  const solved = solveBatch(batch, hosted);
  return {
    result: resultOf(solved, batch),
    prepareAdjoint: () => fusedAdjoint(smoothed(batch, options), solved.solution, options),
  };
}

function solveByTensorOps(batch: Batch<Numbers>, options: Options): Run {
  const solved = solveTensor(batch, options);
  return {
    result: resultOf(solved, batch),
    prepareAdjoint(save) {
      if (batch.structured) return multipliedOutAdjoint(batch as Batch, solved.solution);
      const fields = mapStreams(batch.fields, (data) => (isTensor(data) ? save(data) : data));
      return (given, wanted) => tensorAdjoint({ ...batch, fields }, solved.solution, given, wanted);
    },
  };
}

function multipliedOutAdjoint(batch: Batch, solution: Solution): Adjoint {
  return (given, wanted) => {
    const plain = plainBatch(batch);
    const found = structuredGradients(batch, plain, wanted, (names) => {
      const tensors = Object.entries(tensorAdjoint(plain, solution, given, names));
      return Object.fromEntries(tensors.map(([name, tensor]) => [name, floatsOf(tensor)]));
    });
    return gradientTensors(batch, found, wanted);
  };
}

export async function solveOnHostAsync({ layout, inputs }: TensorProblem, options: Options): Promise<TensorResult> {
  const staying = byTensorOps(options) ? layout.pieces.filter((piece) => isWholeTensor(piece, layout)) : [];
  const tensors = inputs.filter(({ piece }) => !piece || !staying.includes(piece)).map(({ tensor }) => tensor);
  mapStart(options.start, (tensor, name) => tensors.push(checkTensor(tensor, name)));
  // The caller may dispose of its tensors as soon as this call returns its promise.
  const held = new Map(staying.map((piece) => [piece, tf.keep(tf.clone(piece.value as tf.Tensor))]));
  try {
    const values = await download(tensors);
    const fetch = (value: unknown): unknown =>
      isTensor(value) ? { data: values[tensors.indexOf(value)], shape: value.shape } : value;
    const hosted = { ...options, start: mapStart(options.start, fetch) } as Options;
    if (!byTensorOps(options)) return resultOf(await solveBatchAsync(hostBatch(layout, fetch), hosted), layout);
    const pieces = layout.pieces.map((piece) => ({ ...piece, value: held.get(piece) ?? piece.value }));
    return resultOf(await solveTensorAsync(mixedBatch({ ...layout, pieces }, fetch), hosted), layout);
  } finally {
    tf.dispose([...held.values()]);
  }
}

function resultOf({ solution, engine, method }: Solved, extent: Extent): TensorResult {
  return hostBackedResult(shapeOutputs(solution, extent, toTensor), arrayResult(solution, extent, engine, method));
}

function fusedAdjoint(batch: Batch, solution: Solution, options: Options): Adjoint {
  const rounded = cameAsFloat32(solution.x);
  return (given, wanted) => {
    const answer = { ...solution, status: new Float32Array(solution.status) };
    const input = adjointInput(batch, answer, mapOutputs(given, floatsOf), rounded);
    const found = adjointOnHost(input, wanted, rounded ? 'float32' : 'float64', options);
    return gradientTensors(batch, found, wanted);
  };
}

const gradientTensors = (
  { fields }: Batch,
  found: FieldGradients<FloatArray>,
  wanted: FieldName[],
): FieldGradients<tf.Tensor> =>
  Object.fromEntries(wanted.map((name) => [name, gradientTensor(found[name]!, fields[name]!.size)]));

/** A gradient that is finite in float64 stays finite. */
function gradientTensor(gradient: FloatArray, size: number): tf.Tensor {
  const rounded = new Float32Array(gradient);
  for (let k = 0; k < rounded.length; k++) {
    if (Math.abs(rounded[k]) > LARGEST_FLOAT32) rounded[k] = Math.sign(rounded[k]) * LARGEST_FLOAT32;
  }
  return toTensor(rounded, [rounded.length / size, size]);
}
