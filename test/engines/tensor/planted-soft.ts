// Problems whose two-sided and soft rows are slack, met or broken at a known answer.

import { dot, multiply, seeded, times } from '../../support/random.js';

const VARIABLES = 7;

type Kind = 'quadratic' | 'inequality' | 'equality';
type Row = [state: 'slack' | 'met' | 'broken', cost: 'hard' | 'price' | 'stiffness' | 'both', side?: -1];

const ROWS: Record<Kind, Row[]> = {
  quadratic: [
    ['met', 'both'],
    ['broken', 'both'],
    ['broken', 'price'],
    ['slack', 'stiffness'],
  ],
  inequality: [
    ['met', 'hard', -1],
    ['met', 'price'],
    ['broken', 'price', -1],
    ['broken', 'stiffness'],
    ['broken', 'both', -1],
    ['slack', 'both'],
  ],
  equality: [
    ['met', 'hard'],
    ['met', 'price', -1],
    ['broken', 'price', -1],
    ['broken', 'stiffness', -1],
    ['broken', 'both'],
  ],
};

/** `firmness` multiplies the stiffnesses, and divides the amounts by which their rows are broken. */
export function plantSoft(seed: number, firmness = 1) {
  const random = seeded(seed);
  const [x, a] = [random.vector(VARIABLES), random.semidefinite(VARIABLES)];
  let [pull, penalty] = [multiply(a, x), 0];
  const plantRow = (kind: Kind, [state, cost, side]: Row) => {
    const price = cost === 'hard' ? Infinity : cost === 'stiffness' ? 0 : random.between(1, 2);
    const stiffness = cost === 'stiffness' || cost === 'both' ? firmness * random.between(0.2, 2) : 0;
    const violation = state === 'broken' ? random.between(0.3, 1) / (stiffness ? firmness : 1) : 0;
    const y = (side ?? 1) * { slack: 0, met: random.between(0.2, 0.8), broken: price + stiffness * violation }[state];
    const [curve, normal] = [random.semidefinite(VARIABLES), random.vector(VARIABLES)];
    const bent = multiply(curve, x).map((value) => (kind === 'quadratic' ? value : 0));
    pull = pull.map((value, i) => value + y * (normal[i] + bent[i]));
    if (violation) penalty += violation * (price + (stiffness * violation) / 2);
    const limit = dot(normal, x) + dot(bent, x) / 2 - (state === 'slack' ? -0.5 : (side ?? 1) * violation);
    const fields = {
      quadratic: { a: curve, b: normal, c: -limit },
      inequality: { a: normal, lower: side ? limit : limit - 2, b: side ? limit + 2 : limit },
      equality: { a: normal, b: limit },
    }[kind];
    return { fields: { ...fields, price, stiffness }, y, violation };
  };
  const [parts, multipliers, violations] = times<Record<string, object>>(3, () => ({}));
  for (const kind of Object.keys(ROWS) as Kind[]) {
    const rows = ROWS[kind].map((row) => plantRow(kind, row));
    const names = Object.keys(rows[0].fields);
    parts[kind] = Object.fromEntries(names.map((name) => [name, rows.map(({ fields }) => fields[name])]));
    multipliers[kind] = rows.map(({ y }) => y);
    violations[kind] = rows.map(({ violation }) => violation);
  }
  const problem = { objective: { a, b: pull.map((value) => -value) }, ...parts };
  return { problem, x, multipliers, violations, objective: dot(x, multiply(a, x)) / 2 - dot(pull, x) + penalty };
}
