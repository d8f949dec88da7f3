// The adjoint's linear solve. It is the interior method's finish, with the projection's derivative for the projection.

import {
  assign,
  computed,
  copyWhere,
  dot,
  fill,
  largestOf,
  loop,
  maskVariable,
  maxNorm,
  num,
  precision,
  routine,
  setting,
  variable,
  when,
  whileAny,
  type Index,
  type Num,
  type Readable,
  type Vector,
} from '../../kernel/language.js';
import { cellAt, numberAt } from '../../kernel/sparse/storage.js';
import { sumTails } from '../../methods/interior/cones.js';
import { linearise, projectCone } from '../../methods/interior/linearise.js';
import { lineariseBarrier, roundCone } from '../../methods/interior/smooth-projection.js';
import type { System } from '../../methods/interior/system.js';
import { interiorThresholds } from '../../methods/interior/thresholds.js';
import type { ConicModel } from '../../model/conic/model.js';
import { thresholds } from '../../model/thresholds.js';
import type { Precision } from '../../problem/types.js';

const PASSES = 4;

/** How many weights the binding rows may get, each firmer than the last. */
const ROUNDS = 3;

/** Those rows give way if the last pass moves v by more than this share of the solution. */
const GIVING_WAY: Record<Precision, number> = { float64: 1e-8, float32: 1e-4 };

/** A pass that moves the solution by less than this share of it is the last that a Jacobian's row needs. */
const SETTLED: Record<Precision, number> = { float64: 1e-11, float32: 1e-6 };

/** Passes that do not grow leave the last one at most a quarter of their sum. Beyond this share, they diverge. */
const DIVERGING = 0.3;

/** What a lane multiplies the ridge by, in turn, until its last pass is at most the `STEADY` share of their sum. */
const RIDGE_FACTORS = [1, 1e2, 1e4, 1e6, 1e-3, 1e-7, 1e-14, 1e-28];
const STEADY: Record<Precision, number> = { float64: 1e-7, float32: 1e-3 };

/** How many barriers a lane may try, each so many times as heavy as the last. */
const [MOST_BARRIERS, HEAVIER] = [5, 3];

/** Each is a direction's room. `loss` has the gradients in x and z, and `solution` gets u and v. */
export type Rooms = Record<'loss' | 'solution' | 'trial' | 'step', Vector>;

/** The binding rows' weight, and under a barrier the last pass's share of u. */
type Passes = Record<'weight' | 'drift', Num>;

/**
 * Nearly dependent rows need a firm weight, and a small curvature a gentle one. So it rises only where they give way.
 * Returns the weight that served best.
 */
const solveAtBestWeight = routine('solveAtBestWeight', (system: System, rooms: Rooms): Passes => {
  const { activeWeight, brisk } = interiorThresholds();
  const [trial, step] = [rooms.trial, rooms.step].map((room) => system.parts(room));
  const [weight, bestWeight, bestChange, drift] = [activeWeight, activeWeight, 0, 0].map(variable);
  const [lanes, first] = [maskVariable(true), maskVariable(true)];
  // Rows that agree to the tolerance, as after rounding to float32, must not be told apart.
  const tooFirm = num(1)
    .div(setting('tolerance').mul(setting('tolerance')))
    .min(activeWeight * brisk ** (2 * ROUNDS - 1));
  whileAny(
    () => lanes,
    () => {
      factoriseAt(system, rooms.step, weight);
      fill(rooms.trial, 0);
      loop(0, PASSES, () => refine(system, rooms.loss, rooms.trial, rooms.step));
      const size = maxNorm(trial.x, maxNorm(trial.z, thresholds().tiny));
      const [inU, inV] = [step.x, step.z].map((part) => maxNorm(part).div(size));
      const better = lanes.and(first.or(inU.max(inV).lt(bestChange.mul(0.5))));
      copyWhere(better, rooms.solution, held(rooms));
      bestWeight.setWhere(better, weight);
      bestChange.setWhere(better, inU.max(inV));
      if (system.model.barrier) drift.setWhere(better, driftOf(system.model, trial.x, step.x, size));
      weight.set(weight.mul(brisk ** 2));
      lanes.require(inV.gt(GIVING_WAY[precision()]).and(weight.lt(tooFirm)));
      first.set(false);
    },
  );
  return { weight: bestWeight, drift };
});

