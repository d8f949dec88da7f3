// Block pivoting, for problems whose rows are mostly bounds. Each turn solves on a face of the box. Then every free
// variable that has crossed a bound is held, every held one that is pulled inwards is freed, and the general rows change
// likewise. That usually settles in a few turns, but it can cycle, so a lane gives up once its changes stop dwindling.

import {
  assign,
  copy,
  copyWhere,
  each,
  loop,
  maskVariable,
  maxNorm,
  routine,
  setting,
  variable,
  when,
  whileAny,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { eachPresent, type Model } from '../../../model/model.js';
import type { Point } from '../../../model/point.js';
import type { DualPoint } from '../dual-function.js';
import { generalRows } from '../row-counts.js';
import { dualThresholds, MOST_TURNS, PIVOTING_PATIENCE, SETTLED_SHARE } from '../thresholds.js';
import { FaceStep } from './face-step.js';
import { Face } from './face.js';

export class Pivoting {
  readonly model: Model;
  readonly face: Face;
  readonly newton: FaceStep;
  readonly floors: Vector;
  readonly ceilings: Vector;

  /** It works in `point`, whose bounds have no multipliers meanwhile. Unless it is `chosen`, it takes no storage. */
  constructor(
    readonly point: DualPoint,
    readonly candidate: Point,
    chosen: boolean,
  ) {
    const { layout, shape } = (this.model = point.model);
    const [variables, rows] = chosen ? [shape.variables, generalRows(shape)] : [0, 0];
    this.face = new Face(this.model, point.K, variables);
    this.newton = new FaceStep(this.face, variables, rows);
    [this.floors, this.ceilings] = ['floors', 'ceilings'].map((name) => layout.vector(`face ${name}`, variables));
  }
}

/** Starts from the candidate, and replaces it in the lanes that settle. Those get the iterations that they took, and the others 0. */
export const pivot = routine('pivot', (pivoting: Pivoting, lanes: Mask): Num => {
  const { model, point, face, newton } = pivoting;
  const isCurved = model.quadratics.rows.count;
  const open = maskVariable(lanes.and(begin(pivoting)));
  const [turns, iterations, fewest, patience] = [
    variable(0),
    variable(0),
    variable(dualThresholds().huge),
    variable(0),
  ];
  // Without quadratics, all turns together make one Newton step on the dual.
  const counted = (): Num => isCurved.toNumber().gt(0).select(turns, 1);
  whileAny(
    () => open,
    () => {
      turns.set(turns.add(1));
      holdAtBounds(pivoting);
      open.require(face.factor(point.y, open, countActivePlanes(pivoting)));
      findSlope(pivoting);
      newton.minimise(point);
      const near = maskVariable(true);
      when(isCurved, () => near.set(stepOnQuadratics(pivoting)));
      findSlope(pivoting);
      // On a face without a feasible point the multipliers run away, and no iteration could start from them.
      open.require(maxNorm(point.y.slice(1, newton.step.length)).lt(dualThresholds().hugeMultiplier));

      const changes = exchange(pivoting);
      const settled = open.and(near).and(changes.eq(0));
      when(settled, () => propose(pivoting, settled));
      iterations.setWhere(settled, counted());
      patience.set(changes.lt(fewest).or(changes.eq(0)).select(PIVOTING_PATIENCE, patience.sub(1)));
      fewest.setWhere(changes.gt(0), fewest.min(changes));
      const mayGoOn = turns.lt(MOST_TURNS).and(
        isCurved
          .toNumber()
          .eq(0)
          .or(turns.lt(setting('maxIterations'))),
      );
      open.require(mayGoOn.and(patience.gt(0)).andNot(settled));
    },
  );
  return iterations;
});

/** Holds the bounds and rows that have a multiplier. Returns the lanes whose bounds do not cross. */
function begin({ model, point, candidate, face, newton, floors, ceilings }: Pivoting): Mask {
  const { lower, upper, quadratics, cost } = model;
  const [sound, coupled] = [maskVariable(true), maskVariable(cost.functions.isCoupled(0))];
  assign(floors, (j) => lower.limitOrNone(j));
  assign(ceilings, (j) => upper.limitOrNone(j));
  copy(point.x, candidate.x);
  copy(point.y, candidate.y);
  assign(face.sides, (j) => {
    sound.require(floors.get(j).le(ceilings.get(j)));
    return floors.get(j).eq(ceilings.get(j)).select(-1, 0);
  });
  eachPresent([lower, upper], ({ rows, sign }) =>
    rows.each((j, s) => {
      face.sides.setWhere(j, point.y.get(s).gt(0), sign);
      point.y.set(s, 0);
    }),
  );

  // A singular cost needs the quadratics' curvature from the start.
  const flat = cost.definite
    .get()
    .not()
    .and(maxNorm(quadratics.rows.of(point.y)).eq(0));
  loop(0, quadratics.rows.count, (k) => {
    const s = quadratics.rows.at(k);
    point.y.setWhere(s, flat.and(model.isRowOn(s)), 1);
    coupled.set(coupled.or(quadratics.functions.isCoupled(k)));
  });
  face.coupled.set(coupled);
  eachPresent([quadratics, ...model.planes], (block) =>
    loop(0, block.rows.count, (k) => {
      const s = block.rows.at(k);
      const active = block.domain.isFree ? block.weightOf!(k).gt(0) : point.y.get(s).gt(0);
      newton.active.cell(s.sub(1)).setMask(active);
      point.y.setWhere(s, active.not(), 0);
    }),
  );
  return sound;
}

function holdAtBounds({ point: { x }, face, floors, ceilings }: Pivoting): void {
  assign(x, (j) => face.isFree(j).select(x.get(j), face.sides.get(j).lt(0).select(floors.get(j), ceilings.get(j))));
}

function countActivePlanes({ model, newton }: Pivoting): Num {
  const count = variable(0);
  loop(model.quadratics.rows.count, newton.active.length, (t) => count.set(count.add(newton.active.get(t))));
  return count;
}

/** Evaluates the general rows, and leaves the Lagrangian's slope in the shift. */
const findSlope = routine('findFaceSlope', ({ model, point, newton }: Pivoting): void => {
  model.evaluateGeneral(point.x);
  copy(newton.shift, model.cost.slope);
  eachPresent([model.quadratics, ...model.planes], ({ slopes, rows }) =>
    slopes.addRows(newton.shift, rows.of(point.y)),
  );
});

/** Returns the lanes where the step was so short that what it leaves should be within the tolerance. */
function stepOnQuadratics({ model, point, newton }: Pivoting): Mask {
  model.evaluateGeneral(point.x);
  model.quadratics.rows.each((k, s) => newton.active.setWhere(k, model.values.get(s).gt(0), 1));
  const theta = newton.meetQuadratics(point);
  // With centres, the size of x says nothing of the problem's scale.
  const reach = maxNorm(point.x).mul(model.isCentred.not().toNumber()).max(model.units.leastFloor.get());
  const share = maxNorm(newton.shift).div(reach);
  return share.mul(share.max(theta.abs())).le(setting('tolerance').mul(SETTLED_SHARE));
}

/** Changes the face and the active rows, and returns how many changes that made. */
function exchange({ model, point: { x, y }, face, newton, floors, ceilings }: Pivoting): Num {
  const margin = model.units.leastFloor.get().mul(dualThresholds().leastViolation);
  const changes = variable(0);
  each(model.variables, (j) => {
    const [side, own, floor, ceiling] = [face.sides.get(j), x.get(j), floors.get(j), ceilings.get(j)];
    const crossed = floor.sub(own).gt(margin).select(-1, own.sub(ceiling).gt(margin).select(1, 0));
    const released = side.mul(newton.shift.get(j)).gt(margin).and(floor.lt(ceiling));
    const next = side.eq(0).select(crossed, released.select(0, side));
    changes.set(changes.add(next.sub(side).abs()));
    face.sides.set(j, next);
  });
  eachPresent(
    [model.quadratics, ...model.planes].filter(({ domain }) => !domain.isFree),
    ({ rows }) =>
      loop(rows.first, rows.at(rows.count), (s) => {
        const was = newton.active.cell(s.sub(1));
        const active = was.getMask().and(y.get(s).ge(0)).or(model.values.get(s).gt(margin).andNot(was.getMask()));
        changes.set(changes.add(active.select(1, 0).sub(was.get()).abs()));
        was.setMask(active);
        y.set(s, y.get(s).max(0));
      }),
  );
  return changes;
}

/** A held variable's multiplier is what is left of the Lagrangian's slope there. */
function propose({ model, point, candidate, face, newton, floors, ceilings }: Pivoting, lanes: Mask): void {
  const { x } = point;
  each(model.variables, (j) => candidate.x.setWhere(j, lanes, x.get(j).max(floors.get(j)).min(ceilings.get(j))));
  copyWhere(lanes, candidate.y.slice(1, newton.step.length), point.y.slice(1, newton.step.length));
  eachPresent([model.lower, model.upper], (bounds) =>
    bounds.rows.each((j, s) => {
      const holds = x.get(j).eq(bounds.limit(j)).andNot(face.isFree(j));
      candidate.y.setWhere(s, lanes, holds.select(bounds.signed(newton.shift.get(j)).neg().max(0), 0));
    }),
  );
}
