// The relative residual of the optimality conditions at the candidate. Each error is measured against the terms that
// it is summed from, and multipliers may enlarge a scale only a little, so that nothing huge can hide an error.

import {
  assign,
  copy,
  diagonal,
  dot,
  each,
  fill,
  largestOf,
  maxNorm,
  num,
  routine,
  sumOfProducts,
  variable,
  when,
  type Index,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { count, limits, linearOf, matrixOf, slopeOf, work } from '../state.js';
import { MOST_ENLARGEMENT, NEGLIGIBLE, SLOPE_ROUNDINGS, HIDDEN_COST_MARGIN } from '../../../model/thresholds.js';
import { findReach, measureConstraints, ratio, scratch, sizeCurvedRow, type RowSums } from './term-sizes.js';

type Entry = (i: Index) => Num;

const ofCost: Entry = (i) => scratch().costSize.get(i);
const ofRows: Entry = (i) => scratch().rowsSize.get(i);
const allTerms: Entry = (i) => ofCost(i).add(ofRows(i));

const inNorm = (entry: Entry): Num => largestOf(count.variables, (i) => entry(i).mul(work.floor.get(i)));
const overReach = (entry: Entry): Num => sumOfProducts(count.variables, (i) => [entry(i), work.reach.get(i)]);

/** The cost's own scale, enlarged a little by the multipliers' terms. */
function scaleIn(measure: (entry: Entry) => Num): Num {
  const enlarged = measure((i) => ofCost(i).mulAdd(limits().slack, ofRows(i)));
  return enlarged.min(measure(ofCost).mul(MOST_ENLARGEMENT));
}

/** Starts the Lagrangian's slope and its size with the cost's. */
function measureCost(): void {
  const { rowSize, costSize, rowsSize, slope } = scratch();
  sizeCurvedRow(0);
  copy(costSize, rowSize);
  // A cost of zero has no scale of its own.
  const noCost = maxNorm(rowSize).eq(0);
  when(noCost, () => each(count.variables, (i) => costSize.setWhere(i, noCost, num(1).div(work.floor.get(i)))));
  copy(slope, slopeOf(0));
  fill(rowsSize, 0);
}

/** The cost's own scale. In the caller's units, its largest entry may belong to a variable that is tiny. */
function leastWorth(): Num {
  const [least, unscaled] = [variable(1), work.keepsUnits.getMask()];
  when(unscaled, () => {
    const atFloor = largestOf(count.variables, (i) => {
      const floor = work.floor.get(i);
      return linearOf(0)
        .get(i)
        .abs()
        .mulAdd(diagonal(matrixOf(0), i).get(), floor)
        .mul(floor);
    });
    least.setWhere(unscaled.and(atFloor.gt(0)), atFloor.min(1));
  });
  return least;
}

/** Terms that grow with x make every relative error small. This is what the errors could still be worth, in cost. */
function hiddenWorth({ gap, noise }: RowSums, rounding: Num): Num {
  const { epsilon } = limits();
  const excused = SLOPE_ROUNDINGS * epsilon;
  const slope = overReach((i) => scratch().slope.get(i).abs().sub(rounding).mulSub(excused, allTerms(i)).max(0));
  const gapTerms = sumOfProducts(count.variables, (i) => [
    ofRows(i),
    work.reach.get(i).max(work.candidateX.get(i).abs()),
  ]);
  // Far enough out, the cost's slope is all rounding.
  const lost = maxNorm(scratch().costSize).gt(limits().lostSlope).select(overReach(ofCost).mul(epsilon), 0);
  const stake = slope.max(gap.mulSub(excused, gapTerms)).max(lost);
  return stake.div(HIDDEN_COST_MARGIN).max(noise.mul(limits().noise));
}

/**
 * Measures the candidate of the chosen lanes, whose rows have been evaluated. It sets `residual`, `violation`,
 * `proximalPull` and `innerResidual`, the residual with the proximal term in the cost.
 */
export const measureCandidate = routine('measureCandidate', () => {
  const { epsilon, huge, settled, lastFall } = limits();
  const { slope, other } = scratch();
  const [lanes, x] = [work.chosen.getMask(), work.candidateX];
  findReach();
  measureCost();
  const sums = measureConstraints(lanes);

  const [normScale, termsOverReach] = [scaleIn(inNorm), overReach(allTerms)];
  // Near a far centre, the rounding of x alone moves a stiff function's slope by this much.
  const rounding = variable(0);
  when(count.centred, () =>
    rounding.set(
      maxNorm(x)
        .mul(sums.stiffness.add(work.bends.get(0)))
        .mul(2 * epsilon),
    ),
  );
  const relative = (error: Vector): Num => {
    const size: Entry = (i) => error.get(i).abs();
    const eachAlone = largestOf(count.variables, (i) => {
      const hasCost = ofCost(i).mul(work.floor.get(i)).gt(normScale.mul(NEGLIGIBLE));
      return hasCost.select(size(i).div(allTerms(i)), 0);
    });
    const together = ratio(
      inNorm((i) => size(i).sub(rounding)),
      normScale,
    );
    return together.max(eachAlone).max(ratio(overReach(size), termsOverReach));
  };

  const ofConstraints = sums.violation.max(ratio(sums.gap, scaleIn(overReach)));
  const fall = work.values.get(0).abs().max(leastWorth());
  const sound = sums.gap.add(termsOverReach).add(work.values.get(0)).add(dot(slope, x)).isFinite();
  work.residual.set(sound.select(ofConstraints.max(relative(slope)).max(hiddenWorth(sums, rounding).div(fall)), huge));
  work.violation.set(sums.violation);
  work.proximalPull.set(0);
  when(lanes.and(work.rho.get().gt(0)), () => {
    assign(other, (i) => x.get(i).sub(work.anchor.get(i)).mul(work.rho.get()));
    // A pull that is small beside the terms of a large x may still be lowering the cost.
    const lastShare = ratio(dot(other, other), work.rho.get().mul(fall));
    work.proximalPull.set(relative(other).max(lastShare.mul(settled / lastFall)));
    assign(other, (i) => other.get(i).add(slope.get(i)));
    work.innerResidual.set(sound.select(ofConstraints.max(relative(other)), huge));
  });
});
