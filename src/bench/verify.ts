// Judges answers from the problem's data alone. It shares no code with the solver.

import type { Multipliers, Precision } from '../problem/types.js';
import { countOf, mapFields, type DenseProblem } from './dense.js';

type Numbers = { data: ArrayLike<number> };

/** The parts of a result that are judged. */
export interface Claim {
  x: Numbers;
  multipliers: Multipliers<Numbers>;
  status: Numbers;
  iterations: Numbers;
}

export interface Accuracy {
  /** The worst relative error in the optimality conditions, among the instances called solved. */
  error: number;
  /** The instances that were not called solved. */
  unsolved: number;
  meanIterations: number;
}

/** What a solved instance's error may be. Its scales differ from those of the solver's own residual. */
const MOST_ERROR: Record<Precision, number> = { float64: 1e-7, float32: 1e-3 };

/** The share of a batch that may be left unfinished. */
const MOST_UNSOLVED: Record<Precision, number> = { float64: 1e-4, float32: 1e-2 };

/** A function at a point: its value, its gradient, and the largest terms that were summed for each. */
interface Local {
  value: number;
  valueScale: number;
  gradient: Float64Array;
  gradientScale: number;
}

/** A field as rows: row s of instance i starts at `i * stride + s * size`. */
type Rows = { data: Float64Array; stride: number };
type Form = Partial<Record<'a' | 'b' | 'c' | 'center', Rows>>;
type Visit = (kind: keyof Multipliers<unknown> | 'objective', index: number, local: Local) => void;

/** Returns a function that visits the objective and then each constraint, written as f(x) <= 0 or f(x) = 0. */
function functionsOf(problem: DenseProblem): (i: number, x: Float64Array, visit: Visit) => void {
  const n = problem.objective.b.shape.at(-1)!;
  const rows = mapFields(problem, ({ data, shape }, batched) => ({
    data,
    stride: batched ? data.length / shape[0] : 0,
  }));
  const local: Local = { value: 0, valueScale: 0, gradient: new Float64Array(n), gradientScale: 0 };
  const shifted = new Float64Array(n);

  const evaluate = ({ a, b, c, center }: Form, sign: number, i: number, s: number, x: Float64Array): Local => {
    for (let j = 0; j < n; j++) shifted[j] = x[j] - (center ? center.data[i * center.stride + s * n + j] : 0);
    const constant = c ? sign * c.data[i * c.stride + s] : 0;
    let [linear, curved, scale] = [0, 0, 0];
    for (let j = 0; j < n; j++) {
      const slope = b ? b.data[i * b.stride + s * n + j] : 0;
      let bend = 0;
      if (a) for (let k = 0, at = i * a.stride + (s * n + j) * n; k < n; k++) bend += a.data[at + k] * shifted[k];
      local.gradient[j] = slope + bend;
      linear += slope * shifted[j];
      curved += (bend * shifted[j]) / 2;
      // Near its centre, a function's gradient is a small difference of terms of this size.
      const centred = a && center ? a.data[i * a.stride + (s * n + j) * n + j] * x[j] : 0;
      scale = Math.max(scale, Math.abs(slope), Math.abs(bend), Math.abs(centred));
    }
    local.value = constant + linear + curved;
    local.valueScale = Math.max(Math.abs(constant), Math.abs(linear), curved, scale);
    local.gradientScale = scale;
    return local;
  };

  const bound = (limit: number, sign: number, j: number, x: Float64Array): Local => {
    local.gradient.fill(0)[j] = sign;
    local.value = sign * (x[j] - limit);
    local.valueScale = Math.max(1, Math.abs(limit));
    local.gradientScale = 1;
    return local;
  };

  const quadratics = problem.quadratic?.c.shape.at(-1) ?? 0;
  const linearParts = (['inequality', 'equality'] as const).map((kind) => ({
    kind,
    count: problem[kind]?.b.shape.at(-1) ?? 0,
    form: { b: rows[kind]?.a, c: rows[kind]?.b },
  }));
  const { lower, upper } = rows.bounds ?? {};
  return (i, x, visit) => {
    visit('objective', i, evaluate(rows.objective, 1, i, 0, x));
    for (let s = 0; s < quadratics; s++) visit('quadratic', i * quadratics + s, evaluate(rows.quadratic!, 1, i, s, x));
    for (const { kind, count, form } of linearParts) {
      for (let s = 0; s < count; s++) visit(kind, i * count + s, evaluate(form, -1, i, s, x));
    }
    for (let j = 0; lower && j < n; j++) visit('lower', i * n + j, bound(lower.data[i * lower.stride + j], -1, j, x));
    for (let j = 0; upper && j < n; j++) visit('upper', i * n + j, bound(upper.data[i * upper.stride + j], 1, j, x));
  };
}

const violationOf = (kind: string, { value, valueScale }: Local): number =>
  (kind === 'equality' ? Math.abs(value) : Math.max(0, value)) / valueScale;

/**
 * Measures feasibility, stationarity, complementarity and the multipliers' signs, which together prove that a point is
 * optimal for a convex problem. It is made for the workloads: symmetric matrices, finite bounds, and data near 1.
 */
function accuracyOf(problem: DenseProblem, claim: Claim): Accuracy {
  const count = countOf(problem);
  const n = problem.objective.b.shape.at(-1)!;
  const eachFunction = functionsOf(problem);
  const [x, stationarity] = [new Float64Array(n), new Float64Array(n)];
  let [error, unsolved, iterations, costScale, slopeScale] = [0, 0, 0, 0, 0];

  const visit: Visit = (kind, index, local) => {
    if (kind === 'objective') {
      stationarity.set(local.gradient);
      costScale = Math.max(local.valueScale, Number.MIN_VALUE);
      slopeScale = Math.max(local.gradientScale, Number.MIN_VALUE);
      return;
    }
    const y = claim.multipliers[kind]!.data[index];
    for (let j = 0; j < n; j++) stationarity[j] += y * local.gradient[j];
    slopeScale = Math.max(slopeScale, Math.abs(y) * local.gradientScale);
    const complementarity = Math.abs(y * local.value) / Math.max(costScale, Math.abs(y) * local.valueScale);
    error = Math.max(error, violationOf(kind, local), complementarity, y < 0 && kind !== 'equality' ? 1 : 0);
  };

  for (let i = 0; i < count; i++) {
    iterations += claim.iterations.data[i];
    if (claim.status.data[i] !== 0) {
      unsolved++;
      continue;
    }
    for (let j = 0; j < n; j++) x[j] = claim.x.data[i * n + j];
    eachFunction(i, x, visit);
    for (let j = 0; j < n; j++) error = Math.max(error, Math.abs(stationarity[j]) / slopeScale);
  }
  return { error, unsolved, meanIterations: iterations / count };
}

/** Judges every instance, and throws if an answer is wrong or too many are unfinished. */
export function verify(problem: DenseProblem, claim: Claim, precision: Precision = 'float64'): Accuracy {
  const accuracy = accuracyOf(problem, claim);
  const count = countOf(problem);
  if (!(accuracy.error <= MOST_ERROR[precision])) {
    throw new Error(`an answer called solved misses the optimality conditions by ${accuracy.error.toExponential(1)}`);
  }
  if (accuracy.unsolved > MOST_UNSOLVED[precision] * count) {
    throw new Error(`${accuracy.unsolved} of ${count} instances were not solved`);
  }
  return accuracy;
}
