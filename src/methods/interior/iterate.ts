// Mehrotra's predictor and corrector on the homogeneous embedding.
//
// The point is kept divided by tau. A direction is then `growth` times the point itself, which changes nothing, plus a
// sum of the system's solutions. One equation in `growth` replaces the embedding's row for tau.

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
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { findBlocking, scale, setCorrector } from './cones.js';
import type { InteriorMethod } from './method.js';
import { flatnessOf } from './proofs.js';
import {
  interiorThresholds,
  NEARLY_FLAT,
  RETRY_FACTOR,
  SHORTEST_STEP,
  BOLDEST_SHARE,
  SHYEST_SHARE,
  SUSPECT_KAPPA,
  SUSPECT_LENGTH,
  TRUSTED_PREDICTOR,
} from './thresholds.js';

/** Takes a step in the running lanes, unless they are ready to wait. Those that have just waited do step. */
export function iterate(method: InteriorMethod, mayWait: Mask): void {
  const { schedule } = method;
  const gap = scale(method);
  findResiduals(method);
  review(method, gap, schedule.running().and(mayWait));
  when(schedule.running(), () => step(method, gap));
}

export const findResiduals = routine('findResiduals', (method: InteriorMethod): void => {
  const { model, x, z, s, bent, slope, misfit } = method;
  const { matrix, limits, gradient, counts } = model;
  matrix.multiply(misfit, x);
  assign(misfit, (row) => misfit.get(row).add(s.get(row)).sub(limits.get(row)));
  loop(0, counts.fits, (row) => {
    z.set(row, misfit.get(row));
    misfit.set(row, 0);
  });
  model.eachCone(0, ({ spare }) => misfit.set(spare, 0));
  model.hessian.multiply(bent, x);
  matrix.multiplyTransposed(slope, z);
  assign(slope, (j) => slope.get(j).add(bent.get(j)).add(gradient.get(j)));
});

/** Lanes that are near an answer or a proof wait for it. */
const review = routine('review', (method: InteriorMethod, gap: Num, lanes: Mask): void => {
  const { model, schedule, x, z, bent, slope } = method;
  const { limits, gradient } = model;
  const descent = dot(gradient, x).neg();
  // The residuals fall in step with the gap, until they are rounding.
  const [error, progress] = [gap.div(descent.abs().max(1)), gap.add(method.kappa.get())];
  const atEnd = lanes.and(schedule.atEnd());
  const near = error.le(interiorThresholds().finishFrom).and(progress.lt(schedule.retryBelow.get()));
  schedule.error.setWhere(lanes, error);
  schedule.retryBelow.setWhere(lanes.and(near), progress.div(RETRY_FACTOR));
  schedule.waits.finish.setWhere(lanes.and(near).or(atEnd), true);

  const length = maxNorm(x);
  const suspects = lanes.and(method.kappa.get().gt(SUSPECT_KAPPA).or(length.gt(SUSPECT_LENGTH))).or(atEnd);
  when(suspects, () => {
    const tilt = largestOf(x.length, (j) => slope.get(j).sub(bent.get(j)).sub(gradient.get(j)).abs());
    const looksInfeasible = tilt.lt(dot(limits, z).mul(-interiorThresholds().nearCertificate));
    const looksEndless = flatnessOf(method).lt(NEARLY_FLAT).or(atEnd).and(descent.gt(0));
    schedule.waits.certificate.setWhere(suspects.and(looksInfeasible).or(atEnd), true);
    schedule.waits.ray.setWhere(suspects.and(looksEndless), true);
  });
});

