// Symmetric matrices and their factors in the kernel language. Each helper is expanded where it is used.
// A matrix is packed: its lower triangle, row by row. Loops work on several rows at once, to keep sums in registers.

import { each, eachBlock } from './control.js';
import type { Cell, Readable, ReadonlyVector, Vector } from './memory.js';
import { index, num, variable, type Index, type IndexLike, type Num } from './values.js';

const ROWS_AT_ONCE = 4;

/** How many numbers a packed matrix of this order holds. */
export function triangle(order: IndexLike): Index {
  // Neighbouring rows share the one product.
  const { constant } = index(order);
  const base = index(order).sub(constant);
  return base.mul(base.add(1)).div(2).add(base.mul(constant)).add(packedLength(constant));
}

/** The same, on the host. */
export const packedLength = (order: number): number => (order * (order + 1)) / 2;

/** Row i of a packed matrix, up to and including its diagonal. */
export function packedRow<Row>(matrix: { slice(from: Index, length: Index): Row }, i: IndexLike): Row {
  return matrix.slice(triangle(i), index(i).add(1));
}

export const diagonalEntry = (matrix: ReadonlyVector, i: IndexLike): Num => packedRow(matrix, i).get(i);

export function diagonal(matrix: Vector, i: IndexLike): Cell {
  return packedRow(matrix, i).cell(i);
}

/** Packs the symmetric part of a full, row-major matrix. `inspect` sees every number that is read, a few at a time. */
export function packSymmetric(
  into: Vector,
  full: Vector,
  order: Index,
  inspect: (entries: Num[]) => void = () => {},
): void {
  eachBlock(order, ROWS_AT_ONCE, (run) => {
    const rows = run.map((i) => ({ i, packed: packedRow(into, i), row: full.row(i, order) }));
    const packColumn = (j: Index, from: number): void =>
      inspect(
        rows.slice(from).flatMap(({ i, packed, row }) => {
          const [below, above] = [row.get(j), full.row(j, order).get(i)];
          packed.set(j, below.add(above).mul(0.5));
          return [below, above];
        }),
      );
    each(run[0], (j) => packColumn(j, 0));
    run.slice(0, -1).forEach((j, q) => packColumn(j, q + 1));
    inspect(
      rows.map(({ i, packed, row }) => {
        const own = row.get(i);
        packed.set(i, own);
        return own;
      }),
    );
  });
}

/** into += matrix * x, with `view` applied to each entry of the matrix. */
export function addProduct(into: Vector, matrix: ReadonlyVector, x: Readable, view?: (entry: Num) => Num): void {
  addProductByRows(into, (i) => packedRow(matrix, i), x, view);
}

/** The same, for a matrix that is given by the rows of its lower triangle. */
export function addProductByRows(
  into: Vector,
  rowAt: (i: Index) => Readable,
  x: Readable,
  view: (entry: Num) => Num = (entry) => entry,
): void {
  eachBlock(x.length, ROWS_AT_ONCE, (run) => {
    const rows = run.map(rowAt);
    const own = run.map((i) => x.get(i));
    const sums = run.map((i) => variable(into.get(i)));
    each(run[0], (j) => {
      const earlier = x.get(j);
      let mirrored = into.get(j);
      rows.forEach((row, r) => {
        const entry = view(row.get(j));
        sums[r].addProduct(entry, earlier);
        mirrored = mirrored.mulAdd(entry, own[r]);
      });
      into.set(j, mirrored);
    });
    rows.forEach((row, r) => {
      for (let q = 0; q <= r; q++) {
        const entry = view(row.get(run[q]));
        sums[r].addProduct(entry, own[q]);
        if (q < r) sums[q].addProduct(entry, own[r]);
      }
    });
    run.forEach((i, r) => into.set(i, sums[r]));
  });
}

/**
 * Overwrites a matrix with L D L', where L has a unit diagonal: L below the diagonal, and 1 / D on it.
 * `guard` gets each pivot with the matrix's own diagonal entry, and returns the pivot to divide by.
 */
export function factorise(matrix: Vector, order: IndexLike, guard: (pivot: Num, entry: Num, i: Index) => Num): void {
  eachBlock(order, ROWS_AT_ONCE, (run) => {
    const rows = run.map((i) => packedRow(matrix, i));
    solveLower(matrix, run[0], rows);
    const corner = rows.map((row, r) => run.slice(0, r + 1).map((j) => variable(row.get(j))));
    each(run[0], (j) => {
      const reciprocal = diagonal(matrix, j).get();
      const unscaled = rows.map((row) => row.get(j));
      rows.forEach((row, q) => {
        const entry = unscaled[q].mul(reciprocal);
        row.set(j, entry);
        for (let r = q; r < rows.length; r++) corner[r][q].subProduct(unscaled[r], entry);
      });
    });
    run.forEach((i, q) => {
      const pivot = guard(corner[q][q], rows[q].get(i), i);
      const reciprocal = num(1).div(pivot);
      rows[q].set(i, reciprocal);
      for (let r = q + 1; r < rows.length; r++) {
        const entry = corner[r][q].mul(reciprocal);
        rows[r].set(i, entry);
        for (let t = r; t < rows.length; t++) corner[t][r].subProduct(corner[t][q], entry);
      }
    });
  });
}

/** Overwrites the first `order` entries of each vector v with L^-1 v. */
export function solveLower(factor: ReadonlyVector, order: IndexLike, vectors: readonly Vector[]): void {
  eachBlock(order, vectors.length > 2 ? 2 : ROWS_AT_ONCE, (run) => {
    const rows = run.map((i) => packedRow(factor, i));
    const sums = run.map((i) => vectors.map((vector) => variable(vector.get(i))));
    each(run[0], (k) => {
      const entries = rows.map((row) => row.get(k));
      vectors.forEach((vector, v) => {
        const known = vector.get(k);
        entries.forEach((entry, r) => sums[r][v].subProduct(entry, known));
      });
    });
    run.forEach((i, r) => {
      for (let q = 0; q < r; q++) {
        const entry = rows[r].get(run[q]);
        sums[r].forEach((sum, v) => sum.subProduct(entry, sums[q][v]));
      }
      vectors.forEach((vector, v) => vector.set(i, sums[r][v]));
    });
  });
}

/** Overwrites the first `order` entries of the vector v with L'^-1 v. */
export function solveUpper(factor: ReadonlyVector, order: IndexLike, vector: Vector): void {
  eachBlock(order, ROWS_AT_ONCE, (fromEnd) => {
    const run = fromEnd.map((k) => index(order).sub(k).sub(1));
    const rows = run.map((i) => packedRow(factor, i));
    const solved: Num[] = [];
    for (const i of run) {
      const entry = solved.reduce((rest, known, q) => rest.mulSub(rows[q].get(i), known), vector.get(i));
      vector.set(i, entry);
      solved.push(entry);
    }
    each(run[run.length - 1], (k) => {
      const rest = solved.reduce((sum, known, q) => sum.mulSub(rows[q].get(k), known), vector.get(k));
      vector.set(k, rest);
    });
  });
}

/** Overwrites the first `order` entries of the vector v with (L D L')^-1 v. */
export function solveFactored(factor: Vector, order: IndexLike, vector: Vector): void {
  solveLower(factor, order, [vector]);
  each(order, (i) => vector.set(i, vector.get(i).mul(diagonal(factor, i).get())));
  solveUpper(factor, order, vector);
}
