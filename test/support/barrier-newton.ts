// The smoothed problem of a dense planted instance, by damped Newton steps on the barrier function itself.

import { dot, multiply, times } from './random.js';

/** A function's value, gradient and Hessian at a point. */
type Jet = { value: number; slope: number[]; bend: number[][] };

const mix = (u: number[], v: number[], share: number) => u.map((entry, i) => entry + share * v[i]);
const square = (n: number, entry: (i: number, j: number) => number) => times(n, (i) => times(n, (j) => entry(i, j)));

const affine = (x: number[], row: number[], constant: number, sign = 1): Jet => ({
  value: sign * (dot(row, x) + constant),
  slope: row.map((entry) => sign * entry),
  bend: square(x.length, () => 0),
});

/** Adds h(f) to the total, given the first two derivatives of h. */
function addChain(total: Jet, { slope, bend }: Jet, first: number, second: number) {
  total.slope = mix(total.slope, slope, first);
  total.bend = total.bend.map((row, i) => mix(mix(row, bend[i], first), slope, second * slope[i]));
}

function addSquare(total: Jet, root: Jet, weight: number) {
  total.value += (weight * root.value ** 2) / 2;
  addChain(total, root, weight * root.value, weight);
}

function curved(x: number[], { a, b, c = 0, center, diagonal, factor = [], target }): Jet {
  const d = center ? mix(x, center, -1) : x;
  const bend = square(x.length, (i, j) => (a?.[i][j] ?? 0) + (i === j ? (diagonal?.[i] ?? 0) : 0));
  const total = { value: c + dot(mix(b, multiply(bend, d), 0.5), d), slope: mix(b, multiply(bend, d), 1), bend };
  factor.forEach((row, k) => addSquare(total, affine(d, row, -target[k]), 1));
  return total;
}

/** The rows of a part, each with the fields of one. */
const rowsOf = (parts, key: string) =>
  [parts ?? []]
    .flat()
    .flatMap((part) =>
      part[key].map((_, k) => Object.fromEntries(Object.entries<number[]>(part).map(([name, all]) => [name, all[k]]))),
    );

/** Each constraint as a function that must not be positive. A cone's is minus its depth. */
function constraintsAt(problem, x: number[]): (Jet & { price?: number; stiffness?: number; isEquality?: boolean })[] {
  const axis = (j: number) => x.map((_, i) => Number(i === j));
  const ofCone = ({ a, b, c, d }) => {
    const [total, head] = [affine(x, axis(-1), 0), affine(x, c, d)];
    addSquare(total, head, -2);
    a.forEach((row, k) => addSquare(total, affine(x, row, b[k]), 2));
    return head.value > 0 ? total : { ...total, value: 1 };
  };
  const sides = ({ a, b, lower, ...soft }) =>
    [affine(x, a, -b), affine(x, a, -lower, -1)].map((side) => ({ ...soft, ...side }));
  return [
    ...rowsOf(problem.quadratic, 'c').map((row) => ({ ...row, ...curved(x, row) })),
    ...rowsOf(problem.inequality, 'a').flatMap(sides),
    ...rowsOf(problem.bounds, 'lower').flatMap(({ lower, upper }, j) => sides({ a: axis(j), b: upper, lower })),
    ...rowsOf(problem.cone, 'a').flatMap((cone) => (cone.d < Infinity ? ofCone(cone) : [])),
    ...rowsOf(problem.equality, 'a').map((row) => ({ ...row, ...affine(x, row.a, -row.b), isEquality: true })),
  ].filter(({ value }) => value > -Infinity);
}

function eliminate(rows: number[][]) {
  rows.forEach((_, k) => {
    const best = rows.reduce((most, row, i) => (i > k && Math.abs(row[k]) > Math.abs(rows[most][k]) ? i : most), k);
    [rows[k], rows[best]] = [rows[best], rows[k]];
    rows.forEach((row, i) => i !== k && (rows[i] = mix(row, rows[k], -row[k] / rows[k][k])));
  });
  return rows.map((row, k) => row.at(-1)! / row[k]);
}

/**
 * The minimum is unique, so the start may be any point inside. A soft row that touches the start is held there, and must
 * end with a multiplier within its price. `objective` is without the barrier.
 */
export function barrierNewton(problem, weight: number, start: number[]) {
  const n = start.length;
  const isHeld = constraintsAt(problem, start).map(({ value, price = Infinity, isEquality }) =>
    price === Infinity ? isEquality : Math.abs(value) < 1e-5,
  );
  let [x, multipliers] = [start, [] as number[]];
  for (let steps = 0; steps < 200; steps++) {
    const [total, all] = [curved(x, problem.objective), constraintsAt(problem, x)];
    const held = all.filter((_, k) => isHeld[k]);
    all.forEach((row, k) => {
      const { value, price = Infinity, stiffness = 0, isEquality } = row;
      if (isHeld[k]) return;
      if (price === Infinity) {
        if (!(value < 0)) throw new Error('the point is not inside');
        addChain(total, row, -weight / value, weight / value ** 2);
      } else if (value > 0 || isEquality) {
        total.value += price * Math.abs(value) + (stiffness * value ** 2) / 2;
        addChain(total, row, price * Math.sign(value) + stiffness * value, stiffness);
      }
    });
    const bendOf = (i: number) =>
      held.reduce((sum, row, k) => mix(sum, row.bend[i], multipliers[k] ?? 0), total.bend[i]);
    const solution = eliminate([
      ...times(n, (i) => [...bendOf(i), ...held.map(({ slope }) => slope[i]), -total.slope[i]]),
      ...held.map(({ slope, value }) => [...slope, ...held.map(() => 0), -value]),
    ]);
    const step = solution.slice(0, n);
    const decrement = Math.sqrt(Math.abs(dot(step, multiply(total.bend, step))) / weight);
    [x, multipliers] = [mix(x, step, 1 / (1 + decrement)), solution.slice(n)];
    if (Math.hypot(...step) > 1e-11 * (1 + Math.hypot(...x))) continue;
    held.forEach(({ price = Infinity, isEquality }, k) => {
      const least = isEquality ? -price : 0;
      if (!(multipliers[k] > least - 1e-7 && multipliers[k] < price + 1e-7))
        throw new Error('a soft row should not bind');
    });
    return { x, objective: total.value };
  }
  throw new Error("Newton's method did not end");
}
