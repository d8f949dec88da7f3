// Measures of a job's data that all engines need.

import type { Stream } from '../problem/batch.js';
import type { FloatArray, Precision } from '../problem/types.js';

export type Numbers = FloatArray | Int32Array;

export const realBytes = (precision: Precision): number => (precision === 'float64' ? 8 : 4);

/** How many numbers lie between the start of an instance and the end of the `count`th from there. */
export const span = ({ size, stride }: Stream<unknown>, count: number): number => (count - 1) * stride + size;

/** Up to this length a loop is quicker than a call of `set`. */
const SHORT_COPY = 24;

/** The two have the same length. */
export function copyNumbers(from: Numbers, to: Numbers): void {
  const { length } = to;
  if (length > SHORT_COPY) to.set(from);
  else for (let k = 0; k < length; k++) to[k] = from[k];
}

/** The numbers of `count` instances from `first` on. */
export function partOf<Data extends Numbers>(stream: Stream<Data>, first: number, count: number): Data {
  const start = first * stream.stride;
  return stream.data.subarray(start, start + span(stream, count)) as Data;
}
