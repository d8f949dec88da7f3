// A part of a batch on the device, with every constraint as a row c + b'x + x'ax/2.

import type { Numbers } from '../../engines/tensor/ops/device.js';
import { join, type Real, type TensorArena } from '../../engines/tensor/ops/values.js';
import { NO_LIMIT, type Batch, type Stream } from '../../problem/batch.js';
import type { FieldName } from '../../problem/layout.js';
import { mapMultipliers, MULTIPLIER_KINDS, multiplierSizes } from '../../problem/solution.js';
import type { Multipliers } from '../../problem/types.js';
import { joinAll, type Curves, type Functions } from './functions.js';

/** Consecutive instances of a batch, or consecutive rows. */
export interface Span {
  start: number;
  length: number;
}

/** Some instances of a batch, and the arena in which they are handled. */
export interface Part extends Span {
  batch: Batch<Numbers>;
  arena: TensorArena;
}

/** One side of the bounds as a column, and the rows that stand for it. */
export interface Bound {
  side: 'lower' | 'upper';
  limit: Real;
  rows: Span;
}

export interface Problem {
  cost: Functions;
  /** The quadratic rows, if there are any, then the linear rows, if there are any. */
  blocks: Functions[];
  bounds: Bound[];
  /** 1 for an equality, whose multiplier is free in sign. */
  free: Real;
  /** 0 for a row that is switched off. */
  on: Real;
}

/** Where each kind of row lies. A side of the bounds that is not given has none. */
export function rowSpans(batch: Batch<Numbers>): Multipliers<Span> {
  let rows = 0;
  return mapMultipliers(multiplierSizes(batch), (size, kind) => {
    const absent = (kind === 'lower' || kind === 'upper') && !batch.fields[`bounds.${kind}`];
    const span = { start: rows, length: absent ? 0 : size };
    rows += span.length;
    return span;
  });
}

/** A problem without constraints gets one row that is switched off, so that no tensor is empty. */
export function rowCount(batch: Batch<Numbers>): number {
  const { start, length } = rowSpans(batch).upper;
  return Math.max(start + length, 1);
}

export function loadStream(part: Part, { data, stride }: Stream<Numbers>, rows: number, columns: number): Real {
  return part.arena.load(data, part.start * stride, [stride === 0 ? 1 : part.length, rows, columns]);
}

/** A number for each row and instance, from those for each kind. A kind that is left out is zero. */
export function loadRows(part: Part, kinds: Partial<Multipliers<Stream<Numbers> | undefined>>): Real {
  const spans = rowSpans(part.batch);
  const pieces = MULTIPLIER_KINDS.filter((kind) => spans[kind].length > 0).map((kind) => {
    const [stream, { length }] = [kinds[kind], spans[kind]];
    return stream ? loadStream(part, stream, 1, length) : part.arena.filled(1, length, 0);
  });
  return (pieces.length > 0 ? join(pieces, 2) : part.arena.constant(0)).spread(part.length);
}

export function loadProblem(part: Part): Problem {
  const { batch, arena } = part;
  return arena.scope(() => {
    const quadratic = batch.quadratics > 0 ? [loadQuadratics(part, 'quadratic', batch.quadratics)] : [];
    const bounds = (['lower', 'upper'] as const).flatMap((side) => {
      const limit = loadField(part, `bounds.${side}`, batch.variables, 1);
      return limit ? [{ side, limit, rows: rowSpans(batch)[side] }] : [];
    });
    const blocks = [...quadratic, ...loadLinearRows(part, bounds)];
    if (blocks.length === 0) blocks.push({ b: arena.filled(batch.variables, 1, 0), c: arena.constant(-NO_LIMIT) });
    const { start, length } = rowSpans(batch).equality;
    const free = arena.table('free', 1, rowCount(batch), (_, row) => Number(row >= start && row < start + length));
    const constants = blocks.map(({ c }) => c);
    const on = join(constants, 2).within(-NO_LIMIT).select(free, 1);
    return { cost: loadQuadratics(part, 'objective', 1), blocks, bounds, free, on };
  });
}

function loadField(part: Part, name: FieldName, rows: number, columns: number): Real | undefined {
  const stream = part.batch.fields[name];
  return stream && loadStream(part, stream, rows, columns);
}

function loadQuadratics(part: Part, name: 'objective' | 'quadratic', k: number): Functions {
  const { arena, batch } = part;
  const n = batch.variables;
  const matrices = loadField(part, `${name}.a`, k, n * n);
  return {
    a: matrices && symmetricParts(matrices, n),
    b: loadField(part, `${name}.b`, k, n)?.transpose() ?? arena.filled(n, k, 0),
    c: loadField(part, `${name}.c`, 1, k) ?? arena.filled(1, k, 0),
    center: loadField(part, `${name}.center`, k, n)?.transpose(),
  };
}

function symmetricParts(matrices: Real, n: number): Curves {
  const [copies, k] = matrices.shape;
  const halves = matrices.reshape(copies * k, n, n).mul(0.5);
  return { matrices: halves.add(halves.transpose()).reshape(copies, k, n * n) };
}

function loadLinearRows(part: Part, bounds: Bound[]): Functions[] {
  const n = part.batch.variables;
  const spans = rowSpans(part.batch);
  const given = (['inequality', 'equality'] as const).flatMap((kind) => {
    const { length } = spans[kind];
    const [a, b] = [loadField(part, `${kind}.a`, length, n), loadField(part, `${kind}.b`, 1, length)];
    return a && b ? [{ b: a.transpose(), c: b.neg() }] : [];
  });
  for (const { side, limit } of bounds) {
    const sign = side === 'lower' ? -1 : 1;
    given.push({ b: part.arena.identity(n, sign), c: limit.transpose().mul(-sign) });
  }
  return given.length > 0 ? [joinAll(given)] : [];
}

/** Calls `change` with each block and its own columns of a value for all rows. */
export function mapBlocks<Block extends Functions, Result>(
  blocks: Block[],
  change: (block: Block, own: (rows: Real) => Real) => Result,
): Result[] {
  let rows = 0;
  return blocks.map((block) => {
    const [start, length] = [rows, block.c.shape[2]];
    rows += length;
    return change(block, (all) => all.columns(start, length));
  });
}
