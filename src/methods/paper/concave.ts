// What the iteration needs to know of the function that it maximises.

import { tabulate, zeros, type Arithmetic, type Vector } from './arithmetic.js';

/** A Hessian that need not be stored: it can have 10,000 rows, of which a step uses a few. */
export interface Hessian {
  entry(i: number, j: number): number;
  times(v: Vector): number[];
}

/** A function at one point. Its derivatives are worked out when they are first asked for. */
export interface Point {
  y: Vector;
  /** Not finite where the function is not defined. */
  value: number;
  gradient(): Vector;
  hessian(): Hessian;
}

export interface Concave<At extends Point = Point> {
  arithmetic: Arithmetic;
  /** Which coordinates have no sign limit. */
  free: readonly boolean[];
  /** The most that the Hessian's rank can be. */
  rank: number;
  at(y: Vector): At;
}

export function once<Value>(make: () => Value): () => Value {
  let value: Value | undefined;
  return () => (value ??= make());
}

/** `make`, called at most once for each key. */
export function remembered<Value>(make: (key: number) => Value): (key: number) => Value {
  const known = new Map<number, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, make(key));
    return known.get(key) as Value;
  };
}

/** A product reads only the columns that it needs. */
export function hessianOf(arithmetic: Arithmetic, entry: Hessian['entry']): Hessian {
  const times = (v: Vector): number[] => {
    const product = zeros(v.length);
    v.forEach((factor, j) => {
      if (factor === 0) return;
      for (let i = 0; i < v.length; i++) product[i] = arithmetic.multiplyAdd(product[i], factor, entry(i, j));
    });
    return product;
  };
  return { entry, times };
}

export const denseHessian = ({ entry }: Hessian, size: number): number[][] =>
  tabulate(size, (i) => tabulate(size, (j) => entry(i, j)));
