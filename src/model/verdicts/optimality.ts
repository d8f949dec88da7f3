// The relative residual of the optimality conditions at a point. Each error is measured against the terms that it is
// summed from, and multipliers may enlarge a scale only a little, so that nothing huge can hide an error.

import {
  assign,
  copy,
  dot,
  each,
  fill,
  largestOf,
  loop,
  mask,
  maxNorm,
  num,
  scoped,
  setting,
  sumOfProducts,
  variable,
  when,
  type Index,
  type Mask,
  type Num,
  type Readable,
  type Vector,
} from '../../kernel/language.js';
import type { Model } from '../model.js';
import type { Point } from '../point.js';
import {
  CENTER_ROUNDINGS,
  HIDDEN_COST_MARGIN,
  MOST_ENLARGEMENT,
  ROUNDINGS,
  SLOPE_ROUNDINGS,
  thresholds,
} from '../thresholds.js';
import { CostScales } from './cost-scales.js';
import { ratio, RowErrors } from './row-errors.js';
import { raiseToFloors } from './stiff-variables.js';

type Entry = (i: Index) => Num;

/** The measurement of a point whose rows have been evaluated. It lives in scratch, within one routine. */
export class Optimality {
  readonly residual: Num;
  /** The residual to report. */
  readonly distance: Num;
  /** The hard constraints' largest relative violation. */
  readonly violation: Num;
  /** What an error in the cost is relative to. */
  readonly costScale: Num;
  /** The Lagrangian's. */
  readonly slope: Vector;

  /** How large each variable counts as. */
  private readonly reach: Vector;
  /** The size of the cost's terms in the slope. */
  private readonly costSizes: Vector;
  private readonly errors: RowErrors;
  private readonly normScale: Num;
  private readonly costs: CostScales;
  private readonly termsOverReach: Num;
  private readonly rounding: Num;
  private readonly constraintError: Num;
  private readonly isFinite: Mask;

  constructor(
    private readonly model: Model,
    private readonly point: Point,
    lanes: Mask,
  ) {
    [this.reach, this.costSizes, this.slope] = model.scratch.vectors.takeMany(3);
    this.findReach();
    scoped(() => this.sizeCost());
    copy(this.slope, model.cost.slope);
    const errors = (this.errors = new RowErrors(model, point, lanes, this.reach, this.slope, this.costSizes));
    model.eachBlock((block) => block.measure(errors));

    const cost = model.values.get(0).add(errors.penalty);
    this.normScale = this.scaleIn(this.inNorm);
    const [error, floor]: Entry[] = [(i) => this.slope.get(i).abs(), (i) => model.units.floor.get(i)];
    const costs = (this.costs = new CostScales(
      { ofCost: this.ofCost, allTerms: this.allTerms, error, floor },
      this.normScale,
      model.sizes.get(0),
    ));
    this.termsOverReach = this.overReach(this.allTerms).max(this.normScale);
    this.rounding = this.roundingOfSlope();
    this.noteForcedConstants();
    this.violation = errors.violation.max(errors.constants.error());
    this.constraintError = this.violation
      .max(errors.softError)
      .max(ratio(errors.gap, this.scaleIn(this.overReach).max(costs.leastGapScale())));
    this.costScale = cost.abs().max(this.leastCostScale());
    this.isFinite = errors.gap.add(this.termsOverReach).add(cost).add(dot(this.slope, point.x)).isFinite();
    const hidden = this.hiddenCost();
    const worst = this.constraintError
      .max(this.relative(this.slope))
      .max(hidden.div(HIDDEN_COST_MARGIN).max(errors.noise.mul(thresholds().noise)).div(this.costScale))
      .max(costs.errorBesideHuge(() => this.findMoves(), point.x, errors.gap));
    this.residual = this.isFinite.select(worst, thresholds().huge);
    this.distance = costs.distance(this.residual, hidden, cost);
  }

  /** The size of an error in the Lagrangian's slope, beside that slope's terms. */
  relative(error: Readable): Num {
    const size: Entry = (i) => error.get(i).abs();
    const eachAlone = largestOf(this.model.variables, (i) => {
      return this.costs.hasCost(i).select(size(i).div(this.allTerms(i)), 0);
    });
    const together = ratio(
      this.inNorm((i) => size(i).sub(this.rounding)),
      this.normScale,
    );
    return together.max(eachAlone).max(ratio(this.overReach(size), this.termsOverReach));
  }

  /** The errors in the conditions alone, if the Lagrangian had this slope. */
  residualWith(slope: Readable): Num {
    return this.isFinite.select(this.constraintError.max(this.relative(slope)), thresholds().huge);
  }

  private readonly ofCost: Entry = (i) => this.costSizes.get(i);
  private readonly ofRows: Entry = (i) => this.errors.slopeSizes.get(i);
  private readonly allTerms: Entry = (i) => this.ofCost(i).add(this.ofRows(i));

  private readonly inNorm = (entry: Entry): Num =>
    largestOf(this.model.variables, (i) => entry(i).mul(this.model.units.floor.get(i)));
  private readonly overReach = (entry: Entry): Num =>
    sumOfProducts(this.model.variables, (i) => [entry(i), this.reach.get(i)]);

