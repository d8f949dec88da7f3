import { NO_LIMIT, readProblem, type Batch, type Stream } from './batch.js';
import { shapeOf } from './field.js';
import { readPerInstance } from './start.js';
import type { Field, FloatArray, ProblemInput, Shaped } from './types.js';

export interface Evaluation<Real = Shaped> {
  objective: Real;
  /** [p]: the value of each quadratic constraint. */
  constraints: Real;
  /** The largest violation of any constraint or bound, in that constraint's own units. 0 at a feasible point. */
  violation: Real;
}

/**
 * The objective and the constraints at given points, in float64.
 *
 * @param x - [n], or [B, n] for a point an instance. A problem without a batch axis is evaluated at each point.
 * @example
 * ```ts
 * const problem = { objective: { b: [1, 1] }, quadratic: ball([0, 0], 1) };
 * evaluate(problem, [2, 0]).violation.data[0]; // 1.5
 * ```
 */
export function evaluate(problem: ProblemInput, x: Field): Evaluation {
  const batch = readProblem(problem);
  const { variables: n, quadratics: p } = batch;
  const shape = shapeOf(x, 'x');
  const count = shape.length === 2 && batch.count === 1 ? shape[0] : batch.count;
  const points = readPerInstance(x, 'x', [n], count);
  const [objective, violation] = [new Float64Array(count), new Float64Array(count)];
  const constraints = new Float64Array(count * p);
  const offset = new Float64Array(n);
  for (let i = 0; i < count; i++) {
    const point = points.data.subarray(i * points.stride, i * points.stride + n);
    objective[i] = quadraticAt(batch, 'objective', i, 0, point, offset);
    violation[i] = linearViolation(batch, i, point);
    for (let s = 0; s < p; s++) {
      const value = (constraints[i * p + s] = quadraticAt(batch, 'quadratic', i, s, point, offset));
      if (!(entry(batch.fields['quadratic.c'], i, s) <= -NO_LIMIT)) violation[i] = Math.max(violation[i], value);
    }
  }
  const leading = batch.batched || shape.length === 2 ? [count] : [];
  return {
    objective: { data: objective, shape: [...leading] },
    constraints: { data: constraints, shape: [...leading, p] },
    violation: { data: violation, shape: [...leading] },
  };
}

const entry = (field: Stream | undefined, i: number, k: number): number =>
  field ? field.data[i * field.stride + k] : 0;

function rowTimes(field: Stream | undefined, i: number, row: number, x: FloatArray): number {
  if (!field) return 0;
  const { data } = field;
  const start = i * field.stride + row * x.length;
  let sum = 0;
  for (let j = 0; j < x.length; j++) sum += data[start + j] * x[j];
  return sum;
}

function quadraticAt(
  { fields }: Batch,
  part: 'objective' | 'quadratic',
  i: number,
  s: number,
  x: FloatArray,
  offset: Float64Array,
): number {
  const n = x.length;
  const [a, b, c, center] =
    part === 'objective'
      ? [fields['objective.a'], fields['objective.b'], fields['objective.c'], fields['objective.center']]
      : [fields['quadratic.a'], fields['quadratic.b'], fields['quadratic.c'], fields['quadratic.center']];
  for (let j = 0; j < n; j++) offset[j] = x[j] - entry(center, i, s * n + j);
  let curve = 0;
  for (let j = 0; j < n; j++) curve += offset[j] * rowTimes(a, i, s * n + j, offset);
  return entry(c, i, s) + rowTimes(b, i, s, offset) + curve / 2;
}

function linearViolation({ fields, inequalities, equalities }: Batch, i: number, x: FloatArray): number {
  let worst = 0;
  const exceed = (value: number, limit: number): number => (limit >= NO_LIMIT ? worst : Math.max(worst, value - limit));
  for (let s = 0; s < inequalities; s++) {
    worst = exceed(rowTimes(fields['inequality.a'], i, s, x), entry(fields['inequality.b'], i, s));
  }
  for (let s = 0; s < equalities; s++) {
    worst = Math.max(worst, Math.abs(rowTimes(fields['equality.a'], i, s, x) - entry(fields['equality.b'], i, s)));
  }
  const { 'bounds.lower': lower, 'bounds.upper': upper } = fields;
  for (let j = 0; j < x.length; j++) {
    if (lower) worst = exceed(-x[j], -entry(lower, i, j));
    if (upper) worst = exceed(x[j], entry(upper, i, j));
  }
  return worst;
}
