import type { Shape } from '../../model/shape.js';
import { boundRows, generalRows, slotsFor } from './row-counts.js';
import { shortcutFor } from './shortcuts/choose.js';

/** Roughly how many multiplications a solve takes. A shortcut costs less than one iteration, but may fail. */
export function costOf(shape: Shape): number {
  const { variables: n, quadratics, inequalities, equalities } = shape;
  const curved = 1 + quadratics;
  const dense = curved + inequalities + equalities;
  const rows = 1 + generalRows(shape) + boundRows(shape);
  const iteration = n ** 3 / 6 + 1.5 * curved * n * n + slotsFor(shape) * (n * n + dense * n) * 0.6 + 30 * rows + 200;
  return Math.round((curved * n ** 3) / 6 + (shortcutFor(shape) ? 2 : 6) * iteration);
}
