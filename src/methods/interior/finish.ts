// Newton's method on the optimality conditions themselves. From near the answer it gives the last digits in a step or
// two, and exact zeros where a constraint does not bind.

import {
  assign,
  copy,
  copyWhere,
  each,
  fill,
  dot,
  loop,
  mask,
  num,
  maskVariable,
  maxNorm,
  routine,
  setting,
  when,
  whileAny,
  type Index,
  type Mask,
  type Num,
} from '../../kernel/language.js';
import { cellAt, numberAt } from '../../kernel/sparse/storage.js';
import type { ConicModel } from '../../model/conic/model.js';
import { measure } from '../../model/conic/optimality.js';
import { weighQuadratics } from '../../model/conic/proofs.js';
import { tailDot } from '../../model/conic/row-errors.js';
import { rayMargin } from '../../model/verdicts/ray.js';
import { linearise } from './linearise.js';
import type { InteriorMethod } from './method.js';
import { Pace, type StepSizes } from './pace.js';
import { lineariseBarrier } from './smooth-projection.js';
import { DAMPING, interiorThresholds, MOST_DAMPING } from './thresholds.js';

/** Makes the path's point the model's. */
export function adopt({ model, x, z }: InteriorMethod): void {
  copy(model.x, x);
  copy(model.z, z);
  fill(model.z.slice(0, model.counts.fits), 0);
  weighQuadratics(model);
}

/** Goes on from the model's point until it is solved, or until the steps stop shrinking. */
export const finish = routine('finish', (method: InteriorMethod, lanes: Mask, keepsUnits: Mask): void => {
  const { schedule } = method;
  const [trying, pace] = [maskVariable(lanes), new Pace(method)];
  // Where a finish has failed, the path may have arrived by itself.
  const arrived = schedule.error.get().le(setting('tolerance')).and(schedule.triedFinish.get());
  const ready = maskVariable(
    schedule.atEnd().or(method.hasRay.get()).or(arrived).or(schedule.hasIterationsLeft().not()),
  );
  const spent = maskVariable(method.hasRay.get().or(schedule.hasIterationsLeft().not()));
  // Only a second try is damped, since that also slows the steps along a slight curvature.
  const damping = schedule.triedFinish.get().select(DAMPING, 0);
  schedule.triedFinish.setWhere(lanes.and(schedule.started.get()), true);
  when(lanes.and(ready), () => releaseSlackRows(method, lanes.and(ready)));
  whileAny(
    () => trying,
    () => {
      whileAny(
        () => trying.andNot(ready).andNot(spent),
        (stepping) => {
          const { settled, promising } = pace.note(stepping, newtonStep(method, stepping, pace.firmness, damping));
          schedule.count(stepping);
          const last = promising.and(pace.hasStepsLeft()).and(schedule.hasIterationsLeft()).not();
          ready.set(ready.or(stepping.and(settled.or(last.and(promising.or(isSmoothed(method.model)))))));
          spent.set(spent.or(stepping.and(last)));
        },
      );
      when(trying.and(ready), () => judge(method, trying.and(ready), keepsUnits));
      trying.require(schedule.open.get().andNot(spent));
      ready.set(false);
    },
  );
});

const newtonStep = routine(
  'newtonStep',
  (method: InteriorMethod, lanes: Mask, firmness: Num, damping: Num): StepSizes => {
    const { model, system, dz: projected } = method;
    const { x, z } = model;
    const step = system.parts(method.directions.corrector);
    const activeWeight = firmness.mul(interiorThresholds().activeWeight);
    model.evaluate();
    linearise(system, projected, step.z, activeWeight);
    if (model.barrier) lineariseBarrier(system, projected, step.z, activeWeight);
    copyWhere(lanes, z, projected);
    model.findSlope(step.x);
    assign(step.x, (j) => step.x.get(j).neg());
    system.damping.set(maxNorm(step.x).max(maxNorm(step.z)).mul(firmness.min(1).sqrt().mul(damping)).min(MOST_DAMPING));
    system.factorise();
    system.solve(model.counts.quadratics, method.directions.corrector);

    // A row of no weight keeps its exact zero, and so do the rows that only carry curvature.
    const { weights } = system;
    fill(step.z.slice(0, model.counts.fits), 0);
    model.eachQuadratic(({ head, spare }) => loop(head, spare, (row) => step.z.set(row, 0)));
    assign(step.z, (row) => weights.get(row).eq(0).select(0, step.z.get(row)));
    each(x.length, (j) => x.setWhere(j, lanes, x.get(j).add(step.x.get(j))));
    each(z.length, (row) => z.setWhere(row, lanes, z.get(row).add(step.z.get(row))));
    const pushed = maxNorm(step.z);
    const size = maxNorm(step.x)
      .div(maxNorm(x, 1))
      .max(pushed.div(maxNorm(z, 1)));
    // A maximum may drop a NaN, but a sum keeps it.
    return { size: size.mulAdd(0, dot(step.x, step.x)), misfit: pushed.div(activeWeight) };
  },
);

