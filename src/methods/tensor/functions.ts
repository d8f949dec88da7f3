// Lists of k functions c + b'x + x'ax/2. For each instance, a point is a column [n,1], a number for each function is
// a row [1,k], and a vector for each function is a matrix [n,k].

import { columnDots, join, type Real } from '../../engines/tensor/ops/values.js';

/** The matrices are kept as they came and scaled as they are used, so that shared ones stay shared. */
export interface Curves {
  /** [k, n n], symmetric. */
  matrices: Real;
  /** Each entry (i, j) of matrix s counts units_i units_j weights_s times. */
  scale?: { units: Real; weights: Real };
}

export interface Functions {
  a?: Curves;
  b: Real;
  c: Real;
  center?: Real;
}

export interface Evaluated {
  values: Real;
  slopes: Real;
}

/** Each matrix times its own column of `vectors`, or times the only one. */
export function bend({ matrices, scale }: Curves, vectors: Real): Real {
  const scaled = scale ? vectors.mul(scale.units) : vectors;
  const [count, n, columns] = scaled.shape;
  const [copies, k] = matrices.shape;
  let bent: Real;
  if (columns === 1)
    bent = scaled
      .transpose()
      .outer(matrices.reshape(copies, k * n, n))
      .reshape(count, k, n)
      .transpose();
  else if (copies === 1)
    bent = scaled
      .permute(2, 0, 1)
      .times(matrices.reshape(k, n, n))
      .permute(1, 2, 0);
  else {
    const rows = scaled.transpose().reshape(count * k, 1, n);
    bent = rows
      .times(matrices.reshape(count * k, n, n))
      .reshape(count, k, n)
      .transpose();
  }
  return scale ? bent.mul(scale.units).mul(scale.weights) : bent;
}

/** The sum of the matrices, each times its share. Shares past the last matrix are ignored. */
export function blend({ matrices, scale }: Curves, shares: Real): Real {
  const n = Math.sqrt(matrices.shape[2]);
  const own = shares.columns(0, matrices.shape[1]);
  const flat = (scale ? own.mul(scale.weights) : own).times(matrices);
  const sum = flat.reshape(flat.shape[0], n, n);
  return scale ? sum.mul(scale.units).mul(scale.units.transpose()) : sum;
}

export const offsetsOf = ({ center }: Functions, x: Real): Real => (center ? x.sub(center) : x);

/** The functions at x, or at x + step. The step is added last, so that near a far centre it keeps its digits. */
export function evaluate(functions: Functions, x: Real, step?: Real): Evaluated {
  const { a, b, c } = functions;
  return x.arena.scope(() => {
    const offsets = step ? offsetsOf(functions, x).add(step) : offsetsOf(functions, x);
    if (!a) return { values: c.add(columnDots(b, offsets)), slopes: b };
    const slopes = bend(a, offsets).add(b);
    return { values: c.add(columnDots(slopes.add(b), offsets).mul(0.5)), slopes };
  });
}

export function evaluateAll(blocks: Functions[], x: Real, step?: Real): Evaluated {
  return x.arena.scope(() => joinAll(blocks.map((block) => evaluate(block, x, step))));
}

/** Records of values for each block of functions, as one record for all of them. */
export function joinAll<Parts extends { [Key in keyof Parts]: Real }>(blocks: Parts[]): Parts {
  const joined = { ...blocks[0] };
  for (const key in joined) {
    const parts = blocks.map((block) => block[key]);
    joined[key] = join(parts, 2) as Parts[typeof key];
  }
  return joined;
}
