// Turns what the adjoint kernel wrote into gradients. `factors` holds, for one matrix after another, the h and d of
// its gradient h d' + d h'.

import type { FloatArray } from '../problem/types.js';

function isZero(numbers: FloatArray, start: number, length: number): boolean {
  for (let k = start; k < start + length; k++) if (numbers[k] !== 0) return false;
  return true;
}

/** Fills matrices that hold zeros. One with h = 0 is not touched, so its pages need never be mapped. */
export function setProducts(matrices: FloatArray, factors: FloatArray, n: number): void {
  for (let h = 0, matrix = 0; h < factors.length; h += 2 * n, matrix += n * n) {
    if (isZero(factors, h, n)) continue;
    const d = h + n;
    for (let i = 0; i < n; i += 2) {
      // Two rows at a time halve the loads. An odd last row is written twice.
      const next = i + 1 < n ? i + 1 : i;
      const firstH = factors[h + i];
      const firstD = factors[d + i];
      const secondH = factors[h + next];
      const secondD = factors[d + next];
      const firstRow = matrix + i * n;
      const secondRow = matrix + next * n;
      for (let j = 0; j < n; j++) {
        const columnH = factors[h + j];
        const columnD = factors[d + j];
        // Adding 0 drops a zero's sign, which a matrix that is not touched lacks too.
        matrices[firstRow + j] = firstH * columnD + firstD * columnH + 0;
        matrices[secondRow + j] = secondH * columnD + secondD * columnH + 0;
      }
    }
  }
}

/** Adds every instance's products to the one set of matrices that they share. */
export function addProducts(matrices: FloatArray, factors: FloatArray, n: number): void {
  for (let h = 0, matrix = 0; h < factors.length; h += 2 * n, matrix = (matrix + n * n) % matrices.length) {
    if (isZero(factors, h, n)) continue;
    for (let i = 0, d = h + n; i < n; i++) {
      const rowH = factors[h + i];
      const rowD = factors[d + i];
      for (let j = 0, at = matrix + i * n; j <= i; j++)
        matrices[at + j] += rowH * factors[d + j] + rowD * factors[h + j];
    }
  }
  for (let matrix = 0; matrix < matrices.length; matrix += n * n) {
    for (let i = 0; i < n; i++) for (let j = 0; j < i; j++) matrices[matrix + j * n + i] = matrices[matrix + i * n + j];
  }
}

/** Adds every instance's y u' + v x' to the matrix of linear rows that they share. Each has written u, x, y and v. */
export function addRowProducts(matrix: FloatArray, factors: FloatArray, n: number): void {
  const rows = matrix.length / n;
  for (let u = 0; u < factors.length; u += 2 * (n + rows)) {
    for (let s = 0; s < rows; s++) {
      const y = factors[u + 2 * n + s];
      const v = factors[u + 2 * n + rows + s];
      if (y === 0 && v === 0) continue;
      for (let j = 0; j < n; j++) matrix[s * n + j] += y * factors[u + j] + v * factors[u + n + j];
    }
  }
}

/** Adds packed lower triangles, from `triangles[first]` on, to both halves of the matrices. */
export function addTriangles(matrices: FloatArray, triangles: FloatArray, first: number, n: number): void {
  for (let matrix = 0, at = first; matrix < matrices.length; matrix += n * n) {
    for (let i = 0; i < n; i++) {
      for (let j = 0; j <= i; j++) matrices[matrix + j * n + i] = matrices[matrix + i * n + j] += triangles[at++];
    }
  }
}

/** Adds the rows in their order, so that the total is the same however they are divided between calls. */
export function addRows(total: FloatArray, rows: FloatArray): void {
  const size = total.length;
  let start = 0;
  // Four at a time halve the loads and stores.
  for (; start + 4 * size <= rows.length; start += 4 * size) {
    for (let k = 0, at = start; k < size; k++, at++) {
      total[k] = total[k] + rows[at] + rows[at + size] + rows[at + 2 * size] + rows[at + 3 * size];
    }
  }
  for (; start < rows.length; start += size) {
    for (let k = 0; k < size; k++) total[k] += rows[start + k];
  }
}
