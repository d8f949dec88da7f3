// How well a point and its multipliers meet the optimality conditions, relative to the terms they are summed from.

import { columnDots, join, rowDots, type Real } from '../../engines/tensor/ops/values.js';
import {
  CENTER_ROUNDINGS,
  HIDDEN_CONSTANT,
  HIDDEN_COST_MARGIN,
  LEAST_COST_SHARE,
  MEANT_CONSTANT,
  MISSED_CONSTANT,
  MOST_DOUBT,
  MOST_ENLARGEMENT,
  ORDINARY_COST,
  RESTING_COST,
  ROUNDINGS,
  SLOPE_ROUNDINGS,
} from '../../model/thresholds.js';
import type { Iterate } from './dual.js';
import { evaluate, evaluateAll, joinAll, offsetsOf, type Evaluated } from './functions.js';
import { termSizes, type Model } from './model.js';
import { paidFor, penaltyOf } from './prices.js';
import { LOST_CONSTANT } from './thresholds.js';

export interface Residuals {
  /** Of the problem itself, of the problem with the proximal term, and of that term's pull alone. */
  whole: Real;
  inner: Real;
  proximal: Real;
  violation: Real;
  /** How far the cost has fallen from its value at its centre. */
  fall: Real;
  /** The cost's slope, without the variables that add nothing to it here. */
  liveSlope: Real;
}

/** The sizes of the terms that the Lagrangian's gradient is summed from, for each variable. */
interface Scales {
  reach: Real;
  ofCost: Real;
  ofRows: Real;
  all: Real;
  /** The cost's scale without the variables that add nothing to it here. Each variable and row may go by it. */
  live: Real;
  /** How far the rounding of x alone moves the gradient, which matters near a far centre. */
  grain?: Real;
}

export function measure(model: Model, { x, y, rho, anchor }: Omit<Iterate, 'pull'>): Residuals {
  const { cost, blocks, limits, free, prices } = model;
  const { arena } = x;
  return arena.scope(() => {
    const atCost = evaluate(cost, x);
    const rows = blocks.map((block) => evaluate(block, x));
    const { values: gross, slopes } = joinAll(rows);
    const paid = prices && paidFor(prices, free, y, gross, limits.epsilon);
    const values = paid ? gross.sub(paid) : gross;
    const broken = paid?.abs().above(0).ones();
    const reach = reachOf(model, x, y.atLeast(values));
    const { sizes, terms, scale, doubt } = measureRows(model, rows, x, reach);
    const violation = values
      .atLeast(values.mul(broken?.atLeast(free) ?? free).neg())
      .relativeTo(scale)
      .atLeast(doubt)
      .max(2);

    const magnitudes = y.abs();
    const scales = scalesOf(model, x, y, reach, sizes.outer(magnitudes), broken && sizes.outer(magnitudes.mul(broken)));
    const [costTerms, rowTerms] = [columnDots(scales.ofCost, reach), magnitudes.mul(terms)];
    const wholeGap = rowDots(magnitudes, values.abs());
    const gap = wholeGap
      .relativeTo(enlarged(costTerms, costTerms.add(rowTerms.sum(2).mul(limits.slack))))
      .atLeast(magnitudes.mul(values.abs()).relativeTo(magnitudes.mul(scale).add(scales.live)).max(2));

    const [slope, move] = [atCost.slopes.add(slopes.outer(y)), x.sub(anchor)];
    const pull = move.mul(rho);
    const errors = join([slope, slope.add(pull), pull], 2).abs();
    const stationarity = relativeErrors(model, scales, errors);

    // Far out, terms that grow with x hide what is still worth a visible share of the cost.
    const own = atCost.values.abs();
    const worth = (paid ? own.add(penaltyOf(prices, paid.abs())) : own).atLeast(model.leastWorth);
    const noise = rowDots(rowTerms, model.curveSize.above(0).ones()).mul(limits.noise);
    const gapRounding = columnDots(scales.ofRows, reach.atLeast(x.abs())).mul(SLOPE_ROUNDINGS * limits.epsilon);
    const hiddenByGap = wholeGap.sub(gapRounding).div(HIDDEN_COST_MARGIN);
    const hidden = noise
      .atLeast(hiddenByGap)
      .atLeast(hiddenCost(model, scales, errors.columns(0), costTerms))
      .div(worth);
    const lastFall = columnDots(pull, move)
      .div(worth)
      .mul(limits.settled / limits.lastFall);

    const others = violation.atLeast(gap);
    const besideHuge =
      model.callersCost && errorBesideHuge(model, model.callersCost, x, y, scales, errors.columns(0), wholeGap);
    const visible = columnDots(scales.all, reach)
      .add(gap)
      .add(worth)
      .add(values.sum(2))
      .add(errors.sum(1).sum(2))
      .isFinite()
      // Any smaller, and the errors that count would underflow.
      .and(scales.live.above(arena.tiny / model.tolerance));
    return {
      whole: visible.select(
        others.atLeast(stationarity.columns(0)).atLeast(besideHuge?.atLeast(hidden) ?? hidden),
        arena.huge,
      ),
      inner: visible.select(others.atLeast(stationarity.columns(1)), arena.huge),
      proximal: stationarity.columns(2).atLeast(lastFall),
      violation,
      fall: atCost.values.neg(),
      liveSlope: scales.live.div(model.floor.min(1)),
    };
  });
}

