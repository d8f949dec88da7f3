import { describe, isRecord, mismatch, showShape } from './errors.js';
import type { FloatArray, NumberArray, Shaped } from './types.js';

const DEEPEST = 8;
const A_FIELD = 'numbers: nested arrays, a typed array or { data, shape }';

export function sizeOf(shape: readonly number[]): number {
  let size = 1;
  for (let axis = 0; axis < shape.length; axis++) size *= shape[axis];
  return size;
}

/** With `skipped`, that many leading axes of `one` are left out. */
export function sameShape(one: readonly number[], other: readonly number[], skipped: number = 0): boolean {
  if (one.length !== skipped + other.length) return false;
  for (let axis = 0; axis < other.length; axis++) if (one[skipped + axis] !== other[axis]) return false;
  return true;
}

function isNumberArray(value: unknown): value is NumberArray {
  if (!ArrayBuffer.isView(value)) return false;
  if (value instanceof Float64Array || value instanceof Int32Array) return true;
  return 'length' in value && typeof (value as NumberArray)[0] !== 'bigint';
}

const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || isNumberArray(value);

// By its tag, so that an array from another realm, such as a frame or a test sandbox, is known too.
function isFloatArray(value: unknown): value is FloatArray {
  if (!ArrayBuffer.isView(value)) return false;
  if (value instanceof Float64Array) return true;
  const tag = (value as FloatArray)[Symbol.toStringTag];
  return tag === 'Float64Array' || tag === 'Float32Array';
}

/** For a field that `shapeOf` has accepted, this is `isRecord` at a fraction of the cost. */
export const isShaped = (field: unknown): field is Record<string, unknown> =>
  typeof field === 'object' && field !== null && !Array.isArray(field) && !ArrayBuffer.isView(field);

const isLength = (length: unknown): boolean => Number.isInteger(length) && (length as number) >= 0;

export const DIAGONAL_FORM = "give a quadratic's diagonal as the field `diagonal`";

/** Other libraries' compressed rows or columns, triplets and diagonals are known by their keys. */
function refuseForeignMatrix(value: object, name: string): void {
  const key = Object.keys(value).find((one) => /ptr|^col(?!umns$)|^diag/i.test(one));
  if (!key) return;
  const remedy = 'give a sparse matrix as { indices, values, shape }, with indices such as [[row, column], ...]';
  throw mismatch(name, A_FIELD, `the key "${key}"`, /^diag/i.test(key) ? DIAGONAL_FORM : remedy);
}

/** A field's shape, from its first entries alone: nothing is read in bulk or allocated. */
export function shapeOf(value: unknown, name: string): readonly number[] {
  if (isShaped(value) && (value.constructor === Object || isRecord(value))) {
    const { shape } = value;
    if (!shape || !value.data || value.indices) refuseForeignMatrix(value, name);
    if (shape === undefined && value.indices === undefined) throw mismatch(name, A_FIELD, 'an object without a shape');
    if (Array.isArray(shape) && shape.every(isLength)) return shape;
    const got = Array.isArray(shape) ? showShape(shape.map(describe)) : describe(shape);
    throw mismatch(`${name}.shape`, 'a list of whole numbers', got);
  }
  if (!isList(value) && typeof value !== 'number' && value !== null) throw mismatch(name, A_FIELD, describe(value));
  const shape: number[] = [];
  for (let inner: unknown = value; isList(inner); inner = inner[0]) {
    if (shape.push(inner.length) > DEEPEST) throw mismatch(name, A_FIELD, `arrays nested over ${DEEPEST} deep`);
  }
  return shape;
}

/** A field's numbers in row-major order, with `blank` for each null. A float array is returned, not copied. */
export function numbersOf(value: unknown, name: string, blank: number = NaN): FloatArray {
  return numbersIn(value, shapeOf(value, name), name, blank, (length) => new Float64Array(length));
}

/** As `numbersOf`, for a field whose shape is known. `allocate` gives the room for a copy. */
export function numbersIn(
  value: unknown,
  shape: readonly number[],
  name: string,
  blank: number,
  allocate: (length: number) => Float64Array,
): FloatArray {
  const isFlat = isShaped(value);
  const source = isFlat ? dataOf(value, shape, name) : value;
  if (isFloatArray(source)) return source;
  const numbers = allocate(sizeOf(shape));
  const flaw = copyNested(source, isFlat ? [numbers.length] : shape, 0, numbers, 0, blank);
  if (!flaw) return numbers;
  throw mismatch(`${name}${isFlat ? '.data' : ''}${flaw.place}`, flaw.expected, flaw.got, flaw.remedy);
}

