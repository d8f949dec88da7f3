import { firstOf, strongest } from '../../engines/tensor/ops/selection.js';
import { columnDots, join, rowDots, type Real } from '../../engines/tensor/ops/values.js';
import type { Functions } from './functions.js';
import type { Span } from './rows.js';

/**
 * 1 for each row that is an equality which needs no multiplier, by Gram-Schmidt with pivoting. Of those that depend
 * on the others, only the one that contradicts them most, if any does, is needed: for a certificate. A
 * `soft` row neither implies another nor is implied.
 */
export function findSpare(
  blocks: Functions[],
  { start, length }: Span,
  tolerance: number,
  soft?: Real,
): Real | undefined {
  if (length < 2) return undefined;
  const linear = blocks[blocks.length - 1];
  const { arena } = linear.b;
  const rows = blocks.reduce((sum, { c }) => sum + c.shape[2], 0);
  const first = start - (rows - linear.c.shape[2]);
  return arena.scope(() => {
    const mark = arena.mark();
    let [slopes, constants] = [linear.b.columns(first, length), linear.c.columns(first, length)];
    let [sizes, left] = [constants.abs().add(1), arena.filled(1, length, 1)];
    if (soft) left = left.sub(soft.columns(start, length));
    for (let step = 0; step < Math.min(length, slopes.shape[1]); step++) {
      const squares = slopes.abs().max(1).above(tolerance).select(columnDots(slopes, slopes).mul(left), 0);
      const pivot = firstOf(squares.reaches(squares.max(2).atLeast(arena.tiny)).ones(), 1);
      const direction = slopes.outer(pivot);
      const shares = direction.inner(slopes).relativeTo(rowDots(squares, pivot));
      slopes = slopes.sub(direction.times(shares));
      constants = constants.sub(shares.mul(rowDots(constants, pivot)));
      sizes = sizes.add(shares.abs().mul(rowDots(sizes, pivot)));
      left = left.sub(pivot);
      arena.release(mark, [slopes, constants, sizes, left]);
    }
    const misses = constants.abs().div(sizes).mul(left);
    const spare = left.sub(strongest(misses.above(tolerance).select(misses, 0), 1));
    const blanks = (count: number): Real[] => (count > 0 ? [arena.filled(1, count, 0)] : []);
    return join([...blanks(start), spare, ...blanks(rows - start - length)], 2);
  });
}
