// The relative residual of the optimality conditions at the model's point, by the measures of `verdicts/optimality.ts`.
// Each error is set against the terms that it is summed from, and multipliers may enlarge a scale only a little.

import {
  assign,
  copy,
  dot,
  each,
  fill,
  largestOf,
  loop,
  maxNorm,
  num,
  routine,
  setting,
  sumOfProducts,
  variable,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { numberAt } from '../../kernel/sparse/storage.js';
import {
  HIDDEN_COST_MARGIN,
  MOST_DOUBT,
  MOST_ENLARGEMENT,
  ROUNDINGS,
  SLOPE_ROUNDINGS,
  thresholds,
} from '../thresholds.js';
import { CostScales } from '../verdicts/cost-scales.js';
import { ratio } from '../verdicts/row-errors.js';
import { raiseToFloors, type CostTerms } from '../verdicts/stiff-variables.js';
import type { ConicModel } from './model.js';
import { measureRows } from './row-errors.js';

type Entry = (j: Index) => Num;

/** It leaves the point evaluated. `violation` is the constraints' share of the residual. */
export const measure = routine('measure', (model: ConicModel, keepsUnits: Mask): { residual: Num; violation: Num } => {
  const { x, z, matrix, quadratics, scaling, counts, barrier } = model;
  const { epsilon, slack, lostSlope, noise, huge } = thresholds();
  const [reach, costSizes, rowSizes, slope, extent, forced] = model.scratch.byVariable;
  const [scales, termSizes] = model.scratch.byRow;
  const floor: Entry = (j) => scaling.floors.get(j);

  findReach(model, reach);
  assign(extent, (j) => reach.get(j).max(x.get(j).abs()));
  quadratics.sizeTerms();
  copy(costSizes, quadratics.costSlope);
  matrix.multiplyTransposedSizes(rowSizes, z);
  matrix.multiplySizes(termSizes, extent);
  const curvedNoise = variable(0);
  model.eachQuadratic(({ spare }, k) => {
    termSizes.set(spare, quadratics.values.get(k.add(1)));
    curvedNoise.addProduct(z.get(spare), termSizes.get(spare));
  });
  // A barrier is part of the cost. Its own terms would hide all else beside two walls that nearly meet.
  if (barrier)
    each(counts.variables, (j) =>
      costSizes.set(j, costSizes.get(j).add(ratio(barrier.weight.get(), extent.get(j).max(floor(j))))),
    );
  // A cost of zero has no scale of its own.
  const noCost = maxNorm(costSizes.slice(0, counts.variables)).eq(0);
  each(counts.variables, (j) => costSizes.setWhere(j, noCost, num(1).div(floor(j))));

  model.evaluate();
  model.findSlope(slope);
  matrix.multiplySizes(scales, reach);
  assign(scales, (row) => scales.get(row).mulAdd(slack, termSizes.get(row).add(model.limits.get(row).abs())));
  const { violation, looseness, gap, inside } = measureRows(model, scales, termSizes, forced);

  const [ofCost, ofRows, error]: Entry[] = [(j) => costSizes.get(j), (j) => rowSizes.get(j), (j) => slope.get(j).abs()];
  const allTerms: Entry = (j) => ofCost(j).add(ofRows(j));
  const inNorm = (entry: Entry): Num => largestOf(x.length, (j) => entry(j).mul(floor(j)));
  const overReach = (entry: Entry): Num => sumOfProducts(x.length, (j) => [entry(j), reach.get(j)]);
  const scaleIn = (norm: typeof inNorm): Num =>
    norm((j) => ofCost(j).mulAdd(slack, ofRows(j))).min(norm(ofCost).mul(MOST_ENLARGEMENT));
  const normScale = scaleIn(inNorm);
  const termsOverReach = overReach(allTerms).max(normScale);
  const costs = new CostScales({ ofCost, allTerms, error, floor }, normScale, scaling.sizes.get(0));
  const worst = variable(violation.max(looseness).max(ratio(gap, scaleIn(overReach).max(costs.leastGapScale()))));
  worst.raiseTo(ratio(inNorm(error), normScale).max(ratio(overReach(error), termsOverReach)));
  each(counts.variables, (j) => worst.raiseTo(costs.hasCost(j).select(error(j).div(allTerms(j)), 0)));
  loop(counts.variables, x.length, (j) => worst.raiseTo(ratio(error(j), allTerms(j).mulAdd(slack, normScale.min(1)))));

  // Terms that grow with x make every relative error small. This is what the errors could still be worth, in cost.
  const excused = SLOPE_ROUNDINGS * epsilon;
  const inSlope = overReach((j) => error(j).mulSub(excused, allTerms(j)).max(0));
  const lost = maxNorm(costSizes.slice(0, counts.variables)).gt(lostSlope).select(overReach(ofCost).mul(epsilon), 0);
  const hidden = inSlope.max(gap.mulSub(excused, dot(rowSizes, extent))).max(lost);
  // In the caller's units, the cost's largest entry may belong to a variable that is tiny.
  const cost = quadratics.values.get(0);
  const costScale = cost.abs().max(keepsUnits.select(inNorm(ofCost).min(1), 1));
  worst.raiseTo(hidden.div(HIDDEN_COST_MARGIN).max(curvedNoise.mul(noise)).div(costScale));
  worst.raiseTo(
    costs.errorBesideHuge(
      () => {
        assign(extent, (j) => x.get(j).abs());
        eachResting(model, (j, rests, pressure) => extent.setWhere(j, rests, pressure.neg()));
        return extent;
      },
      x,
      gap,
    ),
  );

  // If a barrier has no minimum, or no inside, points come as near to the conditions as one likes. But their errors
  // are then worth at least its weight.
  if (barrier) {
    const [worth, weight] = [overReach(error).add(gap), barrier.weight.get()];
    const inDoubt = barrier.isOn().andNot(inside.and(worth.lt(weight.mul(0.5))));
    worst.raiseTo(inDoubt.select(worth.div(costScale).max(setting('tolerance').mul(2)), 0));
  }

  // Far enough out, rounding could hide on which side of a curved surface x lies.
  const farOut = maxNorm(x)
    .mul(model.cones.length.toNumber().min(1))
    .gt(MOST_DOUBT / epsilon);
  const trusted = gap.add(termsOverReach).add(cost).add(dot(slope, x)).isFinite().andNot(farOut);
  return {
    residual: trusted.select(costs.distance(worst, hidden, cost), huge),
    violation: trusted.select(violation, huge),
  };
});

/** Visits each bound's variable, with the lanes where it lies exactly on that bound and is pressed against it. */
function eachResting(
  { bounds, x, z, limits }: ConicModel,
  body: (variable: Index, rests: Mask, pressure: Num) => void,
): void {
  bounds.each(({ row, variable, entry }) => {
    const [multiplier, slope] = [z.get(row), numberAt(entry)];
    body(variable, multiplier.gt(0).and(slope.mul(x.get(variable)).eq(limits.get(row))), multiplier.mul(slope.abs()));
  });
}

/** A variable's distance from the nearest origin that matters, but not below its floor. The offsets become as large. */
function findReach(model: ConicModel, reach: Vector): void {
  const { x, quadratics, scaling } = model;
  const { offsets, offsetTable } = quadratics;
  assign(reach, (j) => x.get(j).abs());
  quadratics.findOffsets(x);
  offsetTable.each(({ variable, weight }, k) =>
    reach.setWhere(variable, numberAt(weight).gt(0), reach.get(variable).min(offsets.get(k).abs())),
  );
  const grain = num(ROUNDINGS * thresholds().epsilon)
    .div(setting('tolerance'))
    .min(1);
  assign(reach, (j) => reach.get(j).max(x.get(j).abs().mul(grain)));
  raiseToFloors(reach, scaling.floors, scaling.sizes.get(0), () => findCostTerms(model));
  eachResting(model, (j, rests) => reach.setWhere(j, rests, reach.get(j).min(x.get(j).abs())));
  offsetTable.each(({ variable }, k) => offsets.set(k, offsets.get(k).abs().max(reach.get(variable))));
}

/** They lie in the scratch that `measure` fills next. */
function findCostTerms({ scaling, scratch }: ConicModel): CostTerms {
  const [, bends, slopes] = scratch.byVariable;
  for (const vector of [bends, slopes]) fill(vector, 0);
  scaling.functions.each(
    (ranges) => {
      for (const [kind, into] of [
        ['linear', slopes],
        ['diagonal', bends],
        ['roots', bends],
      ] as const) {
        scaling.eachTerm(ranges, [kind], ({ value, i }) =>
          into.set(i, into.get(i).mulAdd(numberAt(value), kind === 'roots' ? numberAt(value) : 1)),
        );
      }
    },
    0,
    1,
  );
  return { bend: (j) => bends.get(j), slope: (j) => slopes.get(j) };
}