/** The last pass's share of u, in the model's units or the caller's. An entry that is slight beside `size` may be all rounding. */
function driftOf({ scaling: { units } }: ConicModel, u: Vector, last: Vector, size: Num): Num {
  const shareIn = (unit: (j: Index) => Num): Num => {
    const [moved, whole] = [last, u].map((part) => largestOf(u.length, (j) => part.get(j).abs().mul(unit(j))));
    return moved.div(whole.max(size.mul(GIVING_WAY[precision()]).mul(largestOf(u.length, unit))));
  };
  // A maximum may drop a NaN, but a sum keeps it.
  return shareIn(() => num(1))
    .max(shareIn((j) => units.get(j)))
    .mulAdd(0, dot(last, last));
}

/**
 * A barrier's curvature may have any size. Too low a ridge then loses a row that is apart to rounding, and too high a one
 * hides a far wall. Either way the passes drift, so such a lane tries others and keeps the best.
 */
function solveAtBestRidge(system: System, rooms: Rooms): Passes {
  const { ridgeFactor } = system.model.barrier!;
  const [weight, drift, best, least] = [0, 0, 1, thresholds().huge].map(variable);
  const [searching, stale] = [maskVariable(system.model.barrier!.isOn()), maskVariable(true)];
  ridgeFactor.set(1);
  loop(0, RIDGE_FACTORS.length + 1, (tries) =>
    when(stale, () => {
      const passes = solveAtBestWeight(system, rooms);
      weight.set(passes.weight);
      drift.set(passes.drift);
      const better = searching.and(drift.lt(least.mul(0.5)));
      best.setWhere(better, ridgeFactor.get());
      least.setWhere(better, drift);
      searching.require(least.gt(STEADY[precision()]).and(tries.toNumber().lt(RIDGE_FACTORS.length - 1)));
      const next = RIDGE_FACTORS.slice(1).reduce(
        (other, factor, k) => tries.toNumber().eq(k).select(factor, other),
        num(1),
      );
      stale.set(searching.or(best.ne(ridgeFactor.get())));
      ridgeFactor.set(searching.select(next, best));
    }),
  );
  return { weight, drift };
}

/**
 * Sets the solution, and returns the binding rows' weight. A slight barrier spreads the system's weights so far that
 * rounding can cancel a pivot, and each pass then multiplies the error. Such a lane takes a heavier barrier's derivative.
 */
export const solveAdjoint = routine('solveAdjoint', (system: System, rooms: Rooms): Num => {
  const { barrier } = system.model;
  settleKinks(system.model);
  if (!barrier) return solveAtBestWeight(system, rooms).weight;
  const [weight, diverges] = [variable(0), maskVariable(true)];
  loop(0, MOST_BARRIERS, (tries) =>
    when(diverges, () => {
      when(tries, () => barrier.multiply(diverges.select(HEAVIER, 1)));
      const passes = solveAtBestRidge(system, rooms);
      weight.set(passes.weight);
      diverges.require(barrier.isOn().andNot(passes.drift.le(DIVERGING)));
    }),
  );
  return weight;
});

/** Leaves the system factored for `solveAgain`, at the weight that suits the present loss. */
export function factoriseForMany(system: System, rooms: Rooms): void {
  factoriseAt(system, rooms.step, solveAdjoint(system, rooms));
}

/** A lane is done as soon as a pass has changed nothing that matters. */
export function solveAgain(system: System, rooms: Rooms): void {
  const [lanes, length] = [maskVariable(true), system.model.x.length.add(system.model.z.length)];
  fill(rooms.trial, 0);
  loop(0, PASSES, () =>
    when(lanes, () => {
      refine(system, rooms.loss, rooms.trial, rooms.step);
      copyWhere(lanes, rooms.solution, rooms.trial);
      const [size, change] = [rooms.trial, rooms.step].map((room) => maxNorm(room.slice(0, length)));
      lanes.require(change.gt(size.mul(SETTLED[precision()])));
    }),
  );
  when(lanes, () => copyWhere(lanes, rooms.solution, held(rooms)));
}

/** Where x or z is not unique, every pass adds the same again, whatever the weight. Taking that back holds them still. */
const held = ({ trial, step }: Rooms): Readable =>
  computed(trial.length, (k) => trial.get(k).mulSub(PASSES, step.get(k)));

const factoriseAt = routine('factoriseAt', (system: System, spare: Vector, weight: Num): void => {
  const { image, z } = system.parts(spare);
  linearise(system, image, z, weight);
  if (system.model.barrier) lineariseBarrier(system, image, z, weight);
  system.factorise();
});

