// The scaled problem that the iteration works on.

import { countOf, type Steps } from '../../engines/tensor/ops/loops.js';
import { join, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import { POINT_WIDENINGS, RESTING_COST, STIFF_COST } from '../../model/thresholds.js';
import { statusCode } from '../../problem/statuses.js';
import { inspectCurves, type Curvature } from './convexity.js';
import { findSpare } from './equalities.js';
import { diagonalOf } from './factor.js';
import { bend, blend, joinAll, type Curves, type Functions } from './functions.js';
import { scalePrices, type Prices } from './prices.js';
import { mapBlocks, type Bound, type Problem } from './problem.js';
import type { Span } from './rows.js';
import { SUMMABLE, TENSOR_THRESHOLDS, type TensorThresholds } from './thresholds.js';
import { entriesOf, findUnits, powerOfTwo } from './units.js';

export interface ScaledFunctions extends Functions {
  /** The matrices with each entry's absolute value. */
  magnitudes?: Curves;
}

/** The size of the terms in each function's gradient, at offsets of the given size. */
export function termSizes({ b, magnitudes }: ScaledFunctions, extent: Real): Real {
  return magnitudes ? bend(magnitudes, extent).add(b.abs()) : b.abs();
}

export interface Model {
  limits: TensorThresholds;
  tolerance: number;
  cost: ScaledFunctions;
  blocks: ScaledFunctions[];
  costMatrix: Real;
  /** Whether every matrix is semidefinite to rounding, so that their sums are sure to have a factor. */
  sure: boolean;
  /** The caller's x is the model's times these. */
  units: Real;
  /** 1 where those are the caller's units, though others would even out the entries. */
  unscaled: Real;
  /** A variable counts as at least this large. */
  floor: Real;
  /** The cost counts as at least this large. */
  leastWorth: Real;
  /** A cost of 1 in the caller's units. It is given only if some instance's costs are far above that. */
  callersCost?: Real;
  /** With it, if the cost has a matrix: the floors, lowered as in `verdicts/stiff-variables.ts`. */
  stiffFloor?: Real;
  /** 1 for a variable that a bound keeps away from 0. */
  forced?: Real;
  free: Real;
  /** 0 for a row that gets no multiplier: one that is switched off, or a spare equality. */
  live: Real;
  prices?: Prices;
  /** The largest entry of each row's matrix. */
  curveSize: Real;
  bounds: Bound[];
  /** The squared radius of each hard ellipsoid or cylinder, and 0 for other rows. */
  radius2: Real;
}

export interface Prepared {
  model: Model;
  /** The model's functions are the caller's times their weights. */
  costWeight: Real;
  rowWeights: Real;
  /** 1 where the cost needs the proximal term. */
  singular: Real;
  /** Whether any variable has a unit other than the caller's. */
  rescaled: Mask;
  /** The status of an instance that is refused, and 0 for the others. */
  refusal: Real;
}

/** Where `keepsUnits` holds, the variables stay in the caller's units. */
export function* prepare(problem: Problem, equalities: Span, tolerance: number, keepsUnits?: Mask): Steps<Prepared> {
  const { free, on } = problem;
  const { arena } = on;
  const limits = TENSOR_THRESHOLDS[arena.device.precision];
  const mark = arena.mark();
  const { units, floor, weights, sizes, curveSizes } = findScales(problem, keepsUnits);
  const ofRows = (all: Real): Real => all.columns(1, on.shape[2]);
  const [costWeight, rowWeights] = [weights.columns(0), ofRows(weights)];
  const cost = scaled({ ...problem.cost, c: arena.constant(0) }, units, costWeight);
  const rows = mapBlocks(problem.blocks, (block, own) => scaled(block, units, own(rowWeights).mul(own(on))));

  const valid = isValid(problem);
  // Without scaling, a small entry may be a small unit, so only the last digits are excused.
  const allowance = keepsUnits?.select(limits.convexUnscaled, limits.convex) ?? arena.constant(limits.convex);
  const costCurvature = yield* inspectCurves(cost, valid, limits, allowance);
  const curvature = yield* inspectCurves(rows[0], valid, limits, allowance);
  const convex = costCurvature.convex.and(curvature.convex);
  const doubtful = costCurvature.sure.and(curvature.sure).not().and(valid).and(convex);

  const blank = ofRows(sizes).within(0).ones();
  const settled = mapBlocks(rows, (block, own) =>
    settleConstants(block, curvature, own(blank), { limits, tolerance, floor }),
  );
  const blocks = rows.map((block, i) => ({ ...block, c: settled[i].c }));
  const spare = findSpare(blocks, equalities, tolerance, problem.prices?.soft);
  const { radius2 } = joinAll(settled);
  const n = units.shape[1];
  const bounds = problem.bounds.map((bound) => scaledBound(bound, on, units));
  const forced = bounds.map(({ side, limit }) => (side === 'lower' ? limit.above(0) : limit.below(0)).ones());
  const hasHugeCosts = (yield* countOf(costWeight.below(1 / RESTING_COST).ones())) > 0;
  const model: Model = {
    limits,
    tolerance,
    cost,
    blocks,
    costMatrix: cost.a ? blend(cost.a, arena.constant(1)) : arena.filled(n, n, 0),
    sure: (yield* countOf(doubtful.ones())) === 0,
    units,
    unscaled: keepsUnits?.ones() ?? arena.constant(0),
    floor,
    leastWorth: keepsUnits?.select(worthAtFloor(cost, floor), 1) ?? arena.constant(1),
    callersCost: hasHugeCosts ? costWeight : undefined,
    stiffFloor: hasHugeCosts && cost.a ? lowerStiffFloors(cost, floor, costWeight, limits.huge) : undefined,
    forced: forced.length > 1 ? forced[0].atLeast(forced[1]) : forced[0],
    free,
    live: spare ? on.sub(spare) : on,
    prices: problem.prices && scalePrices(problem.prices, costWeight, rowWeights),
    curveSize: ofRows(curveSizes),
    bounds,
    // Straightening aims for a surface, and a soft row's answer may be far from it.
    radius2: problem.prices?.soft.above(0).select(0, radius2) ?? radius2,
  };
  const prepared: Prepared = {
    model,
    costWeight,
    rowWeights,
    singular: costCurvature.definite.not().ones(),
    rescaled: units.sub(1).abs().max(1).above(0),
    refusal: valid.select(convex.select(0, statusCode('nonconvex')), statusCode('invalid')),
  };
  arena.release(mark, prepared);
  return prepared;
}

function lowerStiffFloors({ a, b }: ScaledFunctions, floor: Real, callersCost: Real, huge: number): Real {
  const bends = diagonalOf(blend(a!, floor.arena.constant(1)));
  const own = bends.mul(floor).add(b.abs()).mul(floor);
  const most = own.above(0).select(own, huge).min(1).atLeast(callersCost).mul(STIFF_COST);
  return bends.above(0).select(most.div(bends).sqrt().atMost(floor), floor);
}

/** The cost's own scale. In the caller's units, its largest entry may belong to a variable that is tiny. */
function worthAtFloor(cost: ScaledFunctions, floor: Real): Real {
  const worth = termSizes(cost, floor).mul(floor).max(1);
  return worth.above(0).select(worth.atMost(1), 1);
}

/** The units of the variables, and the weight that brings each function's largest entry near 1. */
function findScales(
  problem: Problem,
  keepsUnits?: Mask,
): Record<'units' | 'floor' | 'weights' | 'sizes' | 'curveSizes', Real> {
  const { arena } = problem.on;
  return arena.scope(() => {
    const entries = entriesOf(problem);
    const even = findUnits(entries);
    const units = keepsUnits?.select(1, even) ?? even;
    // The largest entry of a semidefinite matrix is on its diagonal.
    const [curves, slopes] = [entries.diagonal.mul(units).mul(units).max(1), entries.linear.mul(units).max(1)];
    const sizes = curves.atLeast(slopes);
    const weighed = problem.prices ? withPricedCost(sizes, problem.prices) : sizes;
    const weights = powerOfTwo(weighed.above(arena.tiny).select(weighed.atMost(arena.huge), 1).log().neg());
    return { units, floor: even.atMost(1).div(units), weights, sizes, curveSizes: curves.mul(weights) };
  });
}

/** The sizes of the cost and the rows, where a cost of zero has that of the cheapest soft row's penalty. */
function withPricedCost(sizes: Real, { soft, price, stiffness }: Prices): Real {
  const { huge } = sizes.arena;
  const [own, rows] = [sizes.columns(0), sizes.columns(1, soft.shape[2])];
  const penalties = rows.mul(price.mul(soft).add(stiffness.mul(rows)));
  const cheapest = penalties.above(0).select(penalties, huge).min(2);
  return join([own.within(0).and(cheapest.below(huge)).select(cheapest, own), rows], 2);
}

/** A function of weight 0 becomes the constant -1. */
function scaled({ a, b, c, center }: Functions, units: Real, weights: Real): ScaledFunctions {
  const scale = { units, weights };
  return b.arena.scope(() => ({
    a: a && { matrices: a.matrices, scale },
    magnitudes: a && { matrices: a.matrices.abs(), scale },
    b: b.mul(units).mul(weights),
    c: weights.above(0).select(c.mul(weights), -1),
    center: center?.div(units),
  }));
}

function scaledBound({ side, limit, rows }: Bound, on: Real, units: Real): Bound {
  const isOn = on.columns(rows.start, rows.length).transpose().above(0);
  return { side, rows, limit: isOn.select(limit.div(units), side === 'lower' ? -on.arena.huge : on.arena.huge) };
}

function isValid({ cost, blocks, on, prices }: Problem): Mask {
  const finite = ({ a, b, center }: Functions, c: Real): Mask => {
    const sums = [a?.matrices, b, center].flatMap((field) => (field ? [field.mul(SUMMABLE).sum(2).sum(1)] : []));
    return join([c, ...sums], 2)
      .isFinite()
      .all(2);
  };
  return on.arena.scope(() => {
    const rows = mapBlocks(blocks, (block, own) => finite(block, own(on).above(0).select(block.c, 0)));
    if (prices) rows.push(prices.price.reaches(0).all(2));
    return rows.reduce((all, one) => all.and(one), finite(cost, cost.c));
  });
}

/**
 * Takes rounding out of the constants. A row of zeros whose constant is within the tolerance holds. An ellipsoid of
 * radius 0 has no multiplier, so it is widened: by a rounding error, or by far less where it is exact.
 */
function settleConstants(
  { a, c }: Functions,
  { depth, exact }: Curvature,
  blank: Real,
  { limits, tolerance, floor }: Pick<Model, 'limits' | 'tolerance' | 'floor'>,
): { c: Real; radius2: Real } {
  const isBlank = blank.above(0);
  const level = c.abs().below(tolerance).select(0, c);
  if (!a || !depth || !exact) return { c: isBlank.select(level, c), radius2: c.arena.filled(1, c.shape[2], 0) };
  // Entries of rounding size can make a unit huge. A widening must be small in the caller's units too.
  const rounding = c.abs().atLeast(floor.mul(floor).min(1)).mul(limits.widening);
  const widening = exact.select(rounding.atMost(limits.exactWidening), rounding);
  // The depth less c is half of the squared radius.
  const least = widening.mul(POINT_WIDENINGS / 2);
  const widened = depth.sub(c).abs().below(least).select(depth.sub(least), c);
  const isRound = isBlank.not().and(depth.below(c.arena.huge));
  return { c: isBlank.select(level, widened), radius2: isRound.select(depth.sub(widened).mul(2).atLeast(0), 0) };
}
