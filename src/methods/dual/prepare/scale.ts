// Writes each function in the variables' units, divided by a power of two near its largest entry. That is exact.

import {
  assign,
  call,
  copy,
  diagonal,
  eachBlock,
  largestOf,
  loop,
  maskVariable,
  maxNorm,
  num,
  routine,
  setting,
  triangle,
  variable,
  when,
  type Index,
  type IndexLike,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { count, eachBound, limits, linearOf, matrixOf, slopeOf, work } from '../state.js';
import { examineMatrix } from './convexity.js';
import { markSpareEqualities } from './spare.js';

/** Scales row s's vector and constant, and returns the factor. A row that is switched off becomes 0 <= huge. */
function scaleRow(s: Index, largestCurvature: Num): Num {
  const linear = linearOf(s);
  assign(linear, (i) => linear.get(i).mul(work.units.get(i)));
  const largest = maxNorm(linear, largestCurvature);
  const { widestExponent, widestUnit } = limits();
  const blank = largest.eq(0);
  // The factor times a unit must not overflow.
  const log = blank.select(
    0,
    largest
      .exponent()
      .min(widestExponent)
      .max(widestUnit - widestExponent),
  );
  const on = work.isOn.cell(s).getMask();
  const factor = on.select(log.neg().exp2(), 0);
  assign(linear, (i) => linear.get(i).mul(factor));
  const constant = work.constants.get(s);
  // A row of zeros has no scale of its own: 0 <= -1e-17 is rounding, and no contradiction.
  const vacuous = blank.and(constant.abs().lt(setting('tolerance')));
  work.constants.set(s, on.select(vacuous.select(0, constant.mul(factor).max(-limits().huge)), -limits().huge));
  work.sizes.set(s, log.exp2());
  return factor;
}

/** Scales a matrix in place, and copies it to `work.factor`. */
function scaleMatrix(matrix: Vector, factor: Num): void {
  const { units } = work;
  const change = (k: Index, scaled: (entry: Num) => Num): void => {
    const entry = scaled(matrix.get(k));
    matrix.set(k, entry);
    work.factor.set(k, entry);
  };
  when(
    work.rescaled.getMask(),
    () =>
      loop(0, count.variables, (i) => {
        const [first, rowFactor] = [triangle(i), factor.mul(units.get(i))];
        loop(0, i.add(1), (j) => change(first.add(j), (entry) => entry.mul(units.get(j)).mul(rowFactor)));
      }),
    () => eachBlock(count.packed, 4, (run) => run.forEach((k) => change(k, (entry) => entry.mul(factor)))),
  );
}

/** Scales a curved row and examines its matrix. `work.chosen` is left with the lanes where it is convex. */
function scaleCurved(row: IndexLike): void {
  call('scaleCurved', [row], (s) => {
    const { units } = work;
    const matrix = matrixOf(s);
    // A convex function's largest entry lies on the diagonal.
    const curvature = (i: Index): Num => diagonal(matrix, i).get().mul(units.get(i)).mul(units.get(i)).abs();
    const largestCurvature = largestOf(count.variables, curvature);
    const factor = scaleRow(s, largestCurvature);
    scaleMatrix(matrix, factor);
    const bend = variable(largestCurvature.mul(factor));
    when(bend.eq(0), () => bend.setWhere(bend.eq(0), maxNorm(matrix)));
    work.bends.set(s, bend);
    examineMatrix(s);
  });
}

export const scaleCost = routine('scaleCost', () => {
  scaleCurved(0);
  work.costConvex.set(work.chosen.get());
  work.costDefinite.set(work.scalar.get());
  work.constants.set(0, 0);
  work.widenings.set(0, 0);
});

export const scaleConstraints = routine('scaleConstraints', () => {
  const convex = maskVariable(true);
  loop(1, count.curved, (s) => {
    scaleCurved(s);
    convex.require(work.chosen.getMask());
  });
  work.rowsConvex.setMask(convex);
  loop(count.curved, count.dense, (s) => {
    scaleRow(s, num(0));
    copy(slopeOf(s), linearOf(s));
    work.priceWeights.set(s, 1);
  });
  eachBound((s, j) => {
    const [unit, on] = [work.units.get(j), work.isOn.cell(s).getMask()];
    work.constants.set(s, on.select(work.constants.get(s).div(unit).max(-limits().huge), -limits().huge));
    work.sizes.set(s, unit);
  });
  markSpareEqualities();
});
