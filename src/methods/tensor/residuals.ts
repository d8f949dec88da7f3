// How well a point and its multipliers meet the optimality conditions, relative to the terms they are summed from.

import { columnDots, join, rowDots, type Real } from '../../engines/tensor/ops/values.js';
import {
  CENTER_ROUNDINGS,
  HIDDEN_COST_MARGIN,
  LEAST_COST_SHARE,
  MOST_DOUBT,
  MOST_ENLARGEMENT,
  ROUNDINGS,
  SLOPE_ROUNDINGS,
} from '../../model/thresholds.js';
import type { Iterate } from './dual.js';
import { evaluate, evaluateAll, joinAll, offsetsOf, type Evaluated } from './functions.js';
import { termSizes, type Model } from './model.js';
import { paidFor, penaltyOf } from './prices.js';

export interface Residuals {
  /** Of the problem itself, of the problem with the proximal term, and of that term's pull alone. */
  whole: Real;
  inner: Real;
  proximal: Real;
  violation: Real;
  /** How far the cost has fallen from its value at its centre. */
  fall: Real;
}

/** The sizes of the terms that the Lagrangian's gradient is summed from, for each variable. */
interface Scales {
  reach: Real;
  ofCost: Real;
  ofRows: Real;
  all: Real;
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
    const gap = wholeGap.relativeTo(enlarged(costTerms, costTerms.add(rowTerms.sum(2).mul(limits.slack))));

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
    const finite = columnDots(scales.all, reach)
      .add(gap)
      .add(worth)
      .add(values.sum(2))
      .add(errors.sum(1).sum(2))
      .isFinite();
    return {
      whole: finite.select(others.atLeast(stationarity.columns(0)).atLeast(hidden), arena.huge),
      inner: finite.select(others.atLeast(stationarity.columns(1)), arena.huge),
      proximal: stationarity.columns(2).atLeast(lastFall),
      violation,
      fall: atCost.values.neg(),
    };
  });
}

const enlarged = (own: Real, withRows: Real): Real => withRows.atMost(own.mul(MOST_ENLARGEMENT));

function scalesOf(
  { cost, blocks, floor, curveSize, limits }: Model,
  x: Real,
  y: Real,
  reach: Real,
  ofRows: Real,
  ofBroken?: Real,
): Scales {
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
    grain: stiffness?.mul(x.abs().max(1)).mul(CENTER_ROUNDINGS * limits.epsilon),
  };
}

/** Each column of errors in the gradient: in norm, for each variable alone, and when weighted by x. */
function relativeErrors({ floor, limits }: Model, { reach, ofCost, ofRows, all, grain }: Scales, errors: Real): Real {
  const norm = (columns: Real): Real => columns.mul(floor).max(1);
  const normScale = enlarged(norm(ofCost), norm(ofCost.add(ofRows.mul(limits.slack))));
  const inNorm = norm(grain ? errors.sub(grain) : errors).relativeTo(normScale);
  const alone = errors.mul(ofCost.mul(floor).above(normScale.mul(LEAST_COST_SHARE)).ones().relativeTo(all)).max(1);
  return inNorm.atLeast(alone).atLeast(columnDots(errors, reach).relativeTo(columnDots(all, reach)));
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
function reachOf({ cost, blocks: [{ center }], floor, limits, tolerance }: Model, x: Real, pressure: Real): Real {
  const size = x.abs();
  if (!cost.center && !center) return size.atLeast(floor);
  let nearest = size.atMost(offsetsOf(cost, x).abs());
  if (center)
    nearest = nearest.atMost(pressure.columns(0, center.shape[2]).above(0).select(x.sub(center).abs(), size).min(2));
  return nearest.atLeast(size.mul(Math.min(1, (ROUNDINGS * limits.epsilon) / tolerance))).atLeast(floor);
}

/** The sizes of the terms in each row's gradient and value, and how far the row is from holding. */
function measureRows(
  { blocks, floor, limits }: Model,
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
    if (!block.a) return { sizes, terms, scale, doubt: x.arena.filled(1, values.shape[2], 0) };
    // Far out along a flat direction, rounding in the quadratic term can hide that a row is violated.
    const rounding = terms.mul(limits.epsilon);
    const doubt = rounding.div(slopeTerms.add(columnDots(block.b.abs(), extent)).add(constants).add(1));
    return { sizes, terms, scale, doubt: values.above(rounding.neg()).and(doubt.above(MOST_DOUBT)).select(doubt, 0) };
  });
  return joinAll(measured);
}
