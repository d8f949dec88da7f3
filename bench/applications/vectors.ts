export const range = (length: number): number[] => Array.from({ length }, (_, i) => i);

/** Over the length of `u`. */
export function dot(u: ArrayLike<number>, v: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < u.length; i++) sum += u[i] * v[i];
  return sum;
}

/** Views on consecutive pieces of this length. */
export const rowsOf = (data: Float64Array | undefined, length: number): Float64Array[] =>
  data ? range(data.length / length).map((row) => data.subarray(row * length, (row + 1) * length)) : [];
