// Batched values. Each has three axes: the batch, then a matrix. A batch of 1 is shared by all instances.

import type { Axis, Device, Elementwise, Handle, Numbers, Reduction, Shape } from './device.js';

export type Operand = Real | number;

/** Owns every value of one computation. */
export interface TensorArena {
  readonly device: Device;
  /** Stand-ins for zero as a divisor and for infinity, which a shader may assume away. */
  readonly tiny: number;
  readonly huge: number;

  real(handle: Handle): Real;
  mask(handle: Handle): Mask;
  own<Kind extends Value>(value: Kind): Kind;
  load(numbers: Numbers, start: number, shape: Shape): Real;
  zeros(...shape: Shape): Real;
  indices(value: Real): Value;

  /** A shared matrix that is uploaded once and lasts as long as the arena. `name` stands for `entry`. */
  table(name: string, rows: number, columns: number, entry: (row: number, column: number) => number): Real;
  constant(value: number): Real;
  operand(value: Operand): Real;
  column(values: readonly number[]): Real;
  filled(rows: number, columns: number, value: number): Real;
  identity(size: number, diagonal?: number): Real;

  mark(): number;
  /** Frees every value made since the mark, except those within `kept`. */
  release(mark: number, kept: unknown): void;
  /** Frees what `compute` makes and does not return. */
  scope<Result>(compute: () => Result): Result;
  close(): void;
}

/** Something on the device, which its arena frees. */
export class Value {
  constructor(
    readonly arena: TensorArena,
    readonly handle: Handle,
  ) {}

  protected map(operation: Elementwise, ...others: (Value | number)[]): Handle {
    const { arena } = this;
    const handles = others.map((other) => (typeof other === 'number' ? arena.constant(other) : other).handle);
    return arena.device.map(operation, [this.handle, ...handles]);
  }
}

export class Mask extends Value {
  and(other: Mask): Mask {
    return this.arena.mask(this.map('LogicalAnd', other));
  }

  or(other: Mask): Mask {
    return this.arena.mask(this.map('LogicalOr', other));
  }

  not(): Mask {
    return this.arena.mask(this.map('LogicalNot'));
  }

  /** What is not chosen may be NaN. */
  select(chosen: Operand, otherwise: Operand): Real {
    return this.arena.real(this.map('SelectV2', chosen, otherwise));
  }

  /** 1 where the mask holds, and 0 elsewhere. */
  ones(): Real {
    return this.arena.real(this.arena.device.indicate(this.handle));
  }

  all(axis: Axis): Mask {
    return this.handle.shape[axis] === 1 ? this : this.ones().min(axis).above(0);
  }
}

export class Real extends Value {
  get shape(): Shape {
    return this.handle.shape as Shape;
  }

  add(other: Operand): Real {
    return this.arena.real(this.map('AddV2', other));
  }

  sub(other: Operand): Real {
    return this.arena.real(this.map('Sub', other));
  }

  mul(other: Operand): Real {
    return this.arena.real(this.map('Mul', other));
  }

  div(other: Operand): Real {
    return this.arena.real(this.map('RealDiv', other));
  }

  /** The quotient by a size, where 0 over 0 is 0. */
  relativeTo(size: Real): Real {
    return this.div(size.atLeast(this.arena.tiny));
  }

  atLeast(other: Operand): Real {
    return this.arena.real(this.map('Maximum', other));
  }

  atMost(other: Operand): Real {
    return this.arena.real(this.map('Minimum', other));
  }

  pow(exponent: Operand): Real {
    return this.arena.real(this.map('Pow', exponent));
  }

  neg(): Real {
    return this.arena.real(this.map('Neg'));
  }

  abs(): Real {
    return this.arena.real(this.map('Abs'));
  }

  sqrt(): Real {
    return this.arena.real(this.map('Sqrt'));
  }

  log(): Real {
    return this.arena.real(this.map('Log'));
  }

  floor(): Real {
    return this.arena.real(this.map('Floor'));
  }

  above(other: Operand): Mask {
    return this.arena.mask(this.map('Greater', other));
  }