const isSmoothed = ({ barrier }: ConicModel): Mask => barrier?.isOn() ?? mask(false);

/** The lanes where a row has no barrier, and so either binds or has no multiplier. */
const sharp = ({ barrier }: ConicModel, lanes: Mask, row: Index): Mask =>
  barrier ? lanes.andNot(barrier.holds(row)) : lanes;

/** A point of the path has a multiplier for every constraint. Before it is judged, those that are slack lose theirs. */
function releaseSlackRows({ model, system }: InteriorMethod, lanes: Mask): void {
  const { s, z } = model;
  const release = (row: Index): void => z.setWhere(row, sharp(model, lanes, row).and(z.get(row).le(s.get(row))), 0);
  system.clearSpareRows();
  model.evaluate();
  model.eachPlane(release);
  model.eachQuadratic(({ spare }) => release(spare));
  model.eachCone(model.counts.quadratics, (cone) => {
    const slack = sharp(model, lanes, cone.spare).and(
      z.get(cone.head).le(s.get(cone.head).sub(tailDot(cone, s, s).sqrt())),
    );
    loop(cone.head, cone.spare, (row) => z.setWhere(row, slack, 0));
  });
}

function judge(method: InteriorMethod, lanes: Mask, keepsUnits: Mask): void {
  const { model, answer, schedule } = method;
  tidy(model, lanes);
  const { residual, violation } = measure(model, keepsUnits);
  const endless = lanes.and(method.hasRay.get()).and(violation.le(rayMargin()));
  // With its barrier taken down, a lane only looks for a proof. An answer ends the search, and is not the one wanted.
  const proving = model.barrier?.isOn().not() ?? mask(false);
  const better = lanes.and(residual.lt(answer.residual.get())).andNot(proving);
  schedule.open.setWhere(lanes.and(proving).and(residual.le(setting('tolerance'))), false);
  answer.keep(better.or(endless), residual, mask(false));
  schedule.conclude(better.and(residual.le(setting('tolerance'))).andNot(method.hasRay.get()), 'solved');
  schedule.conclude(endless, 'unbounded');
}

/** Makes exact what the caller may rely on: x is within its bounds, and each multiplier within its cone and its price. */
const tidy = routine('tidy', (model: ConicModel, lanes: Mask): void => {
  const { x, z } = model;
  const raise = (row: Index, least: Num): void => z.setWhere(row, lanes, z.get(row).max(least));
  model.barrier?.netMultipliers(z, lanes);
  model.eachPlane((row) => raise(row, num(0)));
  model.eachQuadratic(({ spare }) => raise(spare, num(0)));
  model.eachCone(model.counts.quadratics, (cone) => raise(cone.head, tailDot(cone, z, z).sqrt()));
  model.clamp(lanes, (row, slack) => sharp(model, lanes, row).select(z.get(row), 0).gt(slack));
  // A variable whose bounds meet is held by both. Only the stronger one keeps a multiplier.
  const [pull] = model.scratch.byVariable;
  fill(pull, 0);
  const eachHolding = (body: (row: Index, j: Index, entry: Num) => void): void =>
    model.bounds.each(({ row, variable, entry }) => body(row, variable, numberAt(entry)));
  eachHolding((row, j, entry) => pull.set(j, pull.get(j).mulAdd(entry, z.get(row))));
  eachHolding((row, j, entry) =>
    z.setWhere(row, sharp(model, lanes, row).and(z.get(row).gt(0)).and(entry.ne(0)), pull.get(j).div(entry).max(0)),
  );
  model.slacks.each(({ variable, row, sign, entry, price, stiffness }) => {
    const due = numberAt(price).mulAdd(numberAt(stiffness), x.get(variable));
    const paid = x
      .get(variable)
      .gt(0)
      .or(z.get(row).mul(numberAt(sign)).gt(due));
    z.setWhere(row, lanes.and(paid).and(z.get(row).ne(0)).and(cellAt(entry).getMask()), due.mul(numberAt(sign)));
  });
});
