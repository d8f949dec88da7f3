// A part of a batch on the device, with every constraint as a row c + b'x + x'ax/2.

import { join, type Real } from '../../engines/tensor/ops/values.js';
import { NO_LIMIT } from '../../problem/batch.js';
import { joinAll, type Curves, type Functions } from './functions.js';
import { loadPrices, type Prices } from './prices.js';
import { loadField, rowCount, rowSpans, type Part, type Span } from './rows.js';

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
  /** 0 for a row that is switched off, or that costs nothing to break. */
  on: Real;
  /** Only if the problem has soft rows. */
  prices?: Prices;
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
    const constants = join(
      blocks.map(({ c }) => c),
      2,
    );
    const prices = batch.soft ? loadPrices(part) : undefined;
    const limited = constants.within(-NO_LIMIT).select(free, 1);
    const costless = prices?.price.abs().add(prices.stiffness).within(0).and(constants.isFinite());
    const on = costless?.select(0, limited) ?? limited;
    return { cost: loadQuadratics(part, 'objective', 1), blocks, bounds, free, on, prices };
  });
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
  const lower = loadField(part, 'inequality.lower', 1, spans.mirrored.length);
  if (lower) given.push({ b: given[0].b.neg(), c: lower });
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
