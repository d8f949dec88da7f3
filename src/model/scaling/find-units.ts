// Finds a unit for each variable that evens out the entries of each function, in log scale. From the best common log,
// sweeps take turns to find each function's mean log, and the variables' logs that bring the entries closest to those.

import {
  assign,
  each,
  fill,
  maskVariable,
  maxNorm,
  num,
  variable,
  whileAny,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import type { Frame } from '../frame.js';
import { HARMLESS_LOG, LEAST_WEIGHT, MOST_SWEEPS, SETTLED_LOG, thresholds } from '../thresholds.js';
import type { Units } from '../units.js';
import type { Tally, Totals } from './tally.js';

type EachTally = (body: (tally: Tally) => void) => void;

/** Sets the frame's units, and returns the lanes where they have changed. */
export function findUnits(frame: Frame, eachTally: EachTally): Mask {
  const [logs, pull, weight, inertia, sweptPull] = frame.scratch.vectors.takeMany(5);
  fill(pull, 0);
  fill(weight, LEAST_WEIGHT);
  fill(inertia, 0);
  eachTally((tally) => tally.addTo({ pull, weight, inertia }));
  fill(logs, commonLog({ pull, weight, inertia }, eachTally));
  const perWeight = frame.scratch.vectors.take();
  assign(perWeight, (i) => num(1).div(weight.get(i)));

  const [moving, sweeps] = [maskVariable(true), variable(0)];
  whileAny(
    () => moving.and(sweeps.lt(MOST_SWEEPS)),
    () => {
      assign(sweptPull, (i) => pull.get(i).mulAdd(inertia.get(i), logs.get(i)));
      eachTally((tally) => tally.addMeans?.(sweptPull, logs));
      const change = variable(0);
      each(frame.variables, (i) => {
        const log = sweptPull.get(i).mul(perWeight.get(i));
        change.raiseTo(log.sub(logs.get(i)).abs());
        logs.setWhere(i, moving, log);
      });
      moving.require(change.gt(SETTLED_LOG));
      sweeps.set(sweeps.add(1));
    },
  );
  const changed = roundToUnits(frame.units, logs);
  if (frame.uniform) frame.units.changed.set(changed);
  return changed;
}

/** The best log that all variables could share. Sweeps alone would approach it by a tenth of the way at a time. */
function commonLog(totals: Totals, eachTally: EachTally): Num {
  const [pull, stiffness] = [variable(0), variable(0)];
  each(totals.pull.length, (i) => {
    pull.set(pull.add(totals.pull.get(i)));
    stiffness.set(stiffness.add(totals.weight.get(i).sub(totals.inertia.get(i))));
  });
  eachTally((tally) => tally.addCommon?.(pull, stiffness));
  return pull.div(stiffness);
}

function roundToUnits(units: Units, logs: Vector): Mask {
  const { widestUnit, tameUnit } = thresholds();
  const needed = maxNorm(logs).gt(HARMLESS_LOG);
  const rescaled = needed.andNot(units.kept.get());
  const [changed, leastFloor, widest] = [maskVariable(false), variable(1), variable(0)];
  each(logs.length, (i) => {
    const best = needed.select(logs.get(i).min(widestUnit).max(-widestUnit).round(), 0);
    const used = rescaled.select(best, 0);
    const [unit, floor] = [used.exp2(), best.min(0).sub(used).exp2()];
    changed.set(changed.or(unit.ne(units.unit.get(i))));
    units.unit.set(i, unit);
    units.reciprocal.set(i, used.neg().exp2());
    units.floor.set(i, floor);
    leastFloor.set(leastFloor.min(floor));
    widest.raiseTo(used.abs());
  });
  units.rescaled.set(rescaled);
  units.wide.set(widest.gt(tameUnit));
  units.leastFloor.set(leastFloor);
  return changed;
}
