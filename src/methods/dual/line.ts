// The line y + t d through the multipliers, on which the next dual point is sought. y and d are the NNQP's.

import {
  copy,
  fill,
  largestOf,
  loop,
  routine,
  sumOfProducts,
  variable,
  when,
  type Cell,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import type { Model } from '../../model/model.js';
import type { Point } from '../../model/point.js';
import type { Nnqp } from './nnqp/nnqp.js';
import { LONGEST_STEP } from './thresholds.js';

export class Line {
  /** The x at which the Lagrangian's slope is known, for every t. */
  readonly x: Vector;
  /** That slope is the cost's, plus J'y, plus t J'd. */
  readonly costSlope: Vector;
  readonly pull: Vector;
  readonly pullRate: Vector;
  /** The dual function's slope along d, at t = 0. Where it is 0, the step is taken whole. */
  readonly ascent: Cell;

  constructor(
    readonly model: Model,
    readonly nnqp: Nnqp,
  ) {
    const vector = (name: string): Vector => model.layout.vector(`line ${name}`, model.shape.variables);
    [this.x, this.costSlope, this.pull, this.pullRate] = ['x', 'cost slope', 'pull', 'pull rate'].map(vector);
    this.ascent = model.layout.cell();
  }

  /** Lays the line along the NNQP's step. The rows must have been evaluated at the point. */
  follow(point: Point, ascent: Num): void {
    follow(this, point);
    this.ascent.set(ascent);
  }

  /** Makes it the single point y, with the Lagrangian's slope at `this.x`. `pull` must be J'y there. */
  restAt(y: Vector, costSlope: Vector): void {
    copy(this.nnqp.origin, y);
    copy(this.costSlope, costSlope);
    fill(this.nnqp.step, 0);
    fill(this.pullRate, 0);
    this.ascent.set(0);
  }

  /** y = the multipliers at this length, or 0 outside these lanes. */
  findMultipliers(y: Vector, length: Num, lanes: Mask): void {
    y.set(0, 0);
    this.model.eachMultiplier((s, domain) => y.set(s, lanes.select(this.nnqp.multiplierAt(s, domain, length), 0)));
  }

  slopeAt(i: Index, length: Num): Num {
    return this.pull.get(i).add(this.costSlope.get(i)).mulAdd(length, this.pullRate.get(i));
  }

  /** The largest entry of J'(y + d). */
  tilt(): Num {
    return largestOf(this.x.length, (i) => this.pull.get(i).add(this.pullRate.get(i)).abs());
  }

  /** The dual function's slope along d, at the y for which the rows were evaluated last. */
  dualSlope(y: Vector): Num {
    const { model, nnqp } = this;
    return model.sumOverRows(nnqp.step, model.values).sub(model.penalties.sumOfGives(nnqp.step, y));
  }

  /** The dual function's rise over the length that led to the point, in a closed form that is free of its values' rounding. */
  meanSlope({ x, y }: Point, length: Num): Num {
    const { penalties, rows } = this.model;
    const lost = variable(0);
    when(penalties.arePresent, () =>
      loop(1, rows, (s) => {
        const [penalty, from, to] = [penalties.at(s), this.nnqp.origin.get(s), y.get(s)];
        const within = penalty.clamp(to).sub(penalty.clamp(from));
        const beyond = to.sub(from).sub(within);
        lost.set(
          lost.add(
            penalty.compliance().mul(beyond).mul(beyond.mul(0.5)).mulSub(penalty.give(from), within).div(length),
          ),
        );
      }),
    );
    const rise = sumOfProducts(x.length, (i) => [this.pullRate.get(i), x.get(i).sub(this.x.get(i))]);
    return this.ascent.get().mulAdd(0.5, rise).sub(lost);
  }

  /** The greatest length that keeps every multiplier in its domain. */
  longest(): Num {
    const { origin, step } = this.nnqp;
    const longest = variable(LONGEST_STEP);
    this.model.eachMultiplier((s, { isFree }) => {
      if (isFree) return;
      const fall = step.get(s).neg();
      longest.setWhere(fall.gt(0), longest.min(origin.get(s).div(fall)));
    });
    const { penalties, rows } = this.model;
    when(penalties.arePresent, () =>
      loop(1, rows, (s) => {
        const [rate, cap] = [step.get(s), penalties.at(s).cap()];
        const room = rate.gt(0).select(cap.sub(origin.get(s)), cap.add(origin.get(s)));
        longest.setWhere(rate.ne(0), longest.min(room.div(rate.abs())));
      }),
    );
    return longest;
  }
}

const follow = routine('followStep', (line: Line, { x, y }: Point): void => {
  const { model, nnqp } = line;
  copy(line.x, x);
  copy(line.costSlope, model.cost.slope);
  model.applyTranspose(line.pull, y);
  model.applyTranspose(line.pullRate, nnqp.step);
});
