// The plain batch of a structured one, for the methods that hold every matrix dense.

import type { Batch, Stream } from './batch.js';
import { mismatch } from './errors.js';
import { MOST_DENSE_VARIABLES, MOST_ROWS, rowsOf, type Sizes } from './layout.js';
import { FIELD_SPECS, PLAIN_FIELD_NAMES, type FieldName } from './parts.js';
import { isWhole, ownersOf, placesIn, type Structure } from './structure.js';

/** Of one field, over the whole batch: 2 GiB. */
const MOST_NUMBERS = 2 ** 28;

const INTERIOR = 'the interior method has them, on the wasm, native, cuda and webgpu engines';

export const fitsDense = ({ variables, quadratics, inequalities, equalities, coneRows }: Sizes): boolean =>
  !coneRows && variables <= MOST_DENSE_VARIABLES && quadratics + inequalities + equalities <= MOST_ROWS;

/** Refuses what only the interior method takes. `taker` is the method, engine or function that cannot. */
function checkDense(batch: Batch<unknown>, taker: string): void {
  const { variables, quadratics, inequalities, equalities, coneRows } = batch;
  if (fitsDense(batch)) return;
  if (coneRows) throw mismatch('cone', `no cones for ${taker}`, 'a cone', INTERIOR);
  const rows = quadratics + inequalities + equalities;
  const expected = `at most ${MOST_DENSE_VARIABLES} variables and ${MOST_ROWS} rows for ${taker}`;
  throw mismatch('problem', expected, `${variables} and ${rows}`, 'the interior method takes larger sparse problems');
}

/** One term of a plain field: entry `place` gains `weight` times a number of one field, or times one of each of two. */
export type AddTerm = (place: number, weight: number, first: number, second: number) => void;

/** A sum of terms that read the same one or two fields. */
export interface Terms {
  sources: FieldName[];
  each(add: AddTerm): void;
}

/** All that adds up to a plain field, or undefined if the batch holds it as it is. */
export function termsOf(batch: Batch<unknown>, name: FieldName): Terms[] | undefined {
  const { variables: n, fields } = batch;
  const structure = batch.structure();
  const { part, key } = FIELD_SPECS[name];
  const scattered = (source: FieldName, placeOf: (place: number) => number): Terms => {
    const places = placesIn(structure.blocks[source]);
    const each = (add: AddTerm): void => {
      for (let k = 0; k < places.length; k++) add(placeOf(places[k]), 1, k, 0);
    };
    return { sources: [source], each };
  };
  const terms: Terms[] = [];
  if (part === 'objective' || part === 'quadratic') {
    const [diagonal, factor, target] = [`${part}.diagonal`, `${part}.factor`, `${part}.target`] as const;
    const depths = part === 'objective' ? structure.factorRows.slice(0, 1) : structure.factorRows.slice(1);
    const addProduct = (left: FieldName, right: FieldName, weight: number): void => {
      if (!fields[left] || !fields[right]) return;
      const widthOf = (source: FieldName): number => (source === factor ? n : 1);
      terms.push(product(structure, depths, [left, right], [widthOf(left), widthOf(right)], weight));
    };
    if (key === 'a' && fields[diagonal]) terms.push(scattered(diagonal, (place) => place * n + (place % n)));
    if (key === 'a') addProduct(factor, factor, 1);
    if (key === 'b') addProduct(target, factor, -1);
    if (key === 'c') addProduct(target, target, 0.5);
  }
  const own = structure.blocks[name];
  const needed = key === 'a' && part !== 'objective' && rowsOf(batch, part) > 0;
  if (terms.length === 0 && (own ? isWhole(own, wholeSize(batch, name)) : !needed)) return undefined;
  return own ? [scattered(name, (place) => place), ...terms] : terms;
}

