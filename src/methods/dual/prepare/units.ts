// A unit for each variable, a power of two, that evens out the entries of each function in log scale.
//
// With l the logs of the units, an entry of b has the log e + l_i, a diagonal entry e + 2 l_i, and the constant e.
// From the best common l, sweeps take turns to find each function's mean log, and the l that brings the entries closest
// to those means.

import {
  addRows,
  assign,
  call,
  copy,
  diagonal,
  each,
  eachDot,
  fill,
  largestOf,
  loop,
  maskVariable,
  maxNorm,
  num,
  routine,
  variable,
  whileAny,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  Vector,
} from '../../../kernel/language.js';
import { count, eachBound, linearOf, limits, matrixOf, work } from '../state.js';
import { LEAST_WEIGHT, MOST_SWEEPS, NEGLIGIBLE } from '../../../model/thresholds.js';

const SETTLED_LOG = 0.25;
/** Units all this close to 1 are not worth having, and without them a shared constraint is scaled only once. */
const HARMLESS_LOG = 2.5;

const powersOf = (s: IndexLike): Vector => work.powers.row(s, count.variables);

/** Sums up row s's entries: its own mean log to `logSums`, `powerSums` and `termShares`, and each variable's part to the vectors. */
function tally(s: Index, curved: boolean, pull: Vector, weight: Vector): void {
  const [linear, powers] = [linearOf(s), powersOf(s)];
  const on = work.isOn.cell(s).getMask();
  const constant = work.constants.get(s);
  const curvature = (i: Index): Num => diagonal(matrixOf(s), i).get();
  const steepest = maxNorm(linear);
  const largest = steepest.max(constant.abs());
  const least = (curved ? largestOf(count.variables, curvature, largest) : largest).mul(NEGLIGIBLE);
  const [logSum, powerSum, terms] = [variable(0), variable(0), variable(0)];
  const note = (entry: Num, counts: Mask): [log: Num, present: Num] => {
    const heard = counts.and(on);
    const [log, present] = [heard.select(entry.exponent(), 0), heard.select(1, 0)];
    logSum.set(logSum.add(log));
    terms.set(terms.add(present));
    return [log, present];
  };
  // Without a slope, a positive constant is a contradiction at any size.
  note(
    constant,
    constant
      .abs()
      .gt(least)
      .or(steepest.eq(0).and(constant.gt(0))),
  );
  each(count.variables, (i) => {
    const entry = linear.get(i);
    let [weightedLog, power] = note(entry, entry.abs().gt(steepest.mul(NEGLIGIBLE)));
    let squaredPower = power;
    if (curved) {
      const bend = curvature(i);
      const [log, present] = note(bend, bend.gt(0));
      [weightedLog, squaredPower, power] = [
        weightedLog.mulAdd(2, log),
        power.mulAdd(4, present),
        power.mulAdd(2, present),
      ];
    }
    powers.set(i, power);
    powerSum.set(powerSum.add(power));
    pull.set(i, pull.get(i).sub(weightedLog));
    weight.set(i, weight.get(i).add(squaredPower));
  });
  work.logSums.set(s, logSum);
  work.powerSums.set(s, powerSum);
  work.termShares.set(s, num(1).div(terms.max(1)));
}

function tallyCurved(row: IndexLike, pull: Vector, weight: Vector): void {
  call('tallyCurved', [row, pull.at, weight.at], (s, pullAt, weightAt) => {
    const vectorAt = (at: Index): Vector => new Vector(at, count.variables);
    tally(s, true, vectorAt(pullAt), vectorAt(weightAt));
  });
}