/** As `lostCosts` and `lostGain` in `model/verdicts/cost-scales.ts`: what a huge cost that is paid could hide. */
function errorBesideHuge(
  model: Model,
  callers: Real,
  x: Real,
  y: Real,
  { ofCost, all }: Scales,
  error: Real,
  gap: Real,
): Real {
  const { bounds, floor, limits, tolerance } = model;
  const share = Math.max(MEANT_CONSTANT * tolerance, MISSED_CONSTANT);
  const rounding = all.mul(limits.epsilon);
  const doubt = error.sub(rounding).atLeast(rounding.mul(share / HIDDEN_CONSTANT));
  const own = bounds.reduce(
    (most, { rows }) => most.atLeast(y.columns(rows.start, rows.length).transpose()),
    ofCost.atLeast(callers.div(floor)),
  );
  const hasCost = ofCost.mul(floor).above(callers.mul(ORDINARY_COST * LEAST_COST_SHARE));
  const unbalanced = columnDots(error.above(all.mul(MOST_DOUBT)).select(error, 0), floor);
  const lostGain = gap.add(unbalanced).div(columnDots(ofCost, x.abs()).atLeast(callers));
  const worst = hasCost.select(doubt.div(own), 0).max(1).atLeast(lostGain);
  return worst
    .above(share)
    .and(callers.below(1 / RESTING_COST))
    .select(worst, 0);
}

const enlarged = (own: Real, withRows: Real): Real => withRows.atMost(own.mul(MOST_ENLARGEMENT));

/**
 * The largest cost of a variable that is neither on a bound nor at zero, or else the least cost of any. A huge cost that
 * only forbids a choice must not excuse errors in the choices that remain.
 */
function liveCost({ bounds, floor, tolerance }: Model, x: Real, ofCost: Real): Real {
  const costs = ofCost.mul(floor);
  const clearance = bounds.reduce((least, { limit }) => least.atMost(x.sub(limit).abs()), x.abs());
  const least = costs.above(0).select(costs, x.arena.huge).min(1);
  return clearance
    .above(floor.mul(Math.sqrt(tolerance)))
    .select(costs, 0)
    .max(1)
    .atLeast(least);
}

function scalesOf(model: Model, x: Real, y: Real, reach: Real, ofRows: Real, ofBroken?: Real): Scales {
  const { cost, blocks, floor, curveSize, limits } = model;
  const own = termSizes(cost, offsetsOf(cost, x).abs().atLeast(reach));
  // A zero cost has no scale of its own.
  const smooth = own.max(1).above(0).select(own, x.arena.constant(1).div(floor));
  // Broken rows are part of the cost, but high prices that cancel may excuse little more than their rounding.
  const ofCost = ofBroken ? smooth.add(ofBroken.mul(limits.slack)) : smooth;
  const stiffness = (cost.center ?? blocks[0].center) && rowDots(y, curveSize);
  return {
    reach,
    ofCost,
    ofRows,
    all: ofCost.add(ofRows),
    live: liveCost(model, x, ofCost),
    grain: stiffness?.mul(x.abs().max(1)).mul(CENTER_ROUNDINGS * limits.epsilon),
  };
}

