// What one factorisation of each matrix tells: whether it is convex or definite, and how deep its function dips.

import { onlyWhere, type Steps } from '../../engines/tensor/ops/loops.js';
import { columnDots, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import type { Thresholds } from '../../model/thresholds.js';
import { addDiagonal, diagonalOf, diagonals, eliminate } from './factor.js';
import type { Curves, Functions } from './functions.js';

export interface Curvature {
  /** Every matrix of the instance is semidefinite to the threshold, to rounding, or definite with a margin. */
  convex: Mask;
  sure: Mask;
  definite: Mask;
  /** For each function, b'a^-1 b / 2: how far its least value lies below c. Huge where that is not known. */
  depth?: Real;
  /** For each function, whether it is written about its middle, with a matrix in which nothing cancels. */
  exact?: Mask;
}

/** `allowance` is the negative eigenvalue that is excused, as a share of a scaled matrix's largest entry. */
export function* inspectCurves(
  { a, b }: Functions,
  wanted: Mask,
  limits: Thresholds,
  allowance: Real,
): Steps<Curvature> {
  const { arena } = b;
  const always = arena.constant(1).above(0);
  if (!a?.scale) return { convex: always, sure: always, definite: always.not() };
  const { units, weights } = a.scale;
  const found = arena.scope(() => {
    const { pivots, squares } = factorEach(a.matrices, b.div(units), limits);
    const [sound, clear] = [pivots.above(0).all(1), pivots.above(limits.definite).all(1)];
    const diagonal = diagonals(a.matrices).mul(units).mul(units).mul(weights);
    return {
      sure: sound.or(weights.within(0)).all(2),
      definite: clear.and(diagonal.above(limits.definite).all(1)).all(2),
      exact: clear.and(squares.within(0)),
      depth: sound.select(squares.relativeTo(weights).mul(0.5), arena.huge),
    };
  });
  const doubtful = wanted.and(found.sure.not());
  const convex = yield* onlyWhere(doubtful, { ...a, allowance }, isNearlyConvex, arena.constant(1));
  return { ...found, convex: convex.above(0) };
}

/** The pivots of each matrix, and v'a^-1 v for its column v. Scaling changes no pivot, so a shared matrix is done once. */
function factorEach(matrices: Real, vectors: Real, limits: Thresholds): { pivots: Real; squares: Real } {
  const { arena } = matrices;
  const [[copies, k], [count, n]] = [matrices.shape, vectors.shape];
  const square = matrices.reshape(copies * k, n, n);
  const shifted = addDiagonal(square, diagonalOf(square).abs().mul(limits.roundingShift).add(arena.tiny));
  const shared = copies < count;
  const columns = shared ? vectors.permute(2, 1, 0) : vectors.transpose().reshape(count * k, n, 1);
  const { pivots, forward } = eliminate(shifted, shared ? arena.identity(n) : columns);
  const solved = shared ? forward.times(columns) : forward;
  const squares = columnDots(solved, solved);
  return {
    pivots: pivots.reshape(copies, k, n).transpose(),
    squares: shared ? squares.permute(2, 1, 0) : squares.reshape(count, 1, k),
  };
}

/** 1 if no scaled matrix has a negative eigenvalue beyond the allowance. */
function isNearlyConvex({ matrices, scale, allowance }: Curves & { allowance: Real }): Real {
  const { arena } = matrices;
  const { units, weights } = scale!;
  const n = units.shape[1];
  const pairs = units.outer(units).reshape(units.shape[0], 1, n * n);
  const scaled = matrices.mul(pairs).mul(weights.transpose());
  const shifted = scaled.relativeTo(scaled.abs().max(2)).add(allowance.mul(arena.identity(n).reshape(1, 1, n * n)));
  const [count, k] = shifted.shape;
  const { pivots } = eliminate(shifted.reshape(count * k, n, n), arena.filled(n, 1, 0));
  return pivots
    .reshape(count, 1, k * n)
    .above(0)
    .all(2)
    .ones();
}
