// Numeric derivatives. Every difference is a forward one, so no coordinate ever falls below its value at the point.

import type { Arithmetic, Vector } from './arithmetic.js';
import { hessianOf, once, remembered, type Hessian, type Point } from './concave.js';
import { ENOUGH_DIGITS, ERROR_GROWTH, MOST_EXTRAPOLATIONS, MOST_HALVINGS, SOME_DIGITS } from './thresholds.js';

/** A function of the distance t >= 0 along a line. */
type Profile = (t: number) => number;

interface Estimate {
  value: number;
  error: number;
  /** The longest step that went into it. */
  step: number;
}

const hasDigits = ({ value, error }: Estimate, digits: number): boolean => error < Math.abs(value) / 10 ** digits;

/** A power of two, so that adding it to the coordinate is exact or nearly so. */
const firstStep = (coordinate: number): number => 2 ** Math.floor(Math.log2(Math.max(Math.abs(coordinate), 1)) - 2);

/** A difference quotient, and how much of it may be rounding. */
function quotient(arithmetic: Arithmetic, f: Profile, order: 1 | 2, step: number): Estimate {
  const rise = (from: number, to: number): number => arithmetic.round(f(to) - f(from));
  const difference = order === 1 ? rise(0, step) : arithmetic.round(rise(step / 2, step) - rise(0, step / 2));
  const divisor = (step / order) ** order;
  const rounding = 2 * order * arithmetic.epsilon * Math.max(Math.abs(f(0)), Math.abs(f(step)));
  return { value: arithmetic.round(difference / divisor), error: rounding / divisor, step };
}

/**
 * The first or second derivative at 0, by Richardson's extrapolation. The step is halved until rounding takes over,
 * so the function's own scale need not be known.
 */
function differentiate(arithmetic: Arithmetic, f: Profile, order: 1 | 2, longest: number): Estimate {
  let best: Estimate = { value: NaN, error: Infinity, step: longest };
  let coarser: number[] = [];
  for (let halvings = 0; halvings < MOST_HALVINGS; halvings++) {
    const { value: plain, error: rounding, step } = quotient(arithmetic, f, order, longest / 2 ** halvings);
    if (!Number.isFinite(plain)) {
      coarser = [];
      continue;
    }
    const finer = [plain];
    let leastError = Infinity;
    for (let k = 1; k <= Math.min(coarser.length, MOST_EXTRAPOLATIONS); k++) {
      const change = arithmetic.round(finer[k - 1] - coarser[k - 1]);
      const value = (finer[k] = arithmetic.round(finer[k - 1] + arithmetic.round(change / (2 ** k - 1))));
      const estimate = { value, error: Math.max(Math.abs(value - coarser[k - 1]), rounding), step: step * 2 ** k };
      leastError = Math.min(leastError, estimate.error);
      // Steps that jump over all of the function's bend give small values with small errors, but no digits.
      if (estimate.error < best.error || (hasDigits(estimate, SOME_DIGITS) && !hasDigits(best, SOME_DIGITS)))
        best = estimate;
    }
    if (rounding >= best.error || (hasDigits(best, ENOUGH_DIGITS) && leastError > ERROR_GROWTH * best.error)) break;
    coarser = finer;
  }
  return best;
}

function moved(arithmetic: Arithmetic, y: Vector, i: number, distance: number): number[] {
  const point = y.slice();
  point[i] = arithmetic.round(y[i] + distance);
  return point;
}

/** Both derivatives of f at y, from its values alone. */
export function differenceValues(
  arithmetic: Arithmetic,
  f: (y: Vector) => number,
  y: Vector,
  value: number,
): Pick<Point, 'gradient' | 'hessian'> {
  const along = (pointAt: (t: number) => Vector): Profile => remembered((t) => (t === 0 ? value : f(pointAt(t))));
  const axis = remembered((i) => along((t) => moved(arithmetic, y, i, t)));
  const bend = remembered((i) => differentiate(arithmetic, axis(i), 2, firstStep(y[i])));
  // Along u e_i + v e_j, the second derivative is u^2 H_ii + 2 u v H_ij + v^2 H_jj.
  const mixed = remembered((pair) => {
    const [i, j] = [Math.floor(pair / y.length), pair % y.length];
    const [u, v] = [bend(i).step, bend(j).step];
    const diagonal = along((t) => moved(arithmetic, moved(arithmetic, y, i, t * u), j, t * v));
    const alone = arithmetic.dot([u * u, v * v], [bend(i).value, bend(j).value]);
    return arithmetic.round(differentiate(arithmetic, diagonal, 2, 1).value - alone) / (2 * u * v);
  });
  const entry = (i: number, j: number): number =>
    i === j ? bend(i).value : mixed(Math.min(i, j) * y.length + Math.max(i, j));
  return {
    gradient: once(() => y.map((_, i) => differentiate(arithmetic, axis(i), 1, firstStep(y[i])).value)),
    hessian: () => hessianOf(arithmetic, entry),
  };
}

/** The Hessian at y, from gradients. */
export function differenceGradients(arithmetic: Arithmetic, gradientAt: (y: Vector) => Vector, y: Vector): Hessian {
  const column = remembered((j) => {
    const along = remembered((t) => gradientAt(moved(arithmetic, y, j, t)));
    return y.map((_, i) => differentiate(arithmetic, (t) => along(t)[i], 1, firstStep(y[j])).value);
  });
  return hessianOf(arithmetic, (i, j) => arithmetic.round(column(j)[i] + column(i)[j]) / 2);
}