  /** The cost's own scale, enlarged a little by the multipliers' terms. */
  private scaleIn(measure: (entry: Entry) => Num): Num {
    const enlarged = measure((i) => this.ofCost(i).mulAdd(thresholds().slack, this.ofRows(i)));
    return enlarged.min(measure(this.ofCost).mul(MOST_ENLARGEMENT));
  }

  /** A variable's distance from the nearest origin that matters, but not below its floor. */
  private findReach(): void {
    const { model, reach } = this;
    const { x, y } = this.point;
    assign(reach, (i) => x.get(i).abs());
    when(model.isCentred, () => {
      model.cost.functions.lowerReach(reach, x, () => mask(true));
      model.quadratics.functions.lowerReach(reach, x, (s) => y.get(s).gt(0).or(model.values.get(s).gt(0)));
      const grain = num(ROUNDINGS * thresholds().epsilon)
        .div(setting('tolerance'))
        .min(1);
      assign(reach, (i) => reach.get(i).max(x.get(i).abs().mul(grain)));
    });
    raiseToFloors(reach, model.units.floor, model.sizes.get(0), () => ({
      bend: (j) => model.cost.functions.curvature.diagonal(0, j),
      slope: (j) => model.cost.linear.get(j),
    }));
    // A variable that rests on its bound is exact, and lends no row or cost a size that it does not have.
    for (const { rows } of [model.lower, model.upper]) {
      rows.each((j, s) => reach.setWhere(j, y.get(s).gt(0), reach.get(j).min(x.get(j).abs())));
    }
  }

  /** A bound that keeps its variable away from 0 gives each row with that variable a constant. */
  private noteForcedConstants(): void {
    const { model, errors } = this;
    when(model.lower.rows.count.add(model.upper.rows.count), () =>
      when(errors.constants.areInDoubt(), () => {
        const forced = model.scratch.vectors.take();
        fill(forced, 0);
        for (const { rows } of [model.lower, model.upper]) {
          loop(0, rows.count, (j) => forced.set(j, forced.get(j).max(model.constants.get(rows.at(j)))));
        }
        model.eachBlock(
          (block) =>
            block.form !== 'axis' &&
            block.eachRow(({ s, normal, domain, curve }) => {
              if (curve) return;
              const constant = normal.sum((entry, j) => [entry.abs(), forced.get(j)]);
              errors.constants.addForced(errors.counts(s, domain), constant, model.sizes.get(s));
            }),
        );
      }),
    );
  }

  private findMoves(): Vector {
    const { model, point } = this;
    const moves = model.scratch.vectors.take();
    assign(moves, (i) => point.x.get(i).abs());
    for (const { rows } of [model.lower, model.upper]) {
      loop(0, rows.count, (j) => moves.setWhere(j, point.y.get(rows.at(j)).gt(0), point.y.get(rows.at(j)).neg()));
    }
    return moves;
  }

  private sizeCost(): void {
    const { model, costSizes } = this;
    model.cost.functions.sizeTerms(0, this.point.x, this.reach, model.scratch.vectors.take(), costSizes);
    // A cost of zero has no scale of its own.
    const noCost = maxNorm(costSizes).eq(0);
    when(noCost, () =>
      each(model.variables, (i) => costSizes.setWhere(i, noCost, num(1).div(model.units.floor.get(i)))),
    );
  }

  /** Near a far centre, the rounding of x alone moves a stiff function's slope by this much. */
  private roundingOfSlope(): Num {
    const rounding = variable(0);
    when(this.model.isCentred, () => {
      const stiffness = this.errors.stiffness.add(this.model.cost.functions.bends.get(0));
      rounding.set(
        maxNorm(this.point.x)
          .mul(stiffness)
          .mul(CENTER_ROUNDINGS * thresholds().epsilon),
      );
    });
    return rounding;
  }

  /** In the caller's units, the cost's largest entry may belong to a variable that is tiny. */
  private leastCostScale(): Num {
    const { cost, units, variables } = this.model;
    const [least, unscaled] = [variable(1), units.kept.get()];
    when(unscaled, () => {
      const atFloor = largestOf(variables, (i) => {
        const floor = units.floor.get(i);
        return cost.linear.get(i).abs().mulAdd(cost.functions.curvature.diagonal(0, i), floor).mul(floor);
      });
      least.setWhere(unscaled.and(atFloor.gt(0)), atFloor.min(1));
    });
    return least;
  }

  /** Terms that grow with x make every relative error small. This is what the errors could still be worth, in cost. */
  private hiddenCost(): Num {
    const { epsilon, lostSlope } = thresholds();
    const { errors, reach } = this;
    const excused = SLOPE_ROUNDINGS * epsilon;
    const inSlope = this.overReach((i) =>
      this.slope.get(i).abs().sub(this.rounding).mulSub(excused, this.allTerms(i)).max(0),
    );
    const gapTerms = sumOfProducts(reach.length, (i) => [this.ofRows(i), reach.get(i).max(this.point.x.get(i).abs())]);
    // Far enough out, the cost's slope is all rounding.
    const lost = maxNorm(this.costSizes).gt(lostSlope).select(this.overReach(this.ofCost).mul(epsilon), 0);
    return inSlope.max(errors.gap.mulSub(excused, gapTerms)).max(lost);
  }
}
