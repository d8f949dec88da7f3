// What a layer gives for each sample.

import * as tf from '@tensorflow/tfjs';
import { describe, mismatch } from '../../problem/errors.js';
import { isRowKind, ROW_KINDS, SOFT_FIELDS } from '../../problem/parts.js';
import type { Shaped } from '../../problem/types.js';
import type { TensorResult } from '../result.js';
import { partOf, specOf } from './fields.js';
import type { LayerOutput } from './types.js';

const OUTPUTS: readonly LayerOutput[] = ['x', 'objective', 'status', 'violations'];

export function readOutputs(names: unknown = 'x'): LayerOutput[] {
  const list: unknown = typeof names === 'string' ? [names] : names;
  const expected = `a list of names among ${OUTPUTS.join(', ')}`;
  if (!Array.isArray(list) || list.length === 0) throw mismatch('outputs', expected, describe(names));
  list.forEach((name: LayerOutput, position) => {
    if (!OUTPUTS.includes(name)) throw mismatch('outputs', expected, describe(name));
    if (list.indexOf(name) < position) throw mismatch('outputs', 'each output once', `${describe(name)} twice`);
  });
  return [...list];
}

/** Only a problem with a price has `violations`. One that has none gets an infinite price, which keeps its rows hard. */
export function priceForViolations(labels: readonly string[]): [string, Shaped][] {
  const row = labels.find((label) => isRowKind(specOf(label).part));
  if (!row || labels.some((label) => SOFT_FIELDS.includes(specOf(label).name))) return [];
  return [[`${partOf(row)}.price`, { data: Float64Array.of(Infinity), shape: [] }]];
}

/** With one leading axis, as the result has. All are float32, the only type that a model's graph gives a layer's output. */
export function outputOf(result: TensorResult, name: LayerOutput): tf.Tensor {
  // The product converts what a cast only relabels on some backends.
  if (name === 'status') return tf.mul(tf.cast(result.status, 'float32'), 1);
  if (name !== 'violations') return result[name];
  const kinds = ROW_KINDS.flatMap((kind) => result.violations?.[kind] ?? []).filter(({ shape }) => shape[1]! > 0);
  // TensorFlow.js cannot differentiate a concatenation of one tensor.
  return kinds.length > 1 ? tf.concat(kinds, 1) : (kinds[0] ?? tf.zeros([result.x.shape[0], 0]));
}