const step = routine('step', (method: InteriorMethod, gap: Num): void => {
  const { model, system, schedule, slope, misfit } = method;
  const { residual, affine, corrector } = method.directions;
  const [u, v, c] = [residual, affine, corrector].map((room) => system.parts(room));
  const kappa = method.kappa.get();
  const total = gap.add(kappa);
  const degree = model.counts.planes.sub(model.counts.equalities).add(model.cones.length).add(1).toNumber();
  system.factorise();
  assign(u.x, (j) => slope.get(j).neg());
  assign(u.z, (row) => misfit.get(row).neg());
  for (const top of [v.x, c.x]) fill(top, 0);
  copy(v.z, method.s);
  system.solve(0, residual, affine);
  const [ofResidual, ofAffine] = [residual, affine].map((room) => againstResiduals(method, room));
  const perPivot = num(1).div(total.sub(ofResidual).mulSub(2, ofAffine));

  /** The direction that removes `share` of the residuals. `last` solves for c, and `pull` is c's entry for kappa. */
  const direct = (share: Num, last: Vector, ofLast: Num, pull: Num): Record<'growth' | 'ofKappa' | 'longest', Num> => {
    const growth = ofLast.sub(pull).mulAdd(share.add(share), total.sub(ofAffine)).mul(perPivot).sub(share);
    const ofKappa = pull.neg().mulSub(kappa, growth.add(growth));
    const blocking = findBlocking(method, last, share.add(growth), growth.add(growth)).max(ofKappa.neg().div(kappa));
    return { growth, ofKappa, longest: num(1).div(blocking.sub(growth).max(SHYEST_SHARE)) };
  };
  const predicted = direct(num(1), affine, ofAffine.sub(gap), kappa);
  const left = num(1).sub(predicted.longest.min(1));
  const centring = left.mul(left).mul(left);
  const target = centring.mul(total).div(degree);
  const trust = predicted.longest.div(TRUSTED_PREDICTOR).min(1);
  const pushed = setCorrector(method, predicted.growth, target, trust);
  const pull = kappa.sub(target).mulAdd(predicted.growth.mul(trust), predicted.ofKappa.mulAdd(predicted.growth, kappa));
  system.solve(0, corrector);
  const share = num(1).sub(centring);
  const { growth, ofKappa, longest } = direct(share, corrector, againstResiduals(method, corrector).sub(pushed), pull);

  const length = longest.mul(num(BOLDEST_SHARE).mulSub(BOLDEST_SHARE - SHYEST_SHARE, left)).min(1);
  const running = schedule.running();
  const moves = running.and(growth.add(length).isFinite()).and(length.gt(SHORTEST_STEP));
  const advance = length.div(num(1).mulAdd(length, growth));
  const [residualShare, affineShare] = [share.add(growth), growth.add(growth)];
  move(method, moves, advance, (part, i) =>
    c[part].get(i).mulAdd(residualShare, u[part].get(i)).mulAdd(affineShare, v[part].get(i)),
  );
  method.kappa.setWhere(moves, kappa.mulAdd(advance, ofKappa));
  schedule.stalled.setWhere(running.andNot(moves), true);
  schedule.count(running);
});

/** Moves the point by `length` times a direction: `summed` for x and the equalities, and dz and ds in the cones. */
export function move(
  method: InteriorMethod,
  lanes: Mask,
  length: Num,
  summed: (part: 'x' | 'z', i: Index) => Num,
): void {
  const { model, x, z, s, dz, ds } = method;
  const add = (vector: Vector, i: Index, change: Num): void =>
    vector.setWhere(i, lanes, vector.get(i).mulAdd(length, change));
  const moveRow = (row: Index): void => {
    add(z, row, dz.get(row));
    add(s, row, ds.get(row));
  };
  each(x.length, (j) => add(x, j, summed('x', j)));
  model.eachEquality((row) => add(z, row, summed('z', row)));
  model.eachPlane(moveRow);
  model.eachCone(0, ({ head, spare }) => loop(head, spare, moveRow));
}

/** What a solution of the system adds to the embedding's row for tau. */
const againstResiduals = routine('againstResiduals', ({ system, slope, misfit }: InteriorMethod, room: Vector): Num => {
  const { x, z } = system.parts(room);
  return dot(slope, x).sub(dot(misfit, z));
});
