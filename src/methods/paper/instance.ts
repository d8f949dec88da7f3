// One instance of a batch as the paper writes it: a cost f_0, and constraints f_s(x) <= 0.

import { NO_LIMIT, type Batch, type Stream } from '../../problem/batch.js';
import { mismatch } from '../../problem/errors.js';
import { SOFT_FIELDS, type FieldName } from '../../problem/parts.js';
import { MULTIPLIER_KINDS, multiplierSizes, type MultiplierKind } from '../../problem/solution.js';
import type { WarmStart } from '../../problem/start.js';
import { tabulate, zeros, type Arithmetic, type Matrix, type Vector } from './arithmetic.js';

/** c + b'(x - center) + (x - center)'a(x - center)/2, with a symmetric. */
export interface QuadraticFunction {
  a: Matrix | undefined;
  b: Vector;
  c: number;
  center: Vector | undefined;
}

/** Which multiplier belongs to a constraint. */
export interface Place {
  kind: MultiplierKind;
  index: number;
}

export interface Row extends QuadraticFunction, Place {
  /** Its position among `placesOf(batch)`. */
  position: number;
}

export interface Instance {
  cost: QuadraticFunction;
  /** Without those that are switched off. */
  rows: Row[];
}

/** A stiffness comes before its price, which the caller may only have implied. */
const FOREIGN_FIELDS: readonly FieldName[] = ['inequality.lower', ...[...SOFT_FIELDS].reverse()];

/** The paper's rows are hard, and have one side. `taker` is what cannot take any other. */
export function refuseForeignRows({ fields }: Batch, taker: string): void {
  const name = FOREIGN_FIELDS.find((field) => fields[field]);
  if (!name) return;
  const got = name === 'inequality.lower' ? 'rows with a lower limit' : 'soft rows';
  throw mismatch(name, `hard rows of one side for ${taker}`, got, 'only the default method of solve takes them');
}

/** Every constraint of the batch, in order. Bounds count only on a side that the problem names. */
export function placesOf(batch: Batch): Place[] {
  const sizes = multiplierSizes(batch);
  if (!batch.fields['bounds.lower']) sizes.lower = 0;
  if (!batch.fields['bounds.upper']) sizes.upper = 0;
  return MULTIPLIER_KINDS.flatMap((kind) => tabulate(sizes[kind], (index) => ({ kind, index })));
}

const numberIn = (field: Stream | undefined, i: number, k: number): number =>
  field ? field.data[i * field.stride + k] : 0;

export const multipliersAt = (multipliers: WarmStart['multipliers'], i: number, rows: readonly Row[]): number[] =>
  rows.map(({ kind, index }) => numberIn(multipliers[kind], i, index));

export function readInstance(arithmetic: Arithmetic, batch: Batch, places: readonly Place[], i: number): Instance {
  const { fields, variables: n } = batch;
  const number = (field: Stream | undefined, k: number): number => arithmetic.round(numberIn(field, i, k));
  const vector = (field: Stream | undefined, row: number): number[] => tabulate(n, (j) => number(field, row * n + j));
  const symmetric = (field: Stream, row: number): Matrix => {
    const half = (j: number, k: number): number => number(field, (row * n + j) * n + k) / 2;
    return tabulate(n, (j) => tabulate(n, (k) => arithmetic.round(half(j, k) + half(k, j))));
  };
  const quadratic = (part: 'objective' | 'quadratic', row: number): QuadraticFunction => {
    const [a, center] = [fields[`${part}.a`], fields[`${part}.center`]];
    const [b, c] = [vector(fields[`${part}.b`], row), number(fields[`${part}.c`], row)];
    return { a: a && symmetric(a, row), b, c, center: center && vector(center, row) };
  };
  const linear = (b: Vector, c: number): QuadraticFunction => ({ a: undefined, b, c, center: undefined });
  const constraint = ({ kind, index }: Place): QuadraticFunction => {
    if (kind === 'quadratic') return quadratic(kind, index);
    if (kind === 'inequality' || kind === 'equality') {
      return linear(vector(fields[`${kind}.a`], index), -number(fields[`${kind}.b`], index));
    }
    const [b, sign] = [zeros(n), kind === 'lower' ? -1 : 1];
    b[index] = sign;
    return linear(b, -sign * number(fields[`bounds.${kind}`], index));
  };

  const rows: Row[] = [];
  places.forEach((place, position) => {
    const [{ kind, index }, { a, b, c, center }] = [place, constraint(place)];
    const switchedOff = kind !== 'equality' && c <= -NO_LIMIT;
    if (!switchedOff) rows.push({ a, b, c, center, kind, index, position });
  });
  return { cost: quadratic('objective', 0), rows };
}
