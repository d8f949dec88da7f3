// What each status promises, checked from the problem's data alone. Problems here are one instance in nested arrays.

import { expect } from 'vitest';
import type { Answer } from '../../src/arrays.js';
import { dual } from '../../src/methods/paper/dual.js';
import { dot, multiply, times } from '../support/random.js';
import { diagonal } from './support.js';

const add = (u: number[], factor: number, v: number[]) => u.map((value, i) => value + factor * v[i]);
const largest = (v: number[]) => Math.max(0, ...v.map(Math.abs));

function tangent({ a = undefined, b = undefined, c = 0, center = undefined }, x: number[]) {
  const zero = x.map(() => 0);
  const offset = add(x, -1, center ?? zero);
  const bend = a ? multiply(a, offset) : zero;
  return { value: c + dot(b ?? zero, offset) + dot(bend, offset) / 2, slope: add(bend, 1, b ?? zero) };
}

/** Every constraint as `... <= 0` or `... = 0`, with its multiplier. */
function rowsOf({ objective, quadratic, inequality, equality, bounds }, multipliers: Answer['multipliers']) {
  const axis = (i: number, sign: number) => times(objective.b.length, (j) => (i === j ? sign : 0));
  const linear = (part) => part?.a.map((b, s) => ({ b, c: -part.b[s] }));
  const byKind = {
    quadratic: quadratic?.a.map((a, s) => ({
      a,
      b: quadratic.b?.[s],
      c: quadratic.c[s],
      center: quadratic.center?.[s],
    })),
    inequality: linear(inequality),
    equality: linear(equality),
    lower: bounds?.lower?.map((limit, i) => ({ b: axis(i, -1), c: limit })),
    upper: bounds?.upper?.map((limit, i) => ({ b: axis(i, 1), c: -limit })),
  };
  const rows = Object.entries(byKind).flatMap(([kind, list = []]) =>
    list.map((row, s) => ({ ...row, kind, y: multipliers[kind][s] })),
  );
  expect(rows.filter(({ kind, y }) => !(y >= 0 || (kind === 'equality' && y < 0)))).toEqual([]);
  return rows;
}

const violation = (row, x: number[]) => {
  const { value } = tangent(row, x);
  return row.kind === 'equality' ? Math.abs(value) : Math.max(value, 0);
};

export function expectFeasible(problem, { x, multipliers }: Answer, within: number) {
  expect(largest(rowsOf(problem, multipliers).map((row) => violation(row, x)))).toBeLessThanOrEqual(within);
}

/** The optimality conditions and the reported values, for data whose entries are near 1. */
export function expectOptimal(problem, answer: Answer, within: number) {
  expect(answer.status).toBe('solved');
  expectFeasible(problem, answer, within);
  const cost = tangent(problem.objective, answer.x);
  const rows = rowsOf(problem, answer.multipliers).map((row) => ({ ...row, ...tangent(row, answer.x) }));
  const errors = {
    stationarity: largest(rows.reduce((sum, { y, slope }) => add(sum, y, slope), cost.slope)),
    complementarity: largest(rows.map(({ y, value }) => y * value)),
    objective: answer.objective - cost.value,
    dualObjective: answer.dualObjective - rows.reduce((sum, { y, value }) => sum + y * value, cost.value),
    constraints: largest(answer.constraints.map((value, s) => value - rows[s].value)),
  };
  for (const [name, error] of Object.entries(errors)) expect(Math.abs(error), name).toBeLessThanOrEqual(within);
}

/**
 * The multipliers' sum of the constraints must be positive within `radius` of the origin. For any weight, the least
 * value of that sum plus weight (|x|^2 - radius^2)/2 bounds it there. `dual` shares no arithmetic with the engines.
 */
export function expectCertificate(problem, { status, x, multipliers }: Answer, radius: number) {
  expect(status).toBe('infeasible');
  const size = largest(rowsOf(problem, multipliers).map(({ y }) => y));
  const bestOf = (weights: number[]) => {
    const objective = {
      a: weights.map((weight) => diagonal(...x.map(() => weight))),
      b: x.map(() => 0),
      c: weights.map((weight) => (-weight * radius ** 2) / 2),
    };
    const bounds = dual({ ...problem, objective }, multipliers).value.data;
    const bound = Math.max(...bounds.filter(Number.isFinite));
    return { bound, weight: weights[bounds.indexOf(bound)] };
  };
  // Powers of two alone would miss a certificate that holds to within 6% beyond the radius.
  const { weight } = bestOf(times(100, (k) => size / 2 ** k));
  expect(bestOf(times(201, (k) => weight * 2 ** (k / 100 - 1))).bound).toBeGreaterThan(0);
}
