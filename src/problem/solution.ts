// What an engine returns: every output of every instance, in flat arrays.

import type { Sizes } from './layout.js';
import type { RowKind } from './parts.js';
import type { FloatArray, Multipliers, Precision, Violations } from './types.js';

/** The kinds that every result has. */
export type MultiplierKind = Exclude<keyof Multipliers<unknown>, 'cone'>;

export const MULTIPLIER_KINDS: readonly MultiplierKind[] = ['quadratic', 'inequality', 'equality', 'lower', 'upper'];

export const ALL_MULTIPLIER_KINDS: readonly (keyof Multipliers<unknown>)[] = [...MULTIPLIER_KINDS, 'cone'];

/** One row of the paper's table: the dual function at the start of an iteration, and the step then taken. */
export interface TraceRow {
  iteration: number;
  value: number;
  step: number;
}

export interface Outputs<Real, Whole = Real> {
  /** [n]. Always finite, yet it can break the constraints unless the instance is `solved`. */
  x: Real;
  objective: Real;
  /** The Lagrangian at x and the multipliers. */
  dualObjective: Real;
  /** [p]: the value of each quadratic constraint at x. */
  constraints: Real;
  multipliers: Multipliers<Real>;
  /** Only if the problem has a price or a stiffness. A row whose multiplier is below its price counts as met. */
  violations?: Violations<Real>;
  /** An index into `STATUSES`. */
  status: Whole;
  iterations: Whole;
  /** The largest relative error in the optimality conditions. */
  residual: Real;
}

/** The outputs of a solve that have a gradient, or a loss's gradients in them. One that is absent is zero. */
export interface OutputGradients<Data> {
  /** [n] */
  x?: Data;
  objective?: Data;
  dualObjective?: Data;
  /** [p] */
  constraints?: Data;
  multipliers?: Partial<Multipliers<Data>>;
  violations?: Partial<Violations<Data>>;
}

export interface Solution extends Outputs<FloatArray, Int32Array> {
  traces?: TraceRow[][];
}

/** Every array of a solution, in an order that goes by its sizes alone. */
export const columnsOf = ({
  multipliers,
  violations,
  ...rest
}: Outputs<FloatArray, Int32Array>): (FloatArray | Int32Array)[] =>
  [rest, multipliers, violations ?? {}].flatMap(Object.values);

export function multiplierSizes(sizes: Sizes): Multipliers<number> {
  const { variables, quadratics, inequalities, equalities, coneRows } = sizes;
  const plain = {
    quadratic: quadratics,
    inequality: inequalities,
    equality: equalities,
    lower: variables,
    upper: variables,
  };
  return coneRows ? { ...plain, cone: coneRows } : plain;
}

export function mapMultipliers<From, To>(
  { quadratic, inequality, equality, lower, upper, cone }: Multipliers<From>,
  change: (value: From, kind: keyof Multipliers<unknown>) => To,
): Multipliers<To> {
  const changed: Multipliers<To> = {
    quadratic: change(quadratic, 'quadratic'),
    inequality: change(inequality, 'inequality'),
    equality: change(equality, 'equality'),
    lower: change(lower, 'lower'),
    upper: change(upper, 'upper'),
  };
  if (cone !== undefined) changed.cone = change(cone, 'cone');
  return changed;
}

export function mapViolations<From, To>(
  { quadratic, inequality, equality }: Violations<From>,
  change: (value: From, kind: RowKind) => To,
): Violations<To> {
  return {
    quadratic: change(quadratic, 'quadratic'),
    inequality: change(inequality, 'inequality'),
    equality: change(equality, 'equality'),
  };
}

/** V8 copies an empty array five times as fast as it makes one. */
const EMPTY = { float64: new Float64Array(0), float32: new Float32Array(0) };

export function floatArray(precision: Precision, length: number): FloatArray {
  if (precision === 'float64') return length > 0 ? new Float64Array(length) : new Float64Array(EMPTY.float64);
  return length > 0 ? new Float32Array(length) : new Float32Array(EMPTY.float32);
}

/** Each array has a buffer of its own, which a caller may transfer. */
export function emptySolution(sizes: Sizes & { soft?: boolean }, count: number, precision: Precision): Solution {
  const real = (size: number): FloatArray => floatArray(precision, count * size);
  const solution: Solution = {
    x: real(sizes.variables),
    objective: real(1),
    dualObjective: real(1),
    constraints: real(sizes.quadratics),
    multipliers: mapMultipliers(multiplierSizes(sizes), real),
    status: new Int32Array(count),
    iterations: new Int32Array(count),
    residual: real(1),
  };
  if (sizes.soft) solution.violations = mapViolations(multiplierSizes(sizes), real);
  return solution;
}
