import {
  addProduct,
  addProductByRows,
  addRows,
  addScaled,
  assign,
  computed,
  copy,
  loop,
  maskVariable,
  maxNorm,
  num,
  packedRow,
  routine,
  solveLower,
  solveUpper,
  variable,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Readable,
  type Vector,
} from '../../kernel/language.js';
import type { Frame } from '../frame.js';
import { thresholds } from '../thresholds.js';
import { depthOf, examineInLanes, hasLargeDiagonal } from './convexity.js';
import type { Curvature, Examination } from './curvature.js';
import { scaleBothSides, scaleMatrix } from './dense-curvature.js';
import { LaneScales } from './lane-scales.js';
import type { UniformMatrices } from './uniform-matrices.js';

/** Matrices M_k in the uniform region. With U its units, a lane's A_k is U M_k U times a factor of its own. */
export class SharedCurvature implements Curvature {
  readonly scales: LaneScales;

  constructor(
    readonly frame: Frame,
    readonly matrices: UniformMatrices,
  ) {
    this.scales = new LaneScales(frame, matrices);
  }

  load(): Mask {
    return this.scales.reset();
  }

  givenDiagonal(k: Index, i: IndexLike): Num {
    return this.matrices.diagonal(k).get(i);
  }

  scale(k: Index, factor: Num): void {
    this.scales.set(k, factor);
  }

  diagonal(k: IndexLike, i: IndexLike): Num {
    const unit = this.frame.units.unit.get(i);
    return this.matrices.diagonal(k).get(i).mul(unit).mul(this.scales.get(k).mul(unit));
  }

  isCoupled(k: IndexLike): Mask {
    return this.matrices.holds(k, 'coupled');
  }

  largestEntry(k: Index): Num {
    const largest = variable(0);
    when(this.matrices.holds(k, 'nonzero'), () => {
      const [own] = this.frame.takePackedPair();
      this.copyTo(k, own);
      largest.set(maxNorm(own));
    });
    return largest;
  }

  examine(k: Index, bend: Num, b?: Vector): Examination {
    const curved = bend.gt(0);
    const [convex, definite, factored, exact] = [true, false, curved, this.matrices.holds(k, 'exact')].map(
      maskVariable,
    );
    const depth = variable(0);
    when(
      this.scales.wide().or(this.matrices.holds(k, 'plain').not()),
      () => {
        const own = examineInLanes(this.frame, this, k, bend, b);
        convex.set(own.convex);
        definite.set(own.definite);
        factored.set(own.factored);
        exact.set(own.exact);
        depth.set(own.depth);
      },
      () => {
        definite.set(curved.and(this.matrices.holds(k, 'clear')).and(hasLargeDiagonal(this.frame, this, k)));
        if (b) depth.set(this.depthOf(k, bend, b));
      },
    );
    return { convex, definite, factored, exact, depth };
  }

  apply(k: IndexLike, into: Vector, x: Vector, view?: (entry: Num) => Num): void {
    const factor = this.scales.get(k);
    when(
      this.scales.uneven(),
      () => applyUneven(this, k, into, x, view),
      () =>
        addProduct(
          into,
          this.matrices.matrix(k),
          computed(x.length, (i) => x.get(i).mul(factor)),
          view,
        ),
    );
  }

  copyTo(k: IndexLike, matrix: Vector): void {
    scaleMatrix(this.frame, matrix, this.matrices.matrix(k), this.scales.get(k));
  }

  addTo(matrix: Vector, weightAt: (k: Index) => Num): void {
    const { units, variables } = this.frame;
    const { count } = this.matrices;
    this.scales.apply(
      () => {
        when(units.rescaled.get(), () => scaleBothSides(matrix, matrix, units.reciprocal, num(1)));
        addRows(
          matrix,
          count,
          (k) => this.matrices.matrix(k),
          (k) => weightAt(k).mul(this.scales.get(k)),
        );
        when(units.rescaled.get(), () => scaleBothSides(matrix, matrix, units.unit, num(1)));
      },
      () =>
        loop(0, count, (k) => {
          const weight = weightAt(k);
          when(weight.ne(0), () =>
            loop(0, variables, (i) => addScaled(packedRow(matrix, i), weight, this.scaledRow(k, i))),
          );
        }),
    );
  }

  lacksFactor(): Mask {
    return this.scales.wide();
  }

  solve(k: IndexLike, v: Vector): void {
    const { units, variables } = this.frame;
    const [factor, perFactor] = [this.matrices.factor(k), num(1).div(this.scales.get(k))];
    const coupled = this.isCoupled(k);
    const divideByUnits = (): void =>
      when(units.rescaled.get(), () => assign(v, (i) => v.get(i).mul(units.reciprocal.get(i))));
    divideByUnits();
    when(coupled, () => solveLower(factor, variables, [v]));
    assign(v, (i) => v.get(i).mul(this.matrices.reciprocals(k).get(i).mul(perFactor)));
    when(coupled, () => solveUpper(factor, variables, v));
    divideByUnits();
  }

  /** Row i of the lane's A_k, up to its diagonal. Each entry is found as `scaleMatrix` finds it. */
  scaledRow(k: IndexLike, i: IndexLike): Readable {
    const { unit } = this.frame.units;
    const [row, factor] = [packedRow(this.matrices.matrix(k), i), this.scales.get(k).mul(unit.get(i))];
    return computed(row.length, (j) => row.get(j).mul(unit.get(j)).mul(factor));
  }

  /** If M_k = L D L', the lane's own factors are U L U^-1, and U D U times its factor. */
  private depthOf(k: Index, bend: Num, b: Vector): Num {
    const { units, scratch, variables } = this.frame;
    const [factor, solved] = [this.matrices.factor(k), scratch.vectors.take()];
    const [perFactor, ofZero] = [num(1).div(this.scales.get(k)), num(1).div(bend.mul(thresholds().roundingShift))];
    copy(solved, b);
    when(this.isCoupled(k), () => units.inCallersUnits(solved, () => solveLower(factor, variables, [solved])));
    return depthOf(solved, (i) => {
      const perUnit = units.reciprocal.get(i);
      const reciprocal = this.matrices.reciprocals(k).get(i).mul(perUnit).mul(perFactor.mul(perUnit));
      return this.givenDiagonal(k, i).eq(0).select(ofZero, reciprocal);
    });
  }
}

const applyUneven = routine(
  'applyUneven',
  (curvature: SharedCurvature, k: Index, into: Vector, x: Vector, view?: (entry: Num) => Num): void => {
    const { frame, matrices, scales } = curvature;
    scales.apply(
      () => {
        const [factor, scaled] = [scales.get(k), frame.scratch.vectors.take()];
        assign(scaled, (i) => x.get(i).mul(factor.mul(frame.units.unit.get(i))));
        frame.units.inCallersUnits(into, () => addProduct(into, matrices.matrix(k), scaled, view));
      },
      () => addProductByRows(into, (i) => curvature.scaledRow(k, i), x, view),
    );
  },
);