/** weight L'R for each function, which has `depths` rows in both. */
function product(
  { blocks }: Structure,
  depths: readonly number[],
  sources: FieldName[],
  widths: number[],
  weight: number,
): Terms {
  const owners = ownersOf(depths);
  const [left, right] = sources.map((source, side) => {
    const places = placesIn(blocks[source]);
    const rows = owners.map((): number[] => []);
    places.forEach((place, k) => rows[Math.floor(place / widths[side])].push(k));
    return { rows, columns: Int32Array.from(places, (place) => place % widths[side]) };
  });
  const each = (add: AddTerm): void => {
    for (let row = 0; row < owners.length; row++) {
      for (const j of left.rows[row]) {
        const first = (owners[row] * widths[0] + left.columns[j]) * widths[1];
        for (const k of right.rows[row]) add(first + right.columns[k], weight, j, k);
      }
    }
  };
  return { sources, each };
}

export function wholeSize(batch: Batch<unknown>, name: FieldName): number {
  const { part, axes } = FIELD_SPECS[name];
  return axes.reduce((size, axis) => (axis === 'n' ? size * batch.variables : size), rowsOf(batch, part));
}

/** The same problems with dense `a`, `b` and `c`, summed in float64. */
export const multiplyOut = (batch: Batch, taker: string = 'the dual method'): Batch =>
  multiplyOutBy(batch, taker, (name, terms) => sumOf(batch, name, terms));

/** The same, where `sum` makes each field that the batch does not hold as it is. */
export function multiplyOutBy<Data>(
  batch: Batch<Data>,
  taker: string,
  sum: (name: FieldName, terms: Terms[]) => Stream<Data>,
): Batch<Data> {
  checkDense(batch, taker);
  if (!batch.structured) return batch;
  const fields: Batch<Data>['fields'] = {};
  const blocks: Structure['blocks'] = {};
  for (const name of PLAIN_FIELD_NAMES) {
    const terms = termsOf(batch, name);
    if (terms) checkSize(batch, name, terms, taker);
    const stream = terms ? sum(name, terms) : batch.fields[name];
    if (!stream) continue;
    const sources = terms?.flatMap(({ sources }) => sources) ?? [name];
    const fixed = sources.every((source) => batch.structure().blocks[source]!.every((block) => block.fixed));
    fields[name] = stream;
    blocks[name] = [{ start: 0, offset: 0, length: stream.size, fixed }];
  }
  const structure = (): Structure => ({ cones: [], factorRows: new Array(1 + batch.quadratics).fill(0), blocks });
  return { ...batch, fields, structured: false, structure };
}

/** A field that is made of shared ones is shared. */
export const isSharedSum = ({ fields }: Batch<unknown>, terms: Terms[]): boolean =>
  terms.every(({ sources }) => sources.every((source) => fields[source]!.stride === 0));

function checkSize(batch: Batch<unknown>, name: FieldName, terms: Terms[], taker: string): void {
  const numbers = wholeSize(batch, name) * (isSharedSum(batch, terms) ? 1 : batch.count);
  if (numbers <= MOST_NUMBERS) return;
  const expected = `at most ${MOST_NUMBERS} numbers when multiplied out for ${taker}`;
  throw mismatch(name, expected, String(numbers), 'solve a smaller batch, or use the interior method');
}

/** A plain field, in float64. */
export function sumOf(batch: Batch, name: FieldName, terms: Terms[]): Stream {
  const [size, shared] = [wholeSize(batch, name), isSharedSum(batch, terms)];
  const copies = shared ? 1 : batch.count;
  const data = new Float64Array(size * copies);
  for (const { sources, each } of terms) {
    const [left, right] = sources.map((source): Stream | undefined => batch.fields[source]) as [Stream, Stream?];
    for (let i = 0; i < copies; i++) {
      const [to, first, second] = [i * size, i * left.stride, i * (right?.stride ?? 0)];
      each((place, weight, j, k) => {
        data[to + place] += weight * left.data[first + j] * (right ? right.data[second + k] : 1);
      });
    }
  }
  return { data, size, stride: shared ? 0 : size };
}
