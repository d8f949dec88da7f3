// Planted problems whose rows are given lower sides, prices and stiffnesses that leave the answer where it is.

import { plant, type PlantedShape } from '../support/planted.js';
import { dot, multiply, type Random } from '../support/random.js';

export interface RowsShape extends PlantedShape {
  twoSided?: boolean;
  soft?: boolean;
}

export function plantRows(random: Random, shape: RowsShape) {
  const { problem, x, multipliers } = plant(random, shape);
  if (shape.soft) {
    for (const kind of ['quadratic', 'inequality', 'equality']) {
      if (problem[kind]) soften(random, problem, kind, x, multipliers[kind]);
    }
  }
  if (shape.twoSided) addLowerSides(random, problem.inequality, x);
  return { problem };
}

/** Each row stays slack or met, hard or soft, or is broken: with a price, a stiffness or both. */
function soften(random: Random, problem, kind: string, x: number[], multipliers: number[]) {
  const rows = Object.assign(problem[kind], { price: [], stiffness: [] });
  multipliers.forEach((y, s) => {
    const draw = random.uniform();
    if (draw < 0.45) {
      rows.price[s] = draw < 0.1 ? Infinity : Math.abs(y) + random.between(0.5, 2);
      rows.stiffness[s] = draw < 0.3 ? random.between(0.5, 2) : 0;
      return;
    }
    const [sign, violation] = [kind === 'equality' && random.uniform() < 0.5 ? -1 : 1, random.between(0.1, 0.5)];
    rows.price[s] = draw < 0.85 ? random.between(0.2, 2) : 0;
    rows.stiffness[s] = draw < 0.6 ? 0 : 10 ** random.between(-0.5, 1.5);
    let slope = rows.a[s];
    if (kind === 'quadratic') {
      const offset = x.map((value, j) => value - (rows.center?.[s][j] ?? 0));
      const bend = multiply(rows.a[s], offset);
      slope = bend.map((value, j) => value + rows.b[s][j]);
      rows.c[s] = violation - dot(rows.b[s], offset) - dot(bend, offset) / 2;
    } else rows.b[s] = dot(slope, x) - sign * violation;
    const added = sign * (rows.price[s] + rows.stiffness[s] * violation) - y;
    slope.forEach((value, j) => (problem.objective.b[j] -= added * value));
  });
}

/** Each row gets a far side, or none. Half of them are turned round, so that the near side is the lower one. */
function addLowerSides(random: Random, rows, x: number[]) {
  rows.lower = rows.b.map((b, s) =>
    random.uniform() < 0.25 ? -Infinity : Math.min(b, dot(rows.a[s], x)) - random.between(0.2, 2),
  );
  rows.a.forEach((a, s) => {
    if (random.uniform() < 0.5)
      [rows.a[s], rows.lower[s], rows.b[s]] = [a.map((value) => -value), -rows.b[s], -rows.lower[s]];
  });
}
