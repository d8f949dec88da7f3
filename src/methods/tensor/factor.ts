// Cholesky factors, L L' = matrix, of a batch of symmetric matrices.

import { join, type Real } from '../../engines/tensor/ops/values.js';
import { THRESHOLDS } from '../../model/thresholds.js';

export interface Factor {
  /** L^-1 times the columns. */
  forward(columns: Real): Real;
  /** L'^-1 times the columns. */
  backward(columns: Real): Real;
}

export const solveWith = (factor: Factor, columns: Real): Real => factor.backward(factor.forward(columns));

/** The diagonal of each of k matrices that are laid out as k rows, as k columns. */
export function diagonals(rows: Real): Real {
  const { arena } = rows;
  const n = Math.sqrt(rows.shape[2]);
  return rows.gather(arena.indices(arena.table('diagonal places', 1, n, (_, i) => i * (n + 1))), 2).transpose();
}

export const diagonalOf = (matrix: Real): Real => diagonals(matrix.reshape(matrix.shape[0], 1, matrix.shape[1] ** 2));

export const addDiagonal = (matrix: Real, column: Real): Real =>
  matrix.add(matrix.arena.identity(matrix.shape[1]).mul(column));

/**
 * TensorFlow logs a line for each matrix that it fails to factor, and that cannot be switched off once it is loaded.
 * So it gets only matrices that are `sure` to be definite. Any other is factored by elimination, which gives a
 * nearby definite matrix's factor where there is none.
 */
export function factorize(matrix: Real, sure: boolean): Factor {
  const { arena } = matrix;
  const { factorizer, precision } = arena.device;
  if (factorizer && sure && precision === 'float64') {
    const lower = arena.real(factorizer.cholesky(matrix.handle));
    const solve = (columns: Real, transposed: boolean): Real =>
      arena.real(factorizer.solveLower(lower.handle, columns.handle, transposed));
    return { forward: (columns) => solve(columns, false), backward: (columns) => solve(columns, true) };
  }
  const inverse = eliminate(matrix, arena.identity(matrix.shape[1])).forward;
  return { forward: (columns) => inverse.times(columns), backward: (columns) => inverse.inner(columns) };
}

/**
 * Gaussian elimination without pivoting, a variable at a time for the whole batch. Returns each pivot as a share of
 * its diagonal entry, and L^-1 times the columns. The matrix is positive definite if every pivot is positive.
 */
export function eliminate(matrix: Real, columns: Real): { pivots: Real; forward: Real } {
  const { arena } = matrix;
  const [n, extra] = [matrix.shape[1], columns.shape[2]];
  const { epsilon } = THRESHOLDS[arena.device.precision];
  const usable = (pivot: Real): Real => pivot.abs().atLeast(epsilon);
  return arena.scope(() => {
    const roots = diagonalOf(matrix).abs().atLeast(arena.tiny).sqrt();
    const [pivots, rows]: Real[][] = [[], []];
    const mark = arena.mark();
    let rest = join([matrix.div(roots.transpose()), columns], 2).div(roots);
    for (let left = n - 1; left >= 0; left--) {
      const pivot = rest.block(0, 0, 1, 1);
      const tail = rest.block(0, 1, 1, left + extra);
      pivots.push(pivot);
      rows.push(tail.columns(left, extra));
      if (left === 0) break;
      rest = rest.block(1, 1, left, left + extra).sub(tail.columns(0, left).div(usable(pivot)).inner(tail));
      arena.release(mark, [rest, pivots, rows]);
    }
    const all = join(pivots, 1);
    return { pivots: all, forward: join(rows, 1).div(usable(all).sqrt()) };
  });
}
