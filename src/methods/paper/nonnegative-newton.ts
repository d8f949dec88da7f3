import { refuseExtraArguments } from '../../problem/arguments.js';
import { describe, isRecord, mismatch, showShape } from '../../problem/errors.js';
import { numbersOf, sameShape, shapeOf } from '../../problem/field.js';
import { checkRules, DEFAULT_MAX_ITERATIONS, OPTION_RULES } from '../../problem/options.js';
import type { TraceRow } from '../../problem/solution.js';
import type { NumberArray } from '../../problem/types.js';
import { Arithmetic, type Vector } from './arithmetic.js';
import { denseHessian, hessianOf, once, type Concave, type Hessian, type Point } from './concave.js';
import { differenceGradients, differenceValues } from './differences.js';
import { maximise, runToEnd } from './newton.js';
import { nonnegativeStep } from './nonnegative-qp.js';
import { GAIN_ROUNDINGS, PAPER_EPS } from './thresholds.js';

/** A smooth concave function of p numbers. The derivatives that it leaves out are found numerically. */
export type ConcaveFunction = (y: number[]) => {
  /** NaN or -Infinity where the function is not defined. */
  value: number;
  /** [p] */
  gradient?: readonly number[] | NumberArray;
  /** [p, p] */
  hessian?: readonly (readonly number[] | NumberArray)[];
};

export interface NewtonOptions {
  /** 100 by default. */
  maxIterations?: number;
  /** The paper's eps, 1e-10 by default: the ridge of each step, and the least rise that keeps the iteration going. */
  tolerance?: number;
  /** Whether to fill the result's `trace`. */
  trace?: boolean;
}

export interface NewtonResult {
  solution: number[];
  /** The function at `solution`, as are `gradient` and `hessian`. */
  value: number;
  gradient: number[];
  hessian: number[][];
  iterations: number;
  /** Whether the function stopped rising, and its derivatives promise no further rise. */
  converged: boolean;
  /** A row for each iteration with `trace: true`, and empty otherwise. */
  trace: TraceRow[];
}

const RULES = {
  maxIterations: OPTION_RULES.maxIterations,
  tolerance: OPTION_RULES.tolerance,
  trace: OPTION_RULES.trace,
};

/**
 * Maximises a smooth concave function over y >= 0 by de Leeuw's safeguarded Newton method, in float64.
 *
 * @param f - It is never called outside y >= 0, not even for numeric derivatives.
 * @param start - [p], with no negative entry. `f` must be finite there.
 * @example
 * ```ts
 * const f = ([u, v]: number[]) => ({ value: Math.log(1 + u) - u / 4 - (v + 1) ** 2 });
 * nonnegativeNewton(f, [1, 1]).solution; // [3, 0]
 * ```
 */
export function nonnegativeNewton(
  f: ConcaveFunction,
  start: readonly number[] | NumberArray,
  options?: NewtonOptions,
): NewtonResult {
  refuseExtraArguments('nonnegativeNewton', arguments, 3);
  if (typeof f !== 'function') throw mismatch('f', 'a function', describe(f));
  const y = readStartingPoint(start);
  const checked = checkRules<NewtonOptions>(options, RULES);
  const { maxIterations = DEFAULT_MAX_ITERATIONS, tolerance: eps = PAPER_EPS } = checked;
  const h = concaveOf(f, y.length);
  const first = h.at(y);
  if (!Number.isFinite(first.value)) throw mismatch('f(start).value', 'a finite number', describe(first.value));
  const { last, trace, levelled } = runToEnd(maximise(h, first, { eps, maxIterations }));
  return {
    solution: last.y.slice(),
    value: last.value,
    gradient: last.gradient().slice(),
    hessian: denseHessian(last.hessian(), y.length),
    iterations: trace.length,
    converged: levelled && isSummit(h, last, eps),
    trace: checked.trace ? trace : [],
  };
}

function readStartingPoint(start: unknown): number[] {
  const shape = shapeOf(start, 'start');
  if (shape.length !== 1) throw mismatch('start', 'shape [p]', showShape(shape));
  return Array.from(numbersOf(start, 'start'), (value, i) => {
    if (value >= 0 && value < Infinity) return value;
    throw mismatch(`start[${i}]`, 'a finite number that is not negative', describe(value));
  });
}

function readDerivative(value: unknown, name: string, wanted: number[]): number[] {
  const shape = shapeOf(value, name);
  if (wanted[0] === 0 || sameShape(shape, wanted)) return Array.from(numbersOf(value, name));
  throw mismatch(name, `shape ${showShape(wanted)}`, showShape(shape));
}

function concaveOf(f: ConcaveFunction, size: number): Concave {
  const arithmetic = new Arithmetic('float64');
  // Everything is copied on its way in and out, so that f may change its argument and reuse its arrays.
  const call = (y: Vector): { value: number; gradient?: Vector; hessian?: Vector } => {
    const answer: unknown = f(y.slice());
    if (!isRecord(answer)) throw mismatch('f(y)', '{ value, gradient?, hessian? }', describe(answer));
    const { value, gradient, hessian } = answer;
    if (typeof value !== 'number') throw mismatch('f(y).value', 'a number', describe(value));
    if (!Number.isFinite(value)) return { value };
    return {
      value,
      gradient: gradient === undefined ? undefined : readDerivative(gradient, 'f(y).gradient', [size]),
      hessian: hessian === undefined ? undefined : readDerivative(hessian, 'f(y).hessian', [size, size]),
    };
  };
  const gradientAt = (y: Vector): Vector => call(y).gradient ?? y.map(() => NaN);
  const at = (y: Vector): Point => {
    const { value, gradient, hessian } = call(y);
    const numeric = differenceValues(arithmetic, (near) => call(near).value, y, value);
    const findHessian = (): Hessian => {
      if (hessian) return hessianOf(arithmetic, (i, j) => (hessian[i * size + j] + hessian[j * size + i]) / 2);
      return gradient ? differenceGradients(arithmetic, gradientAt, y) : numeric.hessian();
    };
    return { y, value, gradient: gradient ? () => gradient : numeric.gradient, hessian: once(findHessian) };
  };
  return { arithmetic, free: Array<boolean>(size).fill(false), rank: size, at };
}

/** The ridge halts even a function that rises for ever. There, a Newton step would still gain. */
function isSummit(h: Concave, point: Point, eps: number): boolean {
  const { arithmetic } = h;
  const { entry } = point.hessian();
  const negligible = Math.sqrt(eps) + GAIN_ROUNDINGS * arithmetic.epsilon * Math.abs(point.value);
  // The subproblem pulls y towards 0 by eps y. With that added back, its ridge only shortens the step.
  const unpulled = arithmetic.accumulate(point.gradient().slice(), eps, point.y);
  const step = nonnegativeStep(h, { ...point, gradient: () => unpulled }, eps);
  if (step && arithmetic.dot(step, point.gradient()) > negligible) return false;
  // Each coordinate is tried alone too, since a numeric Hessian may allow no joint step.
  return point.gradient().every((slope, i) => {
    const move = Math.max(slope / (eps + Math.abs(entry(i, i))), -point.y[i]);
    return slope * move <= negligible;
  });
}