  below(other: Operand): Mask {
    return this.arena.operand(other).above(this);
  }

  reaches(other: Operand): Mask {
    return this.arena.mask(this.map('GreaterEqual', other));
  }

  within(other: Operand): Mask {
    return this.arena.operand(other).reaches(this);
  }

  isFinite(): Mask {
    return this.arena.mask(this.map('IsFinite'));
  }

  sum(axis: Axis): Real {
    return this.reduce('Sum', axis);
  }

  min(axis: Axis): Real {
    return this.reduce('Min', axis);
  }

  /** Backends differ on whether a NaN shows in a maximum. It does show in a sum. */
  max(axis: Axis): Real {
    return this.reduce('Max', axis);
  }

  cumulate(axis: Axis): Real {
    return this.arena.real(this.arena.device.cumulate(this.handle, axis));
  }

  /** This matrix times the other. */
  times(other: Real): Real {
    return this.multiply(other, false, false);
  }

  /** This matrix, transposed, times the other: the dot products of their columns. */
  inner(other: Real): Real {
    return this.multiply(other, true, false);
  }

  /** This matrix times the other's transpose: the dot products of their rows. */
  outer(other: Real): Real {
    return this.multiply(other, false, true);
  }

  reshape(...shape: Shape): Real {
    if (shape.every((length, axis) => length === this.shape[axis])) return this;
    return this.arena.real(this.arena.device.reshape(this.handle, shape));
  }

  permute(...axes: Shape): Real {
    const moved = axes.filter((axis) => this.shape[axis] > 1);
    if (moved.some((axis, i) => axis < moved[i - 1]))
      return this.arena.real(this.arena.device.permute(this.handle, axes));
    return this.reshape(this.shape[axes[0]], this.shape[axes[1]], this.shape[axes[2]]);
  }

  transpose(): Real {
    return this.permute(0, 2, 1);
  }

  block(row: number, column: number, rows: number, columns: number): Real {
    if (rows === this.shape[1] && columns === this.shape[2]) return this;
    return this.arena.real(this.arena.device.slice(this.handle, [0, row, column], [this.shape[0], rows, columns]));
  }

  columns(start: number, length: number = 1): Real {
    return this.block(0, start, this.shape[1], length);
  }

  gather(indices: Value, axis: Axis): Real {
    return this.arena.real(this.arena.device.gather(this.handle, indices.handle, axis));
  }

  /** A copy for each of `count` instances, if this is shared. */
  spread(count: number): Real {
    return this.shape[0] === count ? this : this.add(this.arena.zeros(count, 1, 1));
  }

  private reduce(operation: Reduction, axis: Axis): Real {
    return this.shape[axis] === 1 ? this : this.arena.real(this.arena.device.reduce(operation, this.handle, axis));
  }

  private multiply(other: Real, transposeLeft: boolean, transposeRight: boolean): Real {
    const [count, rows, columns] = this.shape;
    if (count > 1 && other.shape[0] === 1 && (!transposeLeft || columns === 1)) {
      // Against a shared matrix, the whole batch is one product.
      const [height, width] = transposeLeft ? [1, rows] : [rows, columns];
      const product = this.reshape(1, count * height, width).multiply(other, false, transposeRight);
      return product.reshape(count, height, product.shape[2]);
    }
    return this.arena.real(this.arena.device.multiply(this.handle, other.handle, transposeLeft, transposeRight));
  }
}

/** Joins values along an axis of their matrices. A shared one is spread if another is not shared. */
export function join(values: Real[], axis: 1 | 2): Real {
  if (values.length === 1) return values[0];
  const { arena } = values[0];
  const count = Math.max(...values.map(({ shape }) => shape[0]));
  const handles = values.map((value) => value.spread(count).handle);
  return arena.real(arena.device.join(handles, axis));
}

/** The dot product of each column with its own column of `others`, or with the only one. */
export function columnDots(columns: Real, others: Real): Real {
  return others.shape[2] === 1 && columns.shape[2] > 1 ? others.inner(columns) : columns.mul(others).sum(1);
}

export const rowDots = (rows: Real, others: Real): Real => rows.mul(others).sum(2);