/** One pass of refinement. `last` gets what it adds to `trial`. */
const refine = routine('refine', (system: System, loss: Vector, trial: Vector, last: Vector): void => {
  const { model } = system;
  const [given, found, step] = [loss, trial, last].map((room) => system.parts(room));
  const [bent] = model.scratch.byVariable;
  model.matrix.multiply(found.image, found.x);
  assign(step.image, (row) => found.image.get(row).add(given.z.get(row)));
  project(system, found.z, step.image, step.z);
  if (model.barrier) projectBarrier(system, found.z, step.image, step.z);
  model.matrix.multiplyTransposed(step.x, found.z);
  model.hessian.multiply(bent, found.x);
  assign(step.x, (j) => step.x.get(j).add(bent.get(j)).add(given.x.get(j)).neg());
  system.solve(model.counts.quadratics, last);
  assign(step.z, (row) => system.weights.get(row).eq(0).select(0, step.z.get(row)));
  assign(trial, (k) => trial.get(k).add(last.get(k)));
});

/** Moves s so that a row binds only if it has a multiplier, and a soft row is broken as soon as its price is reached. */
function settleKinks(model: ConicModel): void {
  const { x, s, z } = model;
  const { tiny } = thresholds();
  model.eachPlane((row) => s.set(row, s.get(row).max(0)));
  model.eachQuadratic(({ spare }) => s.set(spare, s.get(spare).max(0)));
  model.slacks.each(({ variable, row, bound, sign, entry }) => {
    const touches = z
      .get(row)
      .ne(0)
      .or(numberAt(sign).gt(0).and(s.get(row).le(0)));
    const broken = x.get(variable).gt(0).or(z.get(bound).eq(0).and(touches)).and(cellAt(entry).getMask());
    s.setWhere(row, broken, -tiny);
    s.set(bound, broken.select(1, -1));
  });
}

/** v = D (v + image), where D is the projection's derivative. `misfit` gets what v loses. */
function project({ model, weights }: System, v: Vector, image: Vector, misfit: Vector): void {
  const over = (row: Index): Num => v.get(row).add(image.get(row));
  const set = (row: Index, value: Num): void => {
    misfit.set(row, v.get(row).sub(value));
    v.set(row, value);
  };
  const projectRow = (row: Index): void => {
    const active = weights.get(row).ne(0);
    misfit.set(row, active.select(image.get(row).neg(), 0));
    v.set(row, active.select(v.get(row), 0));
  };
  const carryCurvature = (row: Index): void => v.set(row, image.get(row).mul(weights.get(row)));
  fill(misfit, 0);
  loop(0, model.counts.fits, carryCurvature);
  loop(model.counts.fits, model.counts.planes, projectRow);
  model.eachQuadratic(({ head, spare }) => {
    loop(head, spare, carryCurvature);
    projectRow(spare);
  });
  model.eachCone(model.counts.quadratics, (cone) => {
    const { active, atApex, share, side } = projectCone(model, cone);
    const [outwards] = sumTails(cone, 1, (row) => [[side(row), over(row)]]);
    const height = active.select(over(cone.head).add(outwards).mul(0.5), 0);
    set(cone.head, atApex.select(over(cone.head), height));
    const along = atApex.select(0, height.mulSub(share, outwards));
    cone.tails((row) => set(row, over(row).mul(share).mulAdd(along, side(row))));
  });
}

/** It follows `project`, and gives the rows that have a barrier the derivative of the rounded projection. */
function projectBarrier({ model, weights }: System, v: Vector, image: Vector, misfit: Vector): void {
  const barrier = model.barrier!;
  const giveWay = (row: Index): void =>
    misfit.setWhere(row, barrier.holds(row), v.get(row).div(weights.get(row)).sub(image.get(row)));
  model.eachPlane(giveWay);
  model.eachQuadratic(({ spare }) => giveWay(spare));
  model.eachCone(model.counts.quadratics, (cone) => {
    const { up, down, share, side } = roundCone(model, cone);
    const before = (row: Index): Num => v.get(row).add(misfit.get(row));
    const over = (row: Index): Num => before(row).add(image.get(row));
    const set = (row: Index, value: Num): void => {
      misfit.setWhere(row, barrier.holds(cone.spare), before(row).sub(value));
      v.setWhere(row, barrier.holds(cone.spare), value);
    };
    const [outwards] = sumTails(cone, 1, (row) => [[side(row), over(row)]]);
    const raised = over(cone.head).add(outwards).mul(up.value.div(up.root)).mul(0.5);
    const lowered = over(cone.head).sub(outwards).mul(down.value.div(down.root)).mul(0.5);
    set(cone.head, raised.add(lowered));
    const along = raised.sub(lowered).mulSub(share, outwards);
    cone.tails((row) => set(row, over(row).mul(share).mulAdd(along, side(row))));
  });
}
