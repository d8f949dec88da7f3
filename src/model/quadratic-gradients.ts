// A loss's gradients in the `a`, `b` and `center` of quadratic functions, by the formulas in sensitivity.ts.

import { anyOf, assign, loop, maxNorm, num, when, type Index, type Num } from '../kernel/language.js';
import type { QuadraticFunctions } from './quadratic-functions.js';
import { isWanted, writeGradient, type Sensitivity } from './sensitivity.js';

export function writeQuadraticGradients(functions: QuadraticFunctions, at: Sensitivity, earlier: Index): void {
  const { part, rows } = functions;
  when(anyOf(isWanted(`${part}.a`), isWanted(`${part}.b`), isWanted(`${part}.center`)), () =>
    loop(0, rows.count, (k) => {
      const [y, v] = [at.y.get(rows.at(k)), at.v.get(rows.at(k))];
      const run = earlier.mul(rows.count).add(k);
      when(
        y.ne(0).or(v.ne(0)),
        () => writeUsed(functions, k, run, at, y, v),
        () => writeUnused(functions, run),
      );
    }),
  );
}

function writeUsed(functions: QuadraticFunctions, k: Index, run: Index, { x, u }: Sensitivity, y: Num, v: Num): void {
  const { part, frame, curvature, linears } = functions;
  const { vectors } = frame.scratch;
  const [n, d] = [frame.variables, functions.offset(k, x)];
  // A matrix's gradient is h d' + d h'. Only h and d are written, which spares the engine n^2 numbers a row.
  when(isWanted(`${part}.a`), () => {
    const [h, half, quarter] = [vectors.take(), y.mul(0.5), v.mul(0.25)];
    assign(h, (j) => half.mul(u.get(j)).mulAdd(quarter, d.get(j)));
    const counts = y
      .ne(0)
      .or(v.ne(0))
      .and(maxNorm(h).mul(maxNorm(d)).mul(2).isFinite());
    writeGradient(`${part}.a`, vectors, run.mul(2), n, (j) => counts.select(h.get(j), 0));
    writeGradient(`${part}.a`, vectors, run.mul(2).add(1), n, (j) => counts.select(d.get(j), 0));
  });
  const inB = (j: Index): Num => y.mul(u.get(j)).mulAdd(v, d.get(j));
  writeGradient(`${part}.b`, vectors, run, n, inB);
  when(isWanted(`${part}.center`), () => {
    const [moved, pull] = vectors.takeMany(2);
    assign(moved, inB);
    assign(pull, (j) => v.mul(linears.row(k).get(j)));
    curvature.apply(k, pull, moved);
    writeGradient(`${part}.center`, vectors, run, n, (j) => pull.get(j).neg());
  });
}

function writeUnused({ part, frame }: QuadraticFunctions, k: Index): void {
  const writeZeros = (key: 'a' | 'b' | 'center', run: Index): void =>
    writeGradient(`${part}.${key}`, frame.scratch.vectors, run, frame.variables, () => num(0));
  writeZeros('a', k.mul(2));
  writeZeros('a', k.mul(2).add(1));
  writeZeros('b', k);
  writeZeros('center', k);
}
