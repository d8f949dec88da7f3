// Results made of tensors, and their use as a start.

import type * as tf from '@tensorflow/tfjs';
import { isRecord, mismatch } from '../problem/errors.js';
import type { EngineName, MethodName } from '../problem/options.js';
import { ROW_KINDS } from '../problem/parts.js';
import { arrayResult, withMethod, type Extent, type Result } from '../problem/result.js';
import { MULTIPLIER_KINDS, type Outputs, type Solution } from '../problem/solution.js';
import type { Multipliers } from '../problem/types.js';
import { download, isTensor, type Container } from './tensors.js';

/**
 * The answers to a batch. The tensors are float32 roundings, and `tf.tidy` and `tf.dispose` reach them. `counts` and
 * `at(i)` keep the engine's digits, and still work after the tensors are disposed.
 */
export type TensorResult = Container<
  Omit<Result<tf.Tensor, tf.Tensor>, 'read'> & {
    /** Brings an answer on tfjs's WebGPU backend to the host, for `counts` and `at`. Harmless elsewhere. */
    read(): Promise<TensorResult>;
  }
>;

/** Each result's answer on the host. It is kept apart because `tf.tidy` would walk through every number of it. */
const hostResults = new WeakMap<object, Result>();

type Differentiable<Data> = Omit<Outputs<Data>, 'status' | 'iterations' | 'residual'>;

export function listDifferentiable<Data>(outputs: Differentiable<Data>): Data[] {
  const { x, objective, dualObjective, constraints, multipliers, violations } = outputs;
  const { cone } = multipliers;
  const byKind = MULTIPLIER_KINDS.map((kind) => multipliers[kind]);
  const broken = violations ? ROW_KINDS.map((kind) => violations[kind]) : [];
  return [x, objective, dualObjective, constraints, ...byKind, ...broken, ...(cone === undefined ? [] : [cone])];
}

export function nameDifferentiable<Data>(list: readonly Data[]): Differentiable<Data> {
  const [x, objective, dualObjective, constraints, quadratic, inequality, equality, lower, upper, ...broken] = list;
  const multipliers: Multipliers<Data> = { quadratic, inequality, equality, lower, upper };
  if (broken.length % ROW_KINDS.length > 0) multipliers.cone = broken.pop();
  const named = { x, objective, dualObjective, constraints, multipliers };
  if (broken.length === 0) return named;
  return { ...named, violations: { quadratic: broken[0], inequality: broken[1], equality: broken[2] } };
}

export function hostBackedResult(tensors: Outputs<tf.Tensor>, host: Result): TensorResult {
  const { engine, counts, at } = host;
  const result = { ...tensors, engine, counts, at, read: () => Promise.resolve(result) } as TensorResult;
  hostResults.set(result, host);
  return withMethod(result, host.method);
}

/** A result whose answer is still on the GPU. `finished` rejects if the GPU fails. */
export function deviceResult(
  tensors: Outputs<tf.Tensor>,
  extent: Extent,
  method: MethodName,
  finished: Promise<void>,
): TensorResult {
  const engine: EngineName = 'webgpu';
  const { variables, quadratics, inequalities, equalities, coneRows, count, batched } = extent;
  const host = (member: string): Result => {
    const known = hostResults.get(result);
    if (known) return known;
    throw new Error(`the answer is still on the GPU: await result.read() before result.${member}`);
  };
  const fetch = async (): Promise<TensorResult> => {
    const list = [result.status, result.iterations, result.residual, ...listDifferentiable(result)];
    if (list.some((tensor) => tensor.isDisposed)) {
      throw mismatch('result.read()', 'a result whose tensors are alive', 'one that was disposed before it was read');
    }
    const [[status, iterations, residual, ...others]] = await Promise.all([download(list), finished]);
    const sizes = { variables, quadratics, inequalities, equalities, coneRows, count, batched };
    const solution = { ...nameDifferentiable(others), status, iterations, residual };
    hostResults.set(result, arrayResult(solution as Solution, sizes, engine, method));
    return result;
  };
  let reading: Promise<TensorResult> | undefined;
  const result = {
    ...tensors,
    engine,
    at: (i) => host('at(i)').at(i),
    read: () => (reading ??= fetch()),
  } as TensorResult;
  // Not enumerable, or `tf.tidy` would call it.
  return Object.defineProperty(withMethod(result, method), 'counts', { get: () => host('counts').counts });
}

/** A start with `change` applied to each tensor that a solve reads. A result stands for its answer on the host. */
export function mapStart(start: unknown, change: (tensor: tf.Tensor, name: string) => unknown): unknown {
  if (!isRecord(start)) return start;
  const known = hostResults.get(start);
  if (known) return known;
  const mapped = { ...start };
  for (const key of ['x', 'status', 'multipliers']) {
    if (key in start) mapped[key] = mapTensors(start[key], `options.start.${key}`, change);
  }
  return mapped;
}

/** Applies `change` to a tensor, or to each tensor in an object of fields. */
export function mapTensors(
  value: unknown,
  name: string,
  change: (tensor: tf.Tensor, name: string) => unknown,
): unknown {
  if (isTensor(value)) return change(value, name);
  if (!isRecord(value) || 'shape' in value) return value;
  const entries = Object.entries(value);
  return Object.fromEntries(entries.map(([key, one]) => [key, isTensor(one) ? change(one, `${name}.${key}`) : one]));
}
