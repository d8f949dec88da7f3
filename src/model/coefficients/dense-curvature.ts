import {
  addProduct,
  addRows,
  copy,
  diagonalEntry,
  eachInRuns,
  inlineRoutine,
  loop,
  maskVariable,
  maxNorm,
  packedLength,
  triangle,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Readable,
  type Vector,
} from '../../kernel/language.js';
import type { FieldName } from '../../problem/layout.js';
import { readMatrix } from '../fields.js';
import type { Frame, RowRange } from '../frame.js';
import { examineInLanes, isCoupled } from './convexity.js';
import type { Curvature, Examination } from './curvature.js';

/** into = factor S from S, where S has `scales` on its diagonal. The two matrices may be one. */
export function scaleBothSides(into: Vector, from: Readable, scales: Vector, factor: Num): void {
  loop(0, scales.length, (i) => {
    const [first, rowFactor] = [triangle(i), factor.mul(scales.get(i))];
    loop(0, i.add(1), (j) => into.set(first.add(j), from.get(first.add(j)).mul(scales.get(j)).mul(rowFactor)));
  });
}

/** into = from, in the variables' units and times `factor`. */
export function scaleMatrix({ units, packed }: Frame, into: Vector, from: Readable, factor: Num): void {
  when(
    units.rescaled.get(),
    () => scaleBothSides(into, from, units.unit, factor),
    () => eachInRuns(packed, 4, (run) => run.forEach((at) => into.set(at, from.get(at).mul(factor)))),
  );
}

const apply = inlineRoutine('addProduct', addProduct);

/** Each lane holds its own matrices, and scales them in place. */
export class DenseCurvature implements Curvature {
  private readonly matrices: Vector;

  constructor(
    private readonly frame: Frame,
    private readonly rows: RowRange,
    private readonly field: FieldName,
  ) {
    this.matrices = frame.layout.vector(field, rows.length * packedLength(frame.shape.variables));
  }

  load(): Mask {
    const { frame, field } = this;
    const finite = maskVariable(true);
    loop(0, this.rows.count, (k) =>
      finite.require(readMatrix(frame, field, k, this.matrix(k), frame.scratch.matrices)),
    );
    return finite;
  }

  givenDiagonal(k: Index, i: IndexLike): Num {
    return this.diagonal(k, i);
  }

  scale(k: Index, factor: Num): void {
    scaleMatrix(this.frame, this.matrix(k), this.matrix(k), factor);
  }

  diagonal(k: IndexLike, i: IndexLike): Num {
    return diagonalEntry(this.matrix(k), i);
  }

  isCoupled(k: IndexLike): Mask {
    return isCoupled(this.matrix(k), this.frame.variables);
  }

  largestEntry(k: Index): Num {
    return maxNorm(this.matrix(k));
  }

  examine(k: Index, bend: Num, b?: Vector): Examination {
    return examineInLanes(this.frame, this, k, bend, b);
  }

  apply(k: IndexLike, into: Vector, x: Vector, view?: (entry: Num) => Num): void {
    apply(into, this.matrix(k), x, view);
  }

  copyTo(k: IndexLike, matrix: Vector): void {
    copy(matrix, this.matrix(k));
  }

  addTo(matrix: Vector, weightAt: (k: Index) => Num): void {
    addRows(matrix, this.rows.count, (k) => this.matrix(k), weightAt);
  }

  private matrix(k: IndexLike): Vector {
    return this.matrices.row(k, this.frame.packed);
  }
}
