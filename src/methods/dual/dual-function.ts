// The dual function h(y) is the Lagrangian's least value. It is taken at x(y) = -K(y)^-1 (b_0 + sum y_s b_s), where
// K(y) = A_0 + sum y_s A_s. Its gradient holds the rows' values at x(y), and its Hessian is -J K^-1 J'.

import { assign, maskVariable, routine, variable, whileAny, type Mask, type Num } from '../../kernel/language.js';
import { Factor } from '../../model/factor.js';
import type { Model } from '../../model/model.js';
import { Point } from '../../model/point.js';
import type { Line } from './line.js';
import type { ProximalTerm } from './proximal.js';
import { dualThresholds, LARGEST_REPAIR, REPAIR_GROWTH } from './thresholds.js';

/** One y, with its x(y) and its factor of K. */
export class DualPoint extends Point {
  readonly K: Factor;

  constructor(readonly model: Model) {
    super(model, 'dual');
    this.K = Factor.reserve(model.layout, 'K', model.shape.variables);
  }
}

/** Factors K(y) + rho I. Where rounding makes it indefinite, its diagonal is raised until it is not. */
export const factorK = routine('factorK', ({ model, K, y }: DualPoint, rho: Num, lanes: Mask): void => {
  const [failing, repair] = [maskVariable(lanes), variable(0)];
  whileAny(
    () => failing,
    () => {
      model.cost.functions.curvature.copyTo(0, K.matrix);
      model.addCurvature(K.matrix, y);
      const positive = maskVariable(true);
      K.factorise((pivot, entry) => {
        const raised = pivot.add(rho.mulAdd(repair, entry.eq(0).select(1, entry.abs())));
        positive.require(raised.gt(0));
        return raised;
      });
      failing.require(positive.not().and(repair.lt(LARGEST_REPAIR)));
      repair.setWhere(failing, repair.mul(REPAIR_GROWTH).max(dualThresholds().leastRepair));
    },
  );
});

/**
 * Finds x(y) at this length along the line, as one Newton step from the line's x. So a far centre costs no digits, and
 * each iteration repairs the rounding of the last.
 */
export function minimiseLagrangian(
  { x, K }: DualPoint,
  line: Line,
  length: Num,
  term: ProximalTerm,
  lanes: Mask,
): void {
  const rho = term.rho.get();
  assign(x, (i) => line.slopeAt(i, length).mulAdd(rho, line.x.get(i).sub(term.anchor.get(i))));
  K.solve(x);
  assign(x, (i) => lanes.select(line.x.get(i).sub(x.get(i)), 0));
}
