import {
  addProduct,
  addRows,
  assign,
  copy,
  diagonalEntry,
  each,
  maskVariable,
  maxNorm,
  num,
  solveLower,
  variable,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import type { Frame } from '../frame.js';
import { thresholds } from '../thresholds.js';
import { depthOf, examineInLanes, hasLargeDiagonal } from './convexity.js';
import type { Curvature, Examination } from './curvature.js';
import { scaleBothSides, scaleMatrix } from './dense-curvature.js';
import type { Fact, UniformMatrices } from './uniform-matrices.js';

/** Matrices M_k in the uniform region. With U its units, a lane's A_k is U M_k U times a factor of its own. */
export class SharedCurvature implements Curvature {
  private readonly factors: Vector;

  constructor(
    private readonly frame: Frame,
    private readonly matrices: UniformMatrices,
  ) {
    this.factors = frame.layout.vector(`${matrices.field} factors`, matrices.length);
  }

  load(): Mask {
    const finite = maskVariable(true);
    each(this.matrices.count, (k) => {
      this.factors.set(k, this.matrices.fact(k, 'size'));
      finite.require(this.holds(k, 'finite'));
    });
    return finite;
  }

  givenDiagonal(k: Index, i: IndexLike): Num {
    return diagonalEntry(this.matrices.matrix(k), i).mul(this.matrices.fact(k, 'size'));
  }

  scale(k: Index, factor: Num): void {
    this.factors.set(k, factor.mul(this.matrices.fact(k, 'size')));
  }

  diagonal(k: IndexLike, i: IndexLike): Num {
    const unit = this.frame.units.unit.get(i);
    return diagonalEntry(this.matrices.matrix(k), i).mul(unit).mul(this.factors.get(k).mul(unit));
  }

  largestEntry(k: Index): Num {
    const largest = variable(0);
    when(this.holds(k, 'nonzero'), () => {
      const [own] = this.frame.takePackedPair();
      this.copyTo(k, own);
      largest.set(maxNorm(own));
    });
    return largest;
  }

  examine(k: Index, bend: Num, b?: Vector): Examination {
    const curved = bend.gt(0);
    const [convex, definite, factored, exact] = [true, false, curved, this.holds(k, 'exact')].map(maskVariable);
    const depth = variable(0);
    when(
      this.holds(k, 'plain'),
      () => {
        definite.set(curved.and(this.holds(k, 'clear')).and(hasLargeDiagonal(this.frame, this, k)));
        if (b) depth.set(this.depthOf(k, bend, b));
      },
      () => {
        const own = examineInLanes(this.frame, this, k, bend, b);
        convex.set(own.convex);
        definite.set(own.definite);
        factored.set(own.factored);
        exact.set(own.exact);
        depth.set(own.depth);
      },
    );
    return { convex, definite, factored, exact, depth };
  }

  apply(k: IndexLike, into: Vector, x: Vector, view?: (entry: Num) => Num): void {
    const { units, scratch } = this.frame;
    const [factor, scaled] = [this.factors.get(k), scratch.vectors.take()];
    assign(scaled, (i) => x.get(i).mul(factor.mul(units.unit.get(i))));
    units.inCallersUnits(into, () => addProduct(into, this.matrices.matrix(k), scaled, view));
  }

  copyTo(k: IndexLike, matrix: Vector): void {
    scaleMatrix(this.frame, matrix, this.matrices.matrix(k), this.factors.get(k));
  }

  addTo(matrix: Vector, weightAt: (k: Index) => Num): void {
    const { units } = this.frame;
    when(units.rescaled.get(), () => scaleBothSides(matrix, matrix, units.reciprocal, num(1)));
    addRows(
      matrix,
      this.matrices.count,
      (k) => this.matrices.matrix(k),
      (k) => weightAt(k).mul(this.factors.get(k)),
    );
    when(units.rescaled.get(), () => scaleBothSides(matrix, matrix, units.unit, num(1)));
  }

  /** If M_k = L D L', the lane's own factors are U L U^-1, and U D U times its factor. */
  private depthOf(k: Index, bend: Num, b: Vector): Num {
    const { units, scratch, variables } = this.frame;
    const [factor, solved] = [this.matrices.factor(k), scratch.vectors.take()];
    const [perFactor, ofZero] = [num(1).div(this.factors.get(k)), num(1).div(bend.mul(thresholds().roundingShift))];
    copy(solved, b);
    units.inCallersUnits(solved, () => solveLower(factor, variables, [solved]));
    return depthOf(solved, (i) => {
      const perUnit = units.reciprocal.get(i);
      const reciprocal = diagonalEntry(factor, i).mul(perUnit).mul(perFactor.mul(perUnit));
      return diagonalEntry(this.matrices.matrix(k), i).eq(0).select(ofZero, reciprocal);
    });
  }

  private holds(k: IndexLike, name: Fact): Mask {
    return this.matrices.fact(k, name).ne(0);
  }
}
