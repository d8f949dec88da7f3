// A cost that is not safely definite gets the term rho |x - anchor|^2 / 2. Each time the problem with it is nearly
// solved, the anchor moves to the candidate and the term weakens.

import {
  assign,
  copyWhere,
  dot,
  maxNorm,
  num,
  setting,
  variable,
  when,
  maskVariable,
  type Cell,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import type { Model } from '../../model/model.js';
import type { Optimality } from '../../model/verdicts/optimality.js';
import { ratio } from '../../model/verdicts/row-errors.js';
import { dualThresholds, INNER_SHARE, RHO_FALL } from './thresholds.js';

export class ProximalTerm {
  readonly anchor: Vector;
  readonly rho: Cell;

  constructor(private readonly model: Model) {
    this.anchor = model.layout.vector('anchor', model.shape.variables);
    this.rho = model.layout.cell();
  }

  /** How hard the term pulls on x, beside the Lagrangian's terms, and the lanes whose anchor is ready to move there. */
  measure(x: Vector, optimality: Optimality, lanes: Mask): { pull: Num; anchorReady: Mask } {
    const { settled, lastFall } = dualThresholds();
    const [rho, pull, anchorReady] = [this.rho.get(), variable(0), maskVariable(false)];
    const pulled = lanes.and(rho.gt(0));
    when(pulled, () => {
      const slope = this.model.scratch.vectors.take();
      assign(slope, (i) => x.get(i).sub(this.anchor.get(i)).mul(rho));
      // A pull that is small beside the terms of a large x may still be lowering the cost.
      const lastShare = ratio(dot(slope, slope), rho.mul(optimality.costScale));
      pull.set(optimality.relative(slope).max(lastShare.mul(settled / lastFall)));
      assign(slope, (i) => slope.get(i).add(optimality.slope.get(i)));
      anchorReady.set(pulled.and(optimality.residualWith(slope).lt(pull.mul(INNER_SHARE).max(setting('tolerance')))));
    });
    return { pull, anchorReady };
  }

  moveTo(x: Vector, lanes: Mask): void {
    copyWhere(lanes, this.anchor, x);
    const least = num(dualThresholds().leastRho).div(maxNorm(x, 1));
    this.rho.setWhere(lanes, this.rho.get().div(RHO_FALL).max(least));
  }
}
