// The dual function of one instance. With K = A_0 + sum y_s A_s, and row s of J the slope of f_s at x(y):
//
//   x(y) = argmin f_0 + sum y_s f_s     h(y) = that minimum
//   grad h = (f_s(x))                   hess h = -J K^-1 J'          dx/dy = -K^-1 J'

import { tabulate, zeros, type Arithmetic, type Matrix, type Vector } from './arithmetic.js';
import { once, remembered, type Concave, type Hessian, type Point } from './concave.js';
import { differenceValues } from './differences.js';
import type { Instance, QuadraticFunction } from './instance.js';

export type Derivatives = 'analytic' | 'numeric';

/** Where K is not positive definite, every number is NaN. */
export interface DualPoint extends Point {
  x: Vector;
  objective: number;
  /** The derivative of x(y) in y_s. */
  sensitivity(s: number): Vector;
}

export function dualFunction(arithmetic: Arithmetic, instance: Instance, derivatives: Derivatives): Concave<DualPoint> {
  const { cost, rows } = instance;
  const analytic = (y: Vector): DualPoint => dualAt(arithmetic, instance, y);
  const numeric = (y: Vector): DualPoint => {
    const point = analytic(y);
    return { ...point, ...differenceValues(arithmetic, (near) => analytic(near).value, y, point.value) };
  };
  return {
    arithmetic,
    free: rows.map(({ kind }) => kind === 'equality'),
    rank: Math.min(cost.b.length, rows.length),
    at: derivatives === 'numeric' ? numeric : analytic,
  };
}

function tangentAt(arithmetic: Arithmetic, f: QuadraticFunction, x: Vector): { value: number; slope: Vector } {
  const { a, b, c, center } = f;
  const offset = center ? arithmetic.accumulate(x.slice(), -1, center) : x;
  const value = arithmetic.round(c + arithmetic.dot(b, offset));
  if (!a) return { value, slope: b };
  const bend = a.map((row) => arithmetic.dot(row, offset));
  const curve = arithmetic.dot(bend, offset);
  return { value: arithmetic.multiplyAdd(value, 0.5, curve), slope: arithmetic.accumulate(bend, 1, b) };
}

/** x(y), and the Cholesky factor of K. */
function minimiseLagrangian(arithmetic: Arithmetic, { cost, rows }: Instance, y: Vector): { x: Vector; lower: Matrix } {
  const n = cost.b.length;
  // x(y) is found as a step from the cost's centre, so that the centres are never expanded about the origin.
  const origin = cost.center ?? zeros(n);
  const k = tabulate(n, (i) => cost.a?.[i].slice(0, i + 1) ?? zeros(i + 1));
  const slope = cost.b.slice();
  rows.forEach((row, s) => {
    if (y[s] === 0) return;
    row.a?.forEach((entries, i) => arithmetic.accumulate(k[i], y[s], entries));
    arithmetic.accumulate(slope, y[s], tangentAt(arithmetic, row, origin).slope);
  });
  const factor: Vector[] = [];
  const lower = arithmetic.factor(factor, n, (i, j) => k[i][j]) ? factor : k.map((row) => row.map(() => NaN));
  return { x: arithmetic.accumulate(origin.slice(), -1, arithmetic.solve(lower, slope)), lower };
}

function dualAt(arithmetic: Arithmetic, instance: Instance, y: Vector): DualPoint {
  const { x, lower } = minimiseLagrangian(arithmetic, instance, y);
  const tangent = remembered((s) => tangentAt(arithmetic, instance.rows[s], x));
  const objective = tangentAt(arithmetic, instance.cost, x).value;
  const hessian = (): Hessian => {
    const w = y.map((_, s) => arithmetic.forward(lower, tangent(s).slope));
    const times = (v: Vector): number[] => {
      const move = zeros(x.length);
      v.forEach((factor, s) => factor !== 0 && arithmetic.accumulate(move, -factor, w[s]));
      return w.map((row) => arithmetic.dot(row, move));
    };
    return { entry: (s, t) => -arithmetic.dot(w[s], w[t]), times };
  };
  return {
    y,
    x,
    objective,
    value: y.reduce((h, ys, s) => (ys === 0 ? h : arithmetic.multiplyAdd(h, ys, tangent(s).value)), objective),
    gradient: once(() => y.map((_, s) => tangent(s).value)),
    hessian,
    sensitivity: (s) => arithmetic.solve(lower, tangent(s).slope).map((value) => -value),
  };
}
