// From a problem whose fields may be tensors to the streams that engines read, and back for gradients.

import * as tf from '@tensorflow/tfjs';
import { mapFields } from '../problem/map-fields.js';
import { instanceSize, isShared, readLayout, type Batch, type Stream } from '../problem/batch.js';
import { numbersOf } from '../problem/field.js';
import { layoutOf, rowsOf, type FieldName, type Layout, type Piece } from '../problem/layout.js';
import type { FloatArray } from '../problem/types.js';
import { checkTensor, isTensor, onHost, toTensor } from './tensors.js';

export type Numbers = tf.Tensor | FloatArray;

/** A field that is a tensor. One in a part with no rows has no piece. */
export interface TensorInput {
  tensor: tf.Tensor;
  piece?: Piece;
}

export interface TensorProblem {
  layout: Layout;
  inputs: TensorInput[];
}

export function readTensorProblem(problem: unknown, labels: Partial<Record<FieldName, string>> = {}): TensorProblem {
  const layout = layoutOf(problem, labels);
  const inputs: TensorInput[] = [];
  mapFields(problem, (value, path) => {
    if (!isTensor(value)) return;
    const label = labels[path as FieldName] ?? path;
    inputs.push({ tensor: checkTensor(value, label), piece: layout.pieces.find((piece) => piece.label === label) });
  });
  return { layout, inputs };
}

export function hostBatch(layout: Layout, fetch: (value: unknown, label: string) => unknown = onHost): Batch {
  const pieces = layout.pieces.map((piece) => ({ ...piece, value: fetch(piece.value, piece.label) }));
  return readLayout({ ...layout, pieces });
}

/** Whether a piece is a tensor that holds the whole of its field, so that an engine of tensor ops can take it as it is. */
export function isWholeTensor({ value, part, rows, shape, axes }: Piece, layout: Layout): boolean {
  const spread = shape.length < axes.length || rows < rowsOf(layout, part);
  return isTensor(value) && value.dtype === 'float32' && !spread;
}

/** Whole tensors stay where they are. The other fields go to the host, where they keep their float64 digits. */
export function mixedBatch(layout: Layout, fetch: (value: unknown, label: string) => unknown = onHost): Batch<Numbers> {
  const whole = layout.pieces.filter((piece) => isWholeTensor(piece, layout));
  const hosted = hostBatch({ ...layout, pieces: layout.pieces.filter((piece) => !whole.includes(piece)) }, fetch);
  const batch: Batch<Numbers> = { ...hosted, anyFloat32: hosted.anyFloat32 || whole.length > 0 };
  for (const piece of whole) {
    const size = instanceSize(piece, layout.variables);
    batch.fields[piece.name] = { data: piece.value as tf.Tensor, size, stride: isShared(piece) ? 0 : size };
  }
  return batch;
}

export function mapStreams<Key extends string, From, To>(
  streams: Partial<Record<Key, Stream<From>>>,
  change: (data: From) => To,
): Partial<Record<Key, Stream<To>>> {
  const entries = Object.entries<Stream<From> | undefined>(streams);
  return Object.fromEntries(
    entries.map(([key, stream]) => [key, stream && { ...stream, data: change(stream.data) }]),
  ) as Partial<Record<Key, Stream<To>>>;
}

/** Reads no tensor back: a field that has a tensor in it becomes one, by differentiable ops. */
export function deviceBatch(layout: Layout): Batch<Numbers> {
  const names = new Set(layout.pieces.filter(({ value }) => isTensor(value)).map(({ name }) => name));
  const batch: Batch<Numbers> = readLayout({ ...layout, pieces: layout.pieces.filter(({ name }) => !names.has(name)) });
  for (const name of names) batch.fields[name] = joinOnDevice(layout, name);
  return { ...batch, anyFloat32: batch.anyFloat32 || names.size > 0 };
}

function joinOnDevice(layout: Layout, name: FieldName): Stream<tf.Tensor> {
  const { pieces, variables, count } = layout;
  const own = pieces.filter((piece) => piece.name === name).sort((one, other) => one.firstRow - other.firstRow);
  const rowSize = instanceSize(own[0], variables) / own[0].rows;
  const rows = rowsOf(layout, own[0].part);
  const size = rows * rowSize;
  const [copies, stride] = own.every(isShared) ? [1, 0] : [count, size];
  const { value } = own[0];
  if (isTensor(value) && own[0].rows === rows && value.size === copies * size) return { data: value, size, stride };
  if (copies === 0) return { data: tf.zeros([0, size]), size, stride };
  const blocks: tf.Tensor[] = [];
  let filled = 0;
  const padTo = (row: number): void => {
    if (row > filled) blocks.push(tf.zeros([copies, (row - filled) * rowSize]));
  };
  for (const piece of own) {
    padTo(piece.firstRow);
    const { value, label, shape, blank } = piece;
    const given = isTensor(value) ? tf.cast(value, 'float32') : toTensor(numbersOf(value, label, blank), shape);
    blocks.push(tf.broadcastTo(tf.reshape(given, [piece.count ?? 1, -1]), [copies, piece.rows * rowSize]));
    filled = piece.firstRow + piece.rows;
  }
  padTo(rows);
  return { data: tf.concat(blocks, 1), size, stride };
}

/** An input's share of its field's gradient, which has a row an instance, or one row if the field is shared. */
export function shareOf(gradient: tf.Tensor, piece: Piece, variables: number): tf.Tensor {
  const own = instanceSize(piece, variables);
  const shape = [...piece.shape];
  if (gradient.size === 0) return tf.zeros(shape);
  const whole = gradient.shape[1] === own;
  const share = whole ? gradient : tf.slice(gradient, [0, (piece.firstRow * own) / piece.rows], [-1, own]);
  if (share.size === (piece.value as tf.Tensor).size) return tf.reshape(share, shape);
  return shape.length === 0 ? tf.sum(share) : tf.reshape(tf.sum(share, 0), shape);
}
