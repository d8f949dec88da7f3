// What the cost and the quadratic constraints have in common: f_k(x) = c + b'd + d'A d / 2, with d = x - center.

import {
  assign,
  copy,
  each,
  fill,
  has,
  largestOf,
  loop,
  maskVariable,
  routine,
  sumOfProducts,
  variable,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
} from '../kernel/language.js';
import { curvatureFor } from './coefficients/choose.js';
import type { Curvature, Examination } from './coefficients/curvature.js';
import { DenseNormals, DenseSlopes } from './coefficients/dense-normals.js';
import { readField } from './fields.js';
import type { Frame, RowRange } from './frame.js';
import { sizeRow } from './scaling/size.js';
import { LaneTally, type Tally } from './scaling/tally.js';
import { hasPort } from './shape.js';

const magnitude = (entry: Num): Num => entry.abs();

export class QuadraticFunctions {
  readonly curvature: Curvature;
  readonly linears: DenseNormals;
  /** At the point that was evaluated last. */
  readonly slopes: DenseSlopes;
  /** The largest entry of each scaled matrix. */
  readonly bends: Vector;
  private readonly couplings: Vector;
  private readonly centers: Vector;

  constructor(
    readonly frame: Frame,
    readonly rows: RowRange,
    readonly part: 'objective' | 'quadratic',
  ) {
    const { layout, shape } = frame;
    this.curvature = curvatureFor(frame, rows, `${part}.a`);
    this.linears = new DenseNormals(frame, rows, `${part}.b`);
    this.slopes = new DenseSlopes(frame, rows, `${part} slopes`);
    this.bends = layout.vector(`${part} bends`, rows.length);
    this.couplings = layout.vector(`${part} couplings`, rows.length);
    this.centers = layout.vector(
      `${part}.center`,
      hasPort(shape, `${part}.center`) ? rows.length * shape.variables : 0,
    );
  }

  get isCentred(): Index {
    return has(`${this.part}.center`);
  }

  load(): Mask {
    return this.curvature.load().and(this.linears.load());
  }

  loadCenters(perUnit?: Vector): Mask {
    const finite = maskVariable(true);
    when(this.isCentred, () => {
      finite.set(readField(`${this.part}.center`, this.centers));
      if (!perUnit) return;
      loop(0, this.rows.count, (k) => assign(this.center(k), (i) => this.center(k).get(i).mul(perUnit.get(i))));
    });
    return finite;
  }

  createTally(): Tally {
    return new LaneTally(this.frame, this.rows, (k) => ({
      linear: this.linears.row(k),
      diagonal: (i) => this.curvature.givenDiagonal(k, i),
    }));
  }

  /** Scales function k, and examines its matrix. */
  scale(k: Index, wanted: { depth: boolean }): Examination {
    const { frame, curvature } = this;
    const { unit } = frame.units;
    // A convex function's largest entry lies on the diagonal.
    const onDiagonal = largestOf(frame.variables, (i) =>
      curvature.givenDiagonal(k, i).mul(unit.get(i)).mul(unit.get(i)).abs(),
    );
    const factor = this.linears.scale(k, (largest) => sizeRow(frame, this.rows, k, onDiagonal.max(largest)));
    curvature.scale(k, factor);
    const bend = variable(onDiagonal.mul(factor));
    when(bend.eq(0), () => bend.setWhere(bend.eq(0), curvature.largestEntry(k)));
    this.bends.set(k, bend);
    this.couplings.cell(k).setMask(curvature.isCoupled(k));
    const found = curvature.examine(k, bend, wanted.depth ? this.linears.row(k) : undefined);
    // A negative diagonal has no say in the units, and can overflow in them.
    return { ...found, convex: found.convex.and(bend.isFinite().or(frame.isRowOn(this.rows.at(k)).not())) };
  }

  /** Once it is scaled: the lanes where A_k has an entry off its diagonal. */
  isCoupled(k: IndexLike): Mask {
    return this.couplings.cell(k).getMask();
  }

  /** `Curvature.apply`, in time n for a diagonal matrix. */
  addProduct(k: IndexLike, into: Vector, x: Vector, view?: (entry: Num) => Num): void {
    const { curvature } = this;
    const entryAt = (i: Index): Num => (view ? view(curvature.diagonal(k, i)) : curvature.diagonal(k, i));
    when(
      this.isCoupled(k),
      () => curvature.apply(k, into, x, view),
      () => assign(into, (i) => into.get(i).mulAdd(entryAt(i), x.get(i))),
    );
  }

  /** Only if `isCentred`. */
  center(k: IndexLike): Vector {
    return this.centers.row(k, this.frame.variables);
  }

  /** x less function k's centre. It may be x itself, or scratch. */
  offset(k: IndexLike, x: Vector): Vector {
    if (this.isCentred.known === 0) return x;
    const offset = this.frame.scratch.vectors.take();
    when(
      this.isCentred,
      () => assign(offset, (i) => x.get(i).sub(this.center(k).get(i))),
      () => copy(offset, x),
    );
    return offset;
  }

  /** Sets the functions' values and slopes. */
  evaluate(x: Vector): void {
    const { constants, values, variables } = this.frame;
    loop(0, this.rows.count, (k) => {
      const [linear, slope, offset] = [this.linears.row(k), this.slopes.row(k), this.offset(k, x)];
      copy(slope, linear);
      this.addProduct(k, slope, offset);
      const rise = sumOfProducts(variables, (i) => [linear.get(i).add(slope.get(i)), offset.get(i)]);
      values.set(this.rows.at(k), constants.get(this.rows.at(k)).mulAdd(0.5, rise));
    });
  }

  /** into = A_k v */
  multiply(k: IndexLike, into: Vector, v: Vector): void {
    multiply(this, k, into, v);
  }

  /** matrix += the sum of the A_k, each times its entry of a column. */
  addCurvature(matrix: Vector, weights: Vector): void {
    this.curvature.addTo(matrix, (k) => weights.get(this.rows.at(k)));
  }

  /** Sets `sizes` to the size of the terms of function k's slope, |b| + |A| extent, and `extent` to that of x's. */
  sizeTerms(k: IndexLike, x: Vector, reach: Vector, extent: Vector, sizes: Vector): void {
    const offset = this.offset(k, x);
    assign(extent, (i) => offset.get(i).abs().max(reach.get(i)));
    assign(sizes, (i) => this.linears.row(k).get(i).abs());
    this.addProduct(k, sizes, extent, magnitude);
    when(this.isCentred, () => assign(extent, (i) => offset.get(i).abs().max(this.frame.units.floor.get(i))));
  }

  /** Lowers `reach` to x's distance from each centre, in the lanes where its row matters. */
  lowerReach(reach: Vector, x: Vector, matters: (s: Index) => Mask): void {
    when(this.isCentred, () =>
      loop(0, this.rows.count, (k) => {
        const [lanes, center] = [matters(this.rows.at(k)), this.center(k)];
        each(reach.length, (i) => reach.setWhere(i, lanes, reach.get(i).min(x.get(i).sub(center.get(i)).abs())));
      }),
    );
  }
}

const multiply = routine('multiply', (functions: QuadraticFunctions, k: Index, into: Vector, v: Vector): void => {
  fill(into, 0);
  functions.addProduct(k, into, v);
});
