// Judges answers to the applications from their data alone, which is near 1. It shares no code with the solver.

import type { Multipliers } from '../../src/problem/types.js';
import type { Accuracy } from '../workloads.js';
import type { Instance, LinearRow, Quadric } from './instance.js';
import { dot } from './vectors.js';

type Numbers = ArrayLike<number>;

export interface Answer {
  status: string;
  iterations: number;
  x: number[];
  multipliers: Multipliers<number[]>;
}

/** An instance with its verified optimum. */
export interface Solved {
  instance: Instance;
  x: Numbers;
}

/** It has no `x` unless the peer calls the problem solved. */
export interface PeerAnswer {
  x?: Numbers;
  iterations: number;
}

const MOST_ERROR = 1e-7;

/** A peer's answer that is further off than this points to a wrong conversion, not to the peer's tolerance. */
const MOST_PEER_ERROR = 1e-4;

function add(sum: Float64Array, weight: number, row: Numbers): void {
  if (weight !== 0) for (let j = 0; j < sum.length; j++) sum[j] += weight * row[j];
}

function localOf({ a, factor, diagonal, b, c }: Quadric, x: Numbers): { value: number; gradient: Float64Array } {
  const gradient = b.slice();
  a.forEach((row, j) => (gradient[j] += dot(row, x)));
  for (const row of factor) add(gradient, dot(row, x), row);
  diagonal?.forEach((weight, j) => (gradient[j] += weight * x[j]));
  return { value: c + (dot(b, x) + dot(gradient, x)) / 2, gradient };
}

const excessOf = ({ lower, upper }: Pick<LinearRow, 'lower' | 'upper'>, value: number): number =>
  Math.max(0, lower - value, value - upper);

/** The cost at a point, with what broken soft rows add, and the worst violation of a hard constraint. */
function assess(instance: Instance, x: Numbers): { cost: number; violation: number } {
  let [cost, violation] = [localOf(instance.objective, x).value, 0];
  const note = (excess: number): number => (violation = Math.max(violation, excess));
  for (const quadric of instance.quadratic) note(localOf(quadric, x).value);
  for (const row of instance.linear) {
    const excess = excessOf(row, dot(row.a, x));
    if (row.price < Infinity) cost += row.price * excess;
    else note(excess);
  }
  for (const { a, c } of instance.cones) note(Math.hypot(...a.map((row) => dot(row, x))) - dot(c, x));
  instance.lower.forEach((lower, j) => note(excessOf({ lower, upper: instance.upper[j] }, x[j])));
  return { cost, violation };
}

/** How far a peer's point is from being feasible and as good as a verified one. */
function errorAgainst(instance: Instance, x: Numbers, verified: Numbers): number {
  const [found, best] = [assess(instance, x), assess(instance, verified)];
  return Math.max(found.violation, Math.abs(found.cost - best.cost) / Math.max(1, Math.abs(best.cost)));
}

/** Throws if a peer's answers differ from the verified ones, or if it solves less than half. */
export function checkPeer(name: string, sample: Solved[], answers: PeerAnswer[]): Accuracy {
  const accuracy: Accuracy = { error: 0, unsolved: 0, meanIterations: 0 };
  answers.forEach(({ x, iterations }, i) => {
    accuracy.meanIterations += iterations / sample.length;
    if (x) accuracy.error = Math.max(accuracy.error, errorAgainst(sample[i].instance, x, sample[i].x));
    else accuracy.unsolved++;
  });
  if (accuracy.error <= MOST_PEER_ERROR && accuracy.unsolved <= sample.length / 2) return accuracy;
  const detail = `off by ${accuracy.error.toExponential(1)}, ${accuracy.unsolved} of ${sample.length} unsolved`;
  throw new Error(`${name} disagrees with the reference: ${detail}`);
}

/** Feasibility, stationarity, complementarity and the multipliers' range, which together prove a point optimal. */
function optimalityError(instance: Instance, { x, multipliers }: Answer): number {
  const { cost, violation } = assess(instance, x);
  const residual = localOf(instance.objective, x).gradient;
  const slopeScale = Math.max(1, ...instance.objective.b.map(Math.abs));
  let [gap, outOfRange] = [0, 0];
  const noteRow = (row: Omit<LinearRow, 'a'>, value: number, y: number): void => {
    const paid = row.price < Infinity ? row.price * excessOf(row, value) : 0;
    const earned = y === 0 ? 0 : y * (value - (y > 0 ? row.upper : row.lower));
    gap = Math.max(gap, Math.abs(paid - earned));
    outOfRange = Math.max(outOfRange, Math.abs(y) - row.price);
  };
  const hard = { lower: -Infinity, upper: Infinity, price: Infinity };

  instance.quadratic.forEach((quadric, s) => {
    const { value, gradient } = localOf(quadric, x);
    add(residual, multipliers.quadratic[s], gradient);
    noteRow({ ...hard, upper: 0 }, value, multipliers.quadratic[s]);
  });
  const ofLinear = [...multipliers.inequality, ...multipliers.equality];
  instance.linear.forEach((row, s) => {
    add(residual, ofLinear[s], row.a);
    noteRow(row, dot(row.a, x), ofLinear[s]);
  });
  x.forEach((value, j) => {
    residual[j] += multipliers.upper[j] - multipliers.lower[j];
    noteRow({ ...hard, upper: instance.upper[j] }, value, multipliers.upper[j]);
    noteRow({ ...hard, lower: instance.lower[j] }, value, -multipliers.lower[j]);
  });
  instance.cones.forEach(({ a, c }, s) => {
    const [t, ...u] = multipliers.cone!.slice(s * (1 + a.length), (s + 1) * (1 + a.length));
    const pull = c.map((entry) => -t * entry);
    a.forEach((row, k) => add(pull, u[k], row));
    add(residual, 1, pull);
    gap = Math.max(gap, Math.abs(dot(pull, x)));
    outOfRange = Math.max(outOfRange, Math.hypot(...u) - t);
  });
  const stationarity = Math.max(outOfRange, ...residual.map(Math.abs)) / slopeScale;
  return Math.max(violation, stationarity, gap / Math.max(1, Math.abs(cost)));
}

/** Returns the error of an answer, and throws unless it is solved and optimal. */
export function judge(instance: Instance, answer: Answer): number {
  if (answer.status !== 'solved') throw new Error(`an instance is ${answer.status}`);
  const error = optimalityError(instance, answer);
  if (error <= MOST_ERROR) return error;
  throw new Error(`an answer called solved misses the optimality conditions by ${error.toExponential(1)}`);
}
