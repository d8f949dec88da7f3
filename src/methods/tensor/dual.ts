// The dual function at y, and its Newton step.

import { onlyWhere, type Steps } from '../../engines/tensor/ops/loops.js';
import { rowDots, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import { addDiagonal, diagonalOf, factorize, solveWith, type Factor } from './factor.js';
import { blend, evaluateAll, type Evaluated } from './functions.js';
import type { Model } from './model.js';
import { solveInIntervals } from './nnqp.js';
import { perShare, type Shares } from './shares.js';
import { MOST_STRETCH } from './thresholds.js';

/** Multipliers, and a point near x(y) with the gradient of the Lagrangian there. */
export interface Iterate {
  y: Real;
  x: Real;
  pull: Real;
  /** The cost has the proximal term rho |x - anchor|^2 / 2. */
  rho: Real;
  anchor: Real;
}

/** The rows at x(y). Their values are the dual function's gradient, and its Hessian is -w'w. */
export interface Dual extends Evaluated {
  k: Real;
  factor: Factor;
  /** x(y) less the iterate's x. */
  step: Real;
  w: Real;
}

export function dualAt(model: Model, { y, x, pull, rho, anchor }: Iterate): Dual {
  const { a } = model.blocks[0];
  const k = withMargin(model.limits, a ? model.costMatrix.add(blend(a, y)) : model.costMatrix, rho);
  const factor = factorize(k, model.sure);
  const step = solveWith(factor, anchor.sub(x).mul(rho).sub(pull));
  const rows = evaluateAll(model.blocks, x, step);
  return { ...rows, k, factor, step, w: factor.forward(rows.slopes) };
}

/** Adds enough to the diagonal to outweigh rounding. It shortens a step from the last x, and so biases no answer. */
export function withMargin(limits: Model['limits'], matrix: Real, rho: Real | number): Real {
  return matrix.arena.scope(() => addDiagonal(matrix, diagonalOf(matrix).abs().mul(limits.margin).add(rho)));
}

/** The step of Newton's method on the straightened gradient, or on the plain one where that keeps too little ascent. */
export function* newtonStep(model: Model, { values }: Dual, y: Real, shares: Shares, busy: Mask): Steps<Real> {
  const { limits, radius2 } = model;
  if (!model.blocks[0].a) return yield* solveInIntervals(shares, limits, busy);
  const stretches = straightening(radius2, values, y);
  const straight = shares.g.mul(perShare(shares, stretches));
  const d = yield* solveInIntervals({ ...shares, g: straight }, limits, busy);
  const fairShare = rowDots(d, straight).div(stretches.max(2).atLeast(1).mul(2));
  return yield* onlyWhere(
    busy.and(rowDots(d, shares.g).above(fairShare).not()).and(stretches.sub(1).abs().max(2).above(0)),
    shares,
    (plain, needed) => solveInIntervals(plain, limits, needed),
    d,
  );
}

/**
 * For an ellipsoid, the factor on g that makes it Newton's method on 1/distance, which is nearly linear in y. That step
 * makes K grow by the distance in radii, which shortens every move of x alike, so the other rows ask for as much more.
 */
function straightening(radius2: Real, g: Real, y: Real): Real {
  return g.arena.scope(() => {
    const distance2 = radius2.add(g.mul(2));
    const applies = radius2.atMost(distance2).above(0).and(g.atLeast(y).above(0));
    const squared = applies.select(distance2.div(radius2), 1);
    const distance = squared.sqrt();
    return applies.select(squared.mul(2).div(distance.add(1)), distance.max(2).atLeast(1)).atMost(MOST_STRETCH);
  });
}
