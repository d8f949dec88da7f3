// A search on the slope of the dual function along d, which falls as the length grows. Its values would lose too
// many digits to compare.

import { repeat, type LoopState, type Pass, type Steps } from '../../engines/tensor/ops/loops.js';
import { join, rowDots, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import { FLAT_ENOUGH, LONGEST_STEP } from '../dual/thresholds.js';
import { withMargin, type Dual } from './dual.js';
import { factorize, solveWith } from './factor.js';
import { blend } from './functions.js';
import type { Model } from './model.js';
import { floorOf, perRow, type Shares } from './shares.js';
import {
  CLOSED_BRACKET,
  LEAST_SECANT_SHARE,
  MOST_ROUNDS,
  MOST_SECANT_SHARE,
  ROUND_GROWTHS,
  ROUND_SHARES,
} from './thresholds.js';

/** At y + t d, K has grown by t times `growth`, and the Lagrangian's gradient at x(y) is t times `tilt`. */
interface Line extends Pick<Model, 'limits' | 'sure'> {
  k: Real;
  growth: Real;
  tilt: Real;
  slope: Real;
  /** How fast the stiffnesses make the slope fall. */
  strain?: Real;
  limit: Real;
}

interface Bracket extends LoopState {
  length: Real;
  low: Real;
  lowSlope: Real;
  /** Huge until the slope has turned. */
  high: Real;
  highSlope: Real;
}

/** The length of the step from the shares along d. It is 1 where no search is wanted, or d does not ascend. */
export function* lineSearch(model: Model, dual: Dual, shares: Shares, d: Real, wanted: Mask): Steps<Real> {
  const { arena } = d;
  const { a } = model.blocks[0];
  const { limits, sure } = model;
  const n = dual.k.shape[1];
  const [slope, change] = [rowDots(d, shares.g), perRow(shares, d)];
  const line: Line = {
    limits,
    sure,
    k: dual.k,
    growth: a ? blend(a, change) : arena.filled(n, n, 0),
    tilt: dual.slopes.outer(change),
    slope,
    strain: shares.compliance && rowDots(d, d.mul(shares.compliance)),
    limit: longestLength(shares, d),
  };
  const bracket: Bracket = {
    length: arena.constant(1),
    low: arena.constant(0),
    lowSlope: slope,
    high: arena.constant(arena.huge),
    highSlope: arena.constant(-arena.huge),
    busy: wanted.and(slope.above(0)).ones(),
  };
  return yield* repeat({ mostPasses: MOST_ROUNDS, pass, result: ({ length }) => length }, line, bracket);
}

/** The length at which the first share reaches an end of its interval. */
function longestLength(shares: Shares, d: Real): Real {
  const { y, ceiling } = shares;
  const toFloor = d.below(0).select(floorOf(shares).sub(y).div(d), LONGEST_STEP);
  return (ceiling ? d.above(0).select(ceiling.sub(y).div(d), toFloor) : toFloor).min(2).atMost(LONGEST_STEP);
}

function pass(line: Line, bracket: Bracket, { index }: Pass): Bracket {
  const { huge } = line.k.arena;
  const lengths = index === 0 ? line.limit.atMost(1) : nextLengths(line, bracket);
  const { slopes: found, gains } = tryLengths(line, lengths);
  const slopes = found.isFinite().select(found, -huge);
  const rising = slopes.above(0);
  const low = rising.select(lengths, 0).max(1).atLeast(bracket.low);
  const high = rising.select(huge, lengths).min(1).atMost(bracket.high);
  // Past the top, a small slope does not show that the dual function rose, and a step that loses could cycle.
  const steepness = rising.or(gains.above(0)).select(slopes.abs(), huge);
  const flattest = steepness.min(1);
  const accepted = flattest.within(line.slope.mul(FLAT_ENOUGH));
  const cornered = low.reaches(line.limit.atMost(high.mul(CLOSED_BRACKET)));
  return {
    length: accepted.select(steepness.within(flattest).select(lengths, 0).max(1), low.above(0).select(low, high)),
    low,
    lowSlope: rising.select(slopes, huge).min(1).atMost(bracket.lowSlope),
    high,
    highSlope: rising.select(-huge, slopes).max(1).atLeast(bracket.highSlope),
    busy: accepted.or(cornered).not().ones(),
  };
}

function nextLengths({ limit }: Line, { low, lowSlope, high, highSlope }: Bracket): Real {
  const { arena } = low;
  const secant = lowSlope.div(lowSlope.sub(highSlope)).atLeast(LEAST_SECANT_SHARE).atMost(MOST_SECANT_SHARE);
  const inside = low.add(join([arena.column(ROUND_SHARES), secant], 1).mul(high.sub(low)));
  return high.below(arena.huge).select(inside, low.mul(arena.column(ROUND_GROWTHS)).atMost(limit));
}

/** The slope at each of a column of lengths, and the mean slope up to it, from one factorisation of them all. */
function tryLengths(
  { limits, sure, k, growth, tilt, slope, strain }: Line,
  lengths: Real,
): { slopes: Real; gains: Real } {
  const [count, n] = k.shape;
  const trials = lengths.shape[1];
  const flat = (matrix: Real): Real => matrix.reshape(matrix.shape[0], 1, n * n);
  return k.arena.scope(() => {
    const matrices = flat(k)
      .add(lengths.times(flat(growth)))
      .reshape(count * trials, n, n);
    const factor = factorize(withMargin(limits, matrices, 0), sure);
    const pulls = lengths.outer(tilt).reshape(count * trials, n, 1);
    const moves = solveWith(factor, pulls).reshape(count, trials, n);
    const losses = strain ? moves.times(tilt).add(lengths.mul(strain)) : moves.times(tilt);
    const slopes = slope.sub(losses).add(rowDots(moves, moves.times(growth)).mul(0.5));
    return { slopes, gains: slope.sub(losses.mul(0.5)) };
  });
}
