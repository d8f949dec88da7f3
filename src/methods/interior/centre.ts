// The way to the one point of the central path that `smoothing` asks for: Mehrotra's steps, whose target for each
// product s z falls to that row's barrier weight and no further. The embedding has no such point, so there is no tau here.

import {
  assign,
  dot,
  fill,
  maskVariable,
  maxNorm,
  num,
  routine,
  variable,
  when,
  type Mask,
  type Num,
} from '../../kernel/language.js';
import { findBlocking, scale, setCorrector, sumTails } from './cones.js';
import { findResiduals, move } from './iterate.js';
import type { InteriorMethod } from './method.js';
import {
  BOLDEST_SHARE,
  CENTRED,
  interiorThresholds,
  MOST_FINISH_STEPS,
  PATIENCE,
  RETRY_FACTOR,
  RIDGE_SHARE,
  SHORTEST_STEP,
  SHYEST_SHARE,
  SLOW_CENTRING,
  STARVED,
  TRUSTED_PREDICTOR,
} from './thresholds.js';

/** As `iterate`. `kappa` holds the share of the first residuals that is left. */
export function centre(method: InteriorMethod, mayWait: Mask): void {
  const { schedule } = method;
  lowerRidge(method);
  scale(method);
  findResiduals(method);
  const { excess, starved } = review(method, schedule.running().and(mayWait));
  when(schedule.running(), () => step(method, excess, starved));
}

/** A path that is slow may be held back by the ridge, which then falls below the barrier's curvature so far out. */
function lowerRidge({ model, answer, schedule, x }: InteriorMethod): void {
  const { weight, ridgeFactor } = model.barrier!;
  const [done, length] = [answer.iterations.get(), maxNorm(x, 1)];
  // An attempt that begins later keeps its ridge, in case that was not the cause.
  const slow = schedule
    .running()
    .and(done.ge(SLOW_CENTRING))
    .and(done.lt(PATIENCE - MOST_FINISH_STEPS));
  const curvature = weight.get().div(length).div(length);
  ridgeFactor.setWhere(slow, curvature.mul(RIDGE_SHARE / interiorThresholds().ridge).min(1));
}

/** `excess` is the products' mean distance from their weights. In a `starved` lane one is far below its weight. */
type Review = { excess: Num; starved: Mask };

/** Lanes that are near enough wait for the finish. */
const review = routine('reviewCentring', (method: InteriorMethod, lanes: Mask): Review => {
  const { model, schedule, s, z, perS, perZ } = method;
  const { weights, weight } = model.barrier!;
  const [excess, offCentre, softGap] = [0, 0, 0].map(variable);
  const starved = maskVariable(false);
  const add = (product: Num, wanted: Num, least: Num = product): void => {
    const off = product.sub(wanted).max(wanted.sub(least));
    starved.set(starved.or(least.lt(wanted.mul(STARVED))));
    excess.set(excess.add(off));
    offCentre.raiseTo(wanted.gt(0).select(off.div(wanted), 0));
    softGap.set(softGap.add(wanted.gt(0).select(0, product)));
  };
  model.eachPlane((row) => add(s.get(row).mul(z.get(row)), weights.get(row)));
  // A cone is centred where s'z is also the root of the product of their depths.
  model.eachCone(0, (cone) => {
    const { head, spare } = cone;
    const product = sumTails(cone, 1, (row) => [[s.get(row), z.get(row)]])[0].mulAdd(s.get(head), z.get(head));
    const [wanted, least] = [weights.get(spare).mul(2), num(1).div(perS.get(head).sqrt().mul(perZ.get(head).sqrt()))];
    add(product, wanted, least);
  });

  const { finishFrom } = interiorThresholds();
  const softError = softGap.div(dot(model.gradient, method.x).abs().max(1).mul(finishFrom));
  const leftOver = method.kappa.get().div(weight.get().max(finishFrom).min(CENTRED));
  const error = offCentre.div(CENTRED).max(softError).max(leftOver);
  const near = lanes.and(error.le(1)).and(error.lt(schedule.retryBelow.get()));
  schedule.retryBelow.setWhere(near, error.div(RETRY_FACTOR));
  schedule.waits.finish.setWhere(near.or(lanes.and(schedule.atEnd())), true);
  const degree = model.counts.planes.sub(model.counts.equalities).add(model.cones.length).toNumber();
  return { excess: excess.div(degree.max(1)), starved };
});

const step = routine('stepToCentre', (method: InteriorMethod, excess: Num, starved: Mask): void => {
  const { system, schedule, slope, misfit, kappa } = method;
  const { residual, affine, corrector } = method.directions;
  const [u, c] = [residual, corrector].map((room) => system.parts(room));
  const aim = (target: Num, trust: Num): void => {
    fill(c.x, 0);
    setCorrector(method, num(0), target, trust);
  };
  const findLongest = (): Num => num(1).div(findBlocking(method, corrector, num(1), num(0)).max(SHYEST_SHARE));
  system.factorise();
  for (const vector of [affine, method.ds, method.dz]) fill(vector, 0);
  assign(u.x, (j) => slope.get(j).neg());
  assign(u.z, (row) => misfit.get(row).neg());
  aim(num(0), num(0));
  system.solve(0, residual, corrector);
  const predicted = findLongest();
  const left = num(1).sub(predicted.min(1));
  // Where a product has to grow many times, the second-order term outweighs the first, and would stall the step.
  aim(left.mul(left).mul(left).mul(excess), starved.select(0, predicted.div(TRUSTED_PREDICTOR).min(1)));
  system.solve(0, corrector);

  const length = findLongest()
    .mul(num(BOLDEST_SHARE).mulSub(BOLDEST_SHARE - SHYEST_SHARE, left))
    .min(1);
  const running = schedule.running();
  const moves = running.and(dot(c.x, c.x).add(excess).isFinite()).and(length.gt(SHORTEST_STEP));
  move(method, moves, length, (part, i) => c[part].get(i).add(u[part].get(i)));
  kappa.setWhere(moves, kappa.get().mulSub(length, kappa.get()));
  schedule.stalled.setWhere(running.andNot(moves), true);
  schedule.count(running);
});
