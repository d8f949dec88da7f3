// Seeded problems with two-sided and soft rows, and their answers by way of hard rows with one side.

import { dot, seeded, times, type Random } from '../support/random.js';
import { onWasm } from './support.js';

const N = 5;
export const KINDS = ['quadratic', 'inequality', 'equality'] as const;

/** Slabs about one point, of which the first lacks its lower side and the second its upper. */
function slabs(random: Random, inside: number[], rows: number) {
  const a = times(rows, () => random.vector(N));
  const limits = (sign: number, off: number) =>
    a.map((row, k) => (k === off ? sign * Infinity : dot(row, inside) + sign * random.between(0.1, 1)));
  return { a, lower: limits(-1, 0), b: limits(1, 1) };
}

const cost = (random: Random) => ({ a: random.semidefinite(N), b: random.vector(N).map((value) => 3 * value) });

export function twoSidedProblem(seed: number) {
  const random = seeded(seed);
  return { objective: cost(random), inequality: slabs(random, random.vector(N), 7) };
}

/** Each kind has a row with a price, one with a stiffness, one with both, and a hard one. Only the hard ones agree. */
export function softProblem(seed: number) {
  const random = seeded(seed);
  const inside = random.vector(N);
  const amount = () => random.between(0.2, 2);
  const softness = () => ({ price: [amount(), 0, amount(), Infinity], stiffness: [0, amount(), amount(), 0] });
  const shifts = () => times(4, (k) => (k < 3 ? 2 * random.normal() : 0));
  const [{ a, lower, b }, shift] = [slabs(random, inside, 4), shifts()];
  const normals = times(4, () => random.vector(N));
  return {
    objective: cost(random),
    quadratic: {
      a: times(4, () => random.semidefinite(N)),
      c: times(4, () => -amount()),
      center: times(4, (k) => (k < 3 ? random.vector(N) : inside)),
      ...softness(),
    },
    inequality: {
      a,
      lower: lower.map((low, k) => low + shift[k]),
      b: b.map((high, k) => high + shift[k]),
      ...softness(),
    },
    equality: { a: normals, b: shifts().map((own, k) => own + dot(normals[k], inside)), ...softness() },
    bounds: { lower: inside.map((value) => value - amount()) },
  };
}

/** The answer in float64, with a further variable for each soft row and a row for each side. */
export function answerWithSlacks(problem) {
  const isSoft = (kind: string, k: number) => problem[kind].price?.[k] < Infinity;
  const rowsOf = (kind: string) => problem[kind]?.a.length ?? 0;
  const soft = KINDS.flatMap((kind) => times(rowsOf(kind), (k) => ({ kind, k }))).filter(({ kind, k }) =>
    isSoft(kind, k),
  );
  const size = N + soft.length;
  const slackOf = (kind: string, k: number) => soft.findIndex((one) => one.kind === kind && one.k === k);
  const widen = (row: number[], slack = -1) => [...row, ...soft.map((_, s) => (s === slack ? -1 : 0))];
  const square = (a: number[][]) => times(size, (i) => times(size, (j) => a[i]?.[j] ?? 0));

  const objective = { a: square(problem.objective.a), b: [...problem.objective.b] };
  soft.forEach(({ kind, k }, s) => {
    objective.a[N + s][N + s] = problem[kind].stiffness[k];
    objective.b.push(problem[kind].price[k]);
  });
  const quadratic = times(rowsOf('quadratic'), (k) => ({
    a: [square(problem.quadratic.a[k])],
    b: [widen(Array(N).fill(0), slackOf('quadratic', k))],
    c: [problem.quadratic.c[k]],
    center: [widen(problem.quadratic.center[k])],
  }));
  const linear = (['inequality', 'equality'] as const).flatMap((kind) => times(rowsOf(kind), (k) => ({ kind, k })));
  const sides = linear.flatMap(({ kind, k }) => {
    const { a, b, lower = b } = problem[kind];
    const side = (sign: number, limit: number) => ({
      a: widen(
        a[k].map((value) => sign * value),
        slackOf(kind, k),
      ),
      b: sign * limit,
    });
    return [side(1, b[k]), side(-1, lower[k])];
  });
  const answer = onWasm({
    objective,
    quadratic,
    inequality: { a: sides.map(({ a }) => a), b: sides.map(({ b }) => b) },
    bounds: { lower: times(size, (i) => (i < N ? (problem.bounds?.lower[i] ?? -Infinity) : 0)) },
  }).at(0);

  const signed = linear.map((_, s) => answer.multipliers.inequality[2 * s] - answer.multipliers.inequality[2 * s + 1]);
  return {
    status: answer.status,
    x: answer.x.slice(0, N),
    objective: answer.objective,
    multipliers: [...answer.multipliers.quadratic, ...signed],
    violations: KINDS.flatMap((kind) =>
      times(rowsOf(kind), (k) => (isSoft(kind, k) ? answer.x[N + slackOf(kind, k)] : 0)),
    ),
  };
}
