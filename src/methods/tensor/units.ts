// The scale of each variable and of each function. All are powers of two, so scaling rounds nothing.

import type { Mask, Real } from '../../engines/tensor/ops/values.js';
import { LEAST_WEIGHT, MOST_SWEEPS, NEGLIGIBLE, THRESHOLDS } from '../../model/thresholds.js';
import { diagonals } from './factor.js';
import { joinAll, type Functions } from './functions.js';
import { mapBlocks, type Problem } from './problem.js';

/** The sizes of the entries that set a scale. The cost is column 0, and a row that is switched off has none. */
export interface Entries {
  diagonal: Real;
  linear: Real;
  /** With its sign. */
  constant: Real;
}

export function entriesOf({ cost, blocks, on }: Problem): Entries {
  const { arena } = on;
  const entries = ({ a, b, c }: Functions, counted: Mask): Entries => ({
    diagonal: a ? counted.select(diagonals(a.matrices).atLeast(0), 0) : arena.filled(b.shape[1], b.shape[2], 0),
    linear: counted.select(b.abs(), 0),
    constant: counted.select(c, 0),
  });
  return arena.scope(() => {
    const rows = mapBlocks(blocks, (block, own) => entries(block, own(on).above(0)));
    return joinAll([entries({ ...cost, c: arena.constant(0) }, arena.constant(1).above(0)), ...rows]);
  });
}

/** The power of two nearest to e^log. */
export const powerOfTwo = (log: Real): Real => log.arena.constant(2).pow(log.mul(Math.LOG2E).add(0.5).floor());

/** Fits the variables' units by least squares on the logs, so that no function has entries of very different sizes. */
export function findUnits({ diagonal, linear, constant }: Entries): Real {
  const { arena } = linear;
  return arena.scope(() => {
    const noise = diagonal.atLeast(linear).max(1).atLeast(constant.abs()).mul(NEGLIGIBLE);
    // Without a slope, a positive constant is a contradiction at any size.
    const constantNoise = constant.above(0).and(linear.max(1).within(0)).select(0, noise);
    const [squares, slopes, offsets] = [
      logsOf(diagonal, 0),
      logsOf(linear, linear.max(1).mul(NEGLIGIBLE)),
      logsOf(constant.abs(), constantNoise),
    ];
    const powers = slopes.ones.add(squares.ones.mul(2));
    const terms = slopes.ones.add(squares.ones).sum(1).add(offsets.ones).atLeast(1);
    const total = slopes.logs.add(squares.logs).sum(1).add(offsets.logs);
    const own = slopes.logs.add(squares.logs.mul(2)).sum(2);
    const weights = slopes.ones.add(squares.ones.mul(4)).sum(2).add(LEAST_WEIGHT);
    const fit = (sums: Real): Real => powers.outer(sums.div(terms)).sub(own).div(weights);
    // The best log that all variables could share, which sweeps alone would approach only slowly.
    const powerSums = powers.sum(1);
    const meanPowers = powerSums.div(terms);
    const stiffness = weights.sum(1).sub(meanPowers.mul(powerSums).sum(2));
    const common = meanPowers.mul(total).sum(2).sub(own.sum(1)).div(stiffness);
    let logs = fit(total.add(powerSums.mul(common)));
    for (let sweep = 1; sweep < MOST_SWEEPS; sweep++) logs = fit(total.add(logs.inner(powers)));
    const widest = THRESHOLDS[arena.device.precision].widestUnit * Math.LN2;
    return powerOfTwo(logs.atMost(widest).atLeast(-widest));
  });
}

function logsOf(sizes: Real, noise: Real | number): { ones: Real; logs: Real } {
  const counted = sizes.above(noise);
  return { ones: counted.ones(), logs: counted.select(sizes, 1).log() };
}
