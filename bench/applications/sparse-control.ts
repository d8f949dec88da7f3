// Control of a row of four carts on springs, with their states as variables and the dynamics as sparse equalities.

import { seededRandom } from '../../src/bench/random.js';
import { filled, type DenseField } from '../workloads.js';
import { constant, type Batch } from './batch.js';

const [CARTS, TIME_STEP, MOST_FORCE, MOST_SHIFT, EFFORT] = [4, 0.4, 0.1, 1, 0.05];

/** Each step's variables are the carts' forces, then their speeds, then their positions. */
const [SPEED, POSITION] = [1, 2];

/** Brings the carts to rest. Only their start differs by instance. */
export function sparseControl(horizon: number, count: number): Batch {
  const [n, rows, { uniform }] = [3 * CARTS * horizon, 2 * CARTS * horizon, seededRandom(1)];
  const starts = filled([count, CARTS], () => 0.6 * uniform() - 0.3).data;
  const b = filled([count, rows], () => 0);
  const [indices, values]: number[][] = [[], []];
  const add = (row: number, step: number, kind: number, cart: number, value: number): void => {
    if (cart < 0 || cart >= CARTS) return;
    if (step >= 0) {
      indices.push(row, (3 * step + kind) * CARTS + cart);
      values.push(value);
    } else if (kind === POSITION) {
      for (let i = 0; i < count; i++) b.data[i * rows + row] -= value * starts[i * CARTS + cart];
    }
  };
  for (let row = 0; row < rows; row++) {
    const [step, cart] = [Math.floor(row / (2 * CARTS)), (row >> 1) % CARTS];
    const kind = row % 2 ? POSITION : SPEED;
    add(row, step, kind, cart, 1);
    add(row, step - 1, kind, cart, -1);
    add(row, step, kind - 1, cart, -TIME_STEP);
    if (kind === SPEED) [-1, 2, -1].forEach((pull, k) => add(row, step - 1, POSITION, cart + k - 1, TIME_STEP * pull));
  }
  const byKind = (...numbers: number[]): DenseField => filled([n], (j) => numbers[Math.floor(j / CARTS) % 3]);
  const a = {
    indices: filled([values.length, 2], (k) => indices[k]),
    values: filled([values.length], (k) => values[k]),
    shape: [rows, n],
  };
  return {
    objective: { diagonal: byKind(EFFORT, 1, 1), b: constant(n, 0) },
    equality: { a, b },
    bounds: { lower: byKind(-MOST_FORCE, -Infinity, -MOST_SHIFT), upper: byKind(MOST_FORCE, Infinity, MOST_SHIFT) },
  };
}
