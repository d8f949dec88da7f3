// Arrays for copies of a caller's numbers. An array with a buffer of its own costs as much as a small solve does.

const SLAB_NUMBERS = 4096;
const MOST_CARVED = SLAB_NUMBERS / 4;

let slab = new ArrayBuffer(0);
let free = 0;

/**
 * Zeros that no other array covers, now or later. A short array shares its buffer with others, so it must never be
 * transferred or given to a caller.
 */
export function carve(length: number): Float64Array {
  if (length === 0 || length > MOST_CARVED) return new Float64Array(length);
  if (length > free) {
    slab = new ArrayBuffer(SLAB_NUMBERS * Float64Array.BYTES_PER_ELEMENT);
    free = SLAB_NUMBERS;
  }
  free -= length;
  return new Float64Array(slab, free * Float64Array.BYTES_PER_ELEMENT, length);
}
