// Long-only, fully invested portfolios with fees, with doubt about the returns, or with a factor model.

import { seededRandom, type Random } from '../../src/bench/random.js';
import { covariances, filled, type DenseField } from '../workloads.js';
import { constant, matrix, type Batch } from './batch.js';
import { dot, range, rowsOf } from './vectors.js';

const lossOf = ({ normal }: Random): number => -0.05 - 0.03 * normal();

/** The first n of `width` variables sum to 1. */
const budget = (n: number, width: number = n): Batch['equality'] => ({
  a: matrix(1, width, (_, j) => Number(j < n)),
  b: constant(1, 1),
});

/** Caps on half the variance, each of which leaves room for equal weights. */
function caps(random: Random, count: number, factor: DenseField, even: number[], specific: number = 0): DenseField {
  const variance = rowsOf(factor.data, even.length).reduce((sum, row) => sum + dot(row, even) ** 2, specific);
  return filled([count, 1], () => (-variance / 2) * (1.05 + random.uniform()));
}

/** Rebalances 20 assets for risk less return, with a fee on each trade. The holdings and the returns vary. */
export function tradingFees(count: number): Batch {
  const [n, fee, random] = [20, 0.02, seededRandom(1)];
  const holdings = range(count).flatMap(() => {
    const sizes = range(n).map(() => random.uniform());
    const total = sizes.reduce((sum, size) => sum + size);
    return [...sizes.map((size) => size / total), 1];
  });
  return {
    objective: { a: covariances(random, [n, n], 3 * n), b: filled([count, n], () => lossOf(random)) },
    equality: {
      a: matrix(n + 1, n, (i, j) => Number(i === j || i === n)),
      b: filled([count, n + 1], (k) => holdings[k]),
      price: filled([n + 1], (i) => (i < n ? fee : Infinity)),
    },
    bounds: { lower: constant(n, 0) },
  };
}

/** The best worst-case return of 20 assets under a cap on the variance. A last variable bounds the returns' error. */
export function robustPortfolio(count: number): Batch {
  const [n, periods, random] = [20, 30, seededRandom(1)];
  const history = matrix(periods, n + 1, (_, j) => (j < n ? 0.04 * random.normal() : 0));
  const doubt = matrix(n, n + 1, (i, j) => (i === j ? 0.02 + 0.04 * random.uniform() : 0));
  const even = range(n + 1).fill(1 / n);
  return {
    objective: { b: matrix(count, n + 1, (_, j) => (j < n ? lossOf(random) : 0.5 + random.uniform())) },
    quadratic: { factor: { ...history, shape: [1, periods, n + 1] }, c: caps(random, count, history, even) },
    cone: { a: { ...doubt, shape: [1, n, n + 1] }, c: matrix(1, n + 1, (_, j) => Number(j === n)) },
    equality: budget(n, n + 1),
    bounds: { lower: filled([n + 1], (j) => (j < n ? 0 : -Infinity)) },
  };
}

/** The best return of 200 assets under a cap on the variance, which is that of a market, 7 more factors and a diagonal. */
export function factorPortfolio(count: number): Batch {
  const [n, factors, random] = [200, 8, seededRandom(1)];
  const exposures = matrix(factors, n, (i) => (i === 0 ? 0.15 : 0) + 0.04 * random.normal());
  const diagonal = filled([1, n], () => (0.1 + 0.2 * random.uniform()) ** 2);
  const even = range(n).fill(1 / n);
  const c = caps(random, count, exposures, even, dot(diagonal.data, even) / n);
  return {
    objective: { b: filled([count, n], () => lossOf(random)) },
    quadratic: { factor: { ...exposures, shape: [1, factors, n] }, diagonal, c },
    equality: budget(n),
    bounds: { lower: constant(n, 0), upper: constant(n, 0.05) },
  };
}