function dataOf(value: Record<string, unknown>, shape: readonly number[], name: string): ArrayLike<unknown> {
  const { data } = value;
  if (typeof data === 'function') throw mismatch(name, A_FIELD, 'a tensor', "tensors need the entry 'qpqc'");
  if (!isList(data)) throw mismatch(`${name}.data`, 'a typed array or a list of numbers', describe(data));
  if (data.length !== sizeOf(shape)) {
    refuseForeignMatrix(value, name);
    throw mismatch(`${name}.data`, `${sizeOf(shape)} numbers for shape ${showShape(shape)}`, String(data.length));
  }
  checkRowMajor(value.stride ?? value.strides, shape, name);
  return data;
}

/** Array libraries give a transposed or reversed view the same `data`, and say so only in its strides. */
function checkRowMajor(strides: unknown, shape: readonly number[], name: string): void {
  if (!Array.isArray(strides) || strides.length !== shape.length || sizeOf(shape) === 0) return;
  const wanted = shape.map((_, axis) => sizeOf(shape.slice(axis + 1)));
  if (wanted.every((stride, axis) => shape[axis] === 1 || strides[axis] === stride)) return;
  const expected = `row-major data, with strides ${showShape(wanted)}`;
  throw mismatch(name, expected, `strides ${showShape(strides)}`, 'copy the view into a new array');
}

export function readField(value: unknown, name: string, blank: number = NaN): Shaped {
  return { shape: [...shapeOf(value, name)], data: numbersOf(value, name, blank) };
}

/** Were the field's numbers rounded to single precision before they came? */
export function cameAsFloat32(value: unknown): boolean {
  let inner = isShaped(value) ? value.data : value;
  while (Array.isArray(inner)) inner = inner[0];
  return isFloatArray(inner) && inner.BYTES_PER_ELEMENT === 4;
}

/** An entry that does not fit its field's shape. `place` is its indices, such as `[2][0]`. */
interface Flaw {
  place: string;
  expected: string;
  got: string;
  remedy?: string;
}

/** Copies an entry that spans the axes from `axis` on. It is number `position` among the entries at that depth. */
function copyNested(
  entry: unknown,
  shape: readonly number[],
  axis: number,
  into: Float64Array,
  position: number,
  blank: number,
): Flaw | undefined {
  if (axis === shape.length) {
    if (typeof entry !== 'number' && entry !== null) return { place: '', expected: 'a number', got: describe(entry) };
    into[position] = entry ?? blank;
    return undefined;
  }
  const length = shape[axis];
  if (!isList(entry) || entry.length !== length) {
    const got = isList(entry) ? `length ${entry.length}` : describe(entry);
    return { place: '', expected: `an array of length ${length} like the first`, got, remedy: 'the array is ragged' };
  }
  const first = position * length;
  for (let i = axis === shape.length - 1 ? copyLeadingNumbers(entry, into, first) : 0; i < length; i++) {
    const flaw = copyNested(entry[i], shape, axis + 1, into, first + i, blank);
    if (flaw) return { ...flaw, place: `[${i}]${flaw.place}` };
  }
  return undefined;
}

/** Returns how many it copied. Only rows come here, so the compiler can keep their numbers unboxed. */
function copyLeadingNumbers(row: ArrayLike<unknown>, into: Float64Array, first: number): number {
  if (!Array.isArray(row)) return copyTyped(row as NumberArray, into, first);
  for (let i = 0; i < row.length; i++) {
    const entry: unknown = row[i];
    if (typeof entry !== 'number') return i;
    into[first + i] = entry;
  }
  return row.length;
}

/** Up to this length a loop is quicker than a call of `set`. */
const SHORT_ROW = 16;

function copyTyped(row: NumberArray, into: Float64Array, first: number): number {
  const { length } = row;
  if (length > SHORT_ROW) into.set(row, first);
  else for (let i = 0; i < length; i++) into[first + i] = row[i];
  return length;
}
