// A shortcut goes straight for the answer, where a problem's shape allows. It proves nothing: its candidate is judged like
// any other, and the iteration takes over wherever it fails. The choice ignores what the batch shares, so that an instance
// has the same answer in any batch.

import { hasSoftFields } from '../../../model/penalties.js';
import { hasPort, type Shape } from '../../../model/shape.js';
import { boundRows, generalRows } from '../row-counts.js';

export type ShortcutName = 'pivoting' | 'coupled';

/** Block pivoting pays for each general row in every turn, and seldom settles among many. */
const MOST_PIVOTING_ROWS = 16;
/** The coupled method holds this many couplings for each active row, or a shared table of its square. */
const MOST_DIRECTIONS = 1024;

export const directionsOf = (shape: Shape): number =>
  shape.inequalities + shape.equalities + (boundRows(shape) > 0 ? shape.variables : 0);

export function shortcutFor(shape: Shape): ShortcutName | undefined {
  const { variables: n, quadratics } = shape;
  const [rows, directions, hasMatrix] = [generalRows(shape), directionsOf(shape), hasPort(shape, 'objective.a')];
  const mostlyBounds = boundRows(shape) > 0 && rows <= MOST_PIVOTING_ROWS && !hasSoftFields(shape);
  if (mostlyBounds && (quadratics > 0 ? 2 * rows <= n : hasMatrix && 4 * rows + 8 <= n)) return 'pivoting';
  const fits = directions > 0 && directions <= Math.min(6 * n + 16, MOST_DIRECTIONS);
  return quadratics === 0 && hasMatrix && fits ? 'coupled' : undefined;
}
