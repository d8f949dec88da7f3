import {
  each,
  loop,
  maskVariable,
  maxNorm,
  num,
  variable,
  when,
  type Flag,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import type { Examination } from '../coefficients/curvature.js';
import type { DenseSlopes } from '../coefficients/dense-normals.js';
import { readLimits } from '../fields.js';
import type { Frame } from '../frame.js';
import { QuadraticFunctions } from '../quadratic-functions.js';
import { writeQuadraticGradients } from '../quadratic-gradients.js';
import type { Tally } from '../scaling/tally.js';
import { writeGradient, type Sensitivity } from '../sensitivity.js';
import { POINT_WIDENINGS, thresholds } from '../thresholds.js';
import type { RowErrors } from '../verdicts/row-errors.js';
import { NONNEGATIVE } from './domain.js';
import { RowBlock } from './row-block.js';
import { denseNormal, type Row } from './row.js';

/** Convex quadratic functions that must not be positive. */
export class Quadratics extends RowBlock {
  readonly form = 'curved';
  readonly domain = NONNEGATIVE;
  readonly functions: QuadraticFunctions;
  readonly slopes: DenseSlopes;
  /** By how much each constant has been lowered, to give a point a radius. */
  readonly widenings: Vector;
  /** 2 over the squared radius, or 0 if the row is no ellipsoid. */
  private readonly radialRates: Vector;
  private readonly weights: Vector;
  private readonly convex: Flag;

  constructor(frame: Frame) {
    const { layout, shape } = frame;
    super(frame, 'quadratic', shape.quadratics, ['quadratic.a', 'quadratic.b', 'quadratic.c']);
    this.functions = new QuadraticFunctions(frame, this.rows, 'quadratic');
    this.slopes = this.functions.slopes;
    this.widenings = layout.vector('widenings', shape.quadratics);
    this.radialRates = layout.vector('radial rates', shape.quadratics);
    this.weights = layout.vector('quadratic weights', shape.quadratics);
    this.convex = layout.flag();
  }

  load(): Mask {
    return this.functions.load().and(readLimits(this.frame, this.rows, 'quadratic.c', 1));
  }

  override loadUnscaled(perUnit?: Vector): Mask {
    return this.functions.loadCenters(perUnit);
  }

  createTally(): Tally {
    return this.functions.createTally();
  }

  scale(): void {
    const convex = maskVariable(true);
    loop(0, this.rows.count, (k) => {
      const examination = this.functions.scale(k, { depth: true });
      this.findRadius(k, examination);
      convex.require(examination.convex);
    });
    this.convex.set(convex);
  }

  override isConvex(): Mask {
    return this.convex.get();
  }

  evaluate(x: Vector): void {
    this.functions.evaluate(x);
  }

  /** Where row k has this value: the squared distance from its ellipsoid's middle, in radii. 1 if it is no ellipsoid. */
  squaredRadii(k: Index, value: Num): Num {
    return num(1).mulAdd(this.radialRates.get(k), value);
  }

  measure(errors: RowErrors): void {
    const farOut = errors.isFarOut();
    loop(0, this.rows.count, (k) =>
      when(errors.matters(this.rows.at(k)).or(farOut), () => errors.addQuadratic(this.functions, k, farOut)),
    );
  }

  eachRow(body: (row: Row) => void): void {
    const { domain, functions, rows } = this;
    loop(0, rows.count, (k) =>
      body({ s: rows.at(k), domain, normal: denseNormal(functions.linears.row(k)), curve: { functions, k } }),
    );
  }

  override weightOf(k: Index): Num {
    return this.weights.get(k);
  }

  override reweigh(): void {
    this.rows.each((k) => this.weights.set(k, num(1).div(maxNorm(this.slopes.row(k), thresholds().epsilon))));
  }

  writeGradients(at: Sensitivity, earlier: Index): void {
    writeQuadraticGradients(this.functions, at, earlier);
    writeGradient('quadratic.c', this.frame.scratch.columns, earlier, this.rows.count, (k) =>
      at.v.get(this.rows.at(k)),
    );
  }

  /**
   * The squared radius is b'A^-1 b - 2c. An ellipsoid of radius 0 has no multiplier, so it is widened: by a rounding
   * error, or by far less where it is written about its middle and its matrix is exact.
   */
  private findRadius(k: Index, { factored, exact, depth }: Examination): void {
    const stored = this.frame.constants.cell(this.rows.at(k));
    const given = stored.get();
    const rounding = given.abs().max(this.squaredFloor(k)).mul(thresholds().widening);
    const widening = exact.and(depth.eq(0)).select(rounding.min(thresholds().exactWidening), rounding);
    const isPoint = factored.and(depth.mulSub(2, given).abs().lt(widening.mul(POINT_WIDENINGS)));
    const constant = isPoint.select(depth.mul(0.5).mulSub(POINT_WIDENINGS / 2, widening), given);
    const squaredRadius = depth.mulSub(2, constant);
    stored.set(constant);
    this.widenings.set(k, isPoint.select(given.sub(constant), 0));
    this.radialRates.set(k, factored.and(squaredRadius.gt(0)).select(num(2).div(squaredRadius), 0));
  }

  /** Entries of rounding size can make a unit huge, and a widening must be small in the caller's units too. */
  private squaredFloor(k: Index): Num {
    const { units, variables } = this.frame;
    const least = variable(1);
    when(units.leastFloor.get().lt(1), () =>
      each(variables, (i) =>
        least.setWhere(this.functions.curvature.diagonal(k, i).gt(0), least.min(units.floor.get(i))),
      ),
    );
    return least.mul(least);
  }
}