export const tallyConstraints = routine('tallyConstraints', () => {
  const { rowPull, rowWeight, boundInertia } = work;
  fill(rowPull, 0);
  fill(rowWeight, LEAST_WEIGHT);
  fill(boundInertia, 0);
  loop(1, count.curved, (s) => tallyCurved(s, rowPull, rowWeight));
  loop(count.curved, count.dense, (s) => tally(s, false, rowPull, rowWeight));
  eachBound((s, j) => {
    // A bound's entries are 1 and its limit, so their mean is halfway between l_j and the limit's log.
    const limit = work.constants.get(s).abs();
    const heard = work.isOn
      .cell(s)
      .getMask()
      .and(limit.lt(1 / NEGLIGIBLE));
    const hasLimit = heard.and(limit.gt(NEGLIGIBLE));
    rowPull.set(j, rowPull.get(j).mulAdd(0.5, hasLimit.select(limit.exponent(), 0)));
    rowWeight.set(j, rowWeight.get(j).add(heard.select(1, 0)));
    boundInertia.set(j, boundInertia.get(j).add(hasLimit.select(0.5, heard.select(1, 0))));
  });
});

/** The best log that all variables could share. Sweeps alone would approach it by a tenth of the way at a time. */
function commonLog(fixedPull: Vector, weight: Vector): Num {
  const [pull, stiffness] = [variable(0), variable(0)];
  each(count.variables, (i) => {
    pull.set(pull.add(fixedPull.get(i)));
    stiffness.set(stiffness.add(weight.get(i).sub(work.boundInertia.get(i))));
  });
  each(count.dense, (s) => {
    const meanPower = work.powerSums.get(s).mul(work.termShares.get(s));
    pull.addProduct(meanPower, work.logSums.get(s));
    stiffness.subProduct(meanPower, work.powerSums.get(s));
  });
  return pull.div(stiffness);
}

/** Sets `units`, `floor` and `unitsChanged`, from the loaded cost and the constraints' tally. */
export const findUnits = routine('findUnits', () => {
  const [logs, fixedPull, weight, pull] = [work.scratchA, work.scratchB, work.scratchC, work.scratchD];
  const means = work.goals;
  copy(fixedPull, work.rowPull);
  copy(weight, work.rowWeight);
  tallyCurved(0, fixedPull, weight);
  fill(logs, commonLog(fixedPull, weight));
  assign(weight, (i) => num(1).div(weight.get(i)));

  const [moving, sweeps] = [maskVariable(true), variable(0)];
  whileAny(
    () => moving.and(sweeps.lt(MOST_SWEEPS)),
    () => {
      eachDot(count.dense, powersOf, logs, (sum, s) =>
        means.set(s, sum.add(work.logSums.get(s)).mul(work.termShares.get(s))),
      );
      assign(pull, (i) => fixedPull.get(i).mulAdd(work.boundInertia.get(i), logs.get(i)));
      addRows(pull, count.dense, powersOf, (s) => means.get(s));
      const change = variable(0);
      each(count.variables, (i) => {
        const log = pull.get(i).mul(weight.get(i));
        change.raiseTo(log.sub(logs.get(i)).abs());
        logs.setWhere(i, moving, log);
      });
      moving.require(change.gt(SETTLED_LOG));
      sweeps.set(sweeps.add(1));
    },
  );

  const needed = maxNorm(logs).gt(HARMLESS_LOG);
  const rescaled = needed.andNot(work.keepsUnits.getMask());
  work.rescaled.setMask(rescaled);
  const { widestUnit } = limits();
  const [changed, leastFloor] = [maskVariable(false), variable(1)];
  each(count.variables, (i) => {
    const log = needed.select(logs.get(i).min(widestUnit).max(-widestUnit).round(), 0);
    // The floor is the smaller of this unit and the caller's, also where the caller's is kept.
    const used = rescaled.select(log, 0);
    const [unit, floor] = [used.exp2(), log.min(0).sub(used).exp2()];
    changed.set(changed.or(unit.ne(work.units.get(i))));
    work.units.set(i, unit);
    work.floor.set(i, floor);
    leastFloor.set(leastFloor.min(floor));
  });
  work.unitsChanged.setMask(changed);
  work.leastFloor.set(leastFloor);
});
