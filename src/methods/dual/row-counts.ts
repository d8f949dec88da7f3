import { ROW_KINDS } from '../../problem/parts.js';
import { multiplierSizes } from '../../problem/solution.js';
import { hasPort, type Shape } from '../../model/shape.js';

/** How many rows the model has, besides the cost and the bounds. */
export const generalRows = (shape: Shape): number =>
  shape.quadratics + shape.inequalities * (hasPort(shape, 'inequality.lower') ? 2 : 1) + shape.equalities;

export const boundRows = (shape: Shape): number =>
  shape.variables * ['bounds.lower', 'bounds.upper'].filter((port) => hasPort(shape, port)).length;

/** However many of these are broken, each stays active. */
export const stiffRows = (shape: Shape): number =>
  ROW_KINDS.reduce((sum, kind) => sum + (hasPort(shape, `${kind}.stiffness`) ? multiplierSizes(shape)[kind] : 0), 0);

/** A stiff row whose sides cross can be broken on both. */
const stiffLowerSides = (shape: Shape): number =>
  hasPort(shape, 'inequality.stiffness') && hasPort(shape, 'inequality.lower') ? shape.inequalities : 0;

/** n rows fix x, and one more must fit before the weakest can be dropped. */
export const slotsFor = (shape: Shape): number =>
  Math.min(generalRows(shape) + boundRows(shape), shape.variables + 1 + stiffRows(shape) + stiffLowerSides(shape));