/** Each column of errors in the gradient: in norm, for each variable alone, and when weighted by x. */
function relativeErrors(
  { floor, limits }: Model,
  { reach, ofCost, ofRows, all, live, grain }: Scales,
  errors: Real,
): Real {
  const norm = (columns: Real): Real => columns.mul(floor).max(1);
  const normScale = enlarged(norm(ofCost), norm(ofCost.add(ofRows.mul(limits.slack))));
  const beyondGrain = grain ? errors.sub(grain) : errors;
  const inNorm = norm(beyondGrain).relativeTo(normScale);
  const costs = ofCost.mul(floor);
  const alone = errors.mul(costs.above(live.mul(LEAST_COST_SHARE)).ones().relativeTo(all)).max(1);
  // Multipliers that balance a huge cost elsewhere cancel here, and would hide this variable's own.
  const beside = norm(beyondGrain.relativeTo(costs.atLeast(live).mul(MOST_ENLARGEMENT)));
  return inNorm
    .atLeast(alone)
    .atLeast(beside)
    .atLeast(columnDots(errors, reach).relativeTo(columnDots(all, reach)));
}

/** What a gradient beyond rounding could still gain, or, further out, the rounding of the cost's own gradient. */
function hiddenCost({ limits }: Model, { reach, ofCost, all, grain }: Scales, error: Real, costTerms: Real): Real {
  const unexplained = (grain ? error.sub(grain) : error).sub(all.mul(SLOPE_ROUNDINGS * limits.epsilon)).atLeast(0);
  const lost = ofCost.max(1).above(limits.lostSlope).select(costTerms.mul(limits.epsilon), 0);
  return columnDots(unexplained, reach).atLeast(lost).div(HIDDEN_COST_MARGIN);
}

/** The gradient of the Lagrangian. */
export function pullAt({ cost, blocks }: Model, x: Real, y: Real): Real {
  return x.arena.scope(() => evaluate(cost, x).slopes.add(evaluateAll(blocks, x).slopes.outer(y)));
}

/**
 * How large each variable counts as. Near the centre of the cost or of a row under `pressure`, its distance from that
 * centre counts, down to where the tolerance would ask for more digits than x has.
 */
function reachOf(model: Model, x: Real, pressure: Real): Real {
  const { cost, blocks, limits, tolerance, stiffFloor: floor = model.floor } = model;
  const [{ center }] = blocks;
  const size = x.abs();
  if (!cost.center && !center) return size.atLeast(floor);
  let nearest = size.atMost(offsetsOf(cost, x).abs());
  if (center)
    nearest = nearest.atMost(pressure.columns(0, center.shape[2]).above(0).select(x.sub(center).abs(), size).min(2));
  return nearest.atLeast(size.mul(Math.min(1, (ROUNDINGS * limits.epsilon) / tolerance))).atLeast(floor);
}

/** The sizes of the terms in each row's gradient and value, and how far the row is from holding. */
function measureRows(
  { blocks, floor, forced, limits, tolerance }: Model,
  rows: Evaluated[],
  x: Real,
  reach: Real,
): Record<'sizes' | 'terms' | 'scale' | 'doubt', Real> {
  const measured = blocks.map((block, i) => {
    const { values, slopes } = rows[i];
    const offsets = offsetsOf(block, x).abs();
    const [extent, constants] = [offsets.atLeast(reach), block.c.abs()];
    const sizes = termSizes(block, extent);
    const terms = columnDots(sizes, offsets.atLeast(floor));
    const slopeTerms = columnDots(slopes.abs(), extent);
    const scale = slopeTerms.add(terms.add(constants).mul(limits.slack));
    if (!block.a) {
      // Far out in a wide box, terms that cancel excuse only their rounding, and that must not swallow the constant.
      const [own, rounding] = [columnDots(sizes, floor).add(constants), terms.mul(ROUNDINGS * limits.epsilon)];
      const lost = (forced ? constants.add(columnDots(sizes, forced)) : constants)
        .above(0)
        .and(values.abs().within(rounding))
        .and(rounding.above(own.mul(LOST_CONSTANT)));
      const excused = own.mul(MOST_ENLARGEMENT).add(rounding.div(tolerance));
      return { sizes, terms, scale: scale.atMost(excused), doubt: lost.ones() };
    }
    // Far out along a flat direction, rounding in the quadratic term can hide that a row is violated.
    const rounding = terms.mul(limits.epsilon);
    const doubt = rounding.div(slopeTerms.add(columnDots(block.b.abs(), extent)).add(constants).add(1));
    return { sizes, terms, scale, doubt: values.above(rounding.neg()).and(doubt.above(MOST_DOUBT)).select(doubt, 0) };
  });
  return joinAll(measured);
}
