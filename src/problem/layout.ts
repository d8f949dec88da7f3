// Checks a problem's keys and shapes, and finds its sizes. No number is read here, so fields may live on a device.

import { InputError, isRecord, mismatch, readRecord, showShape } from './errors.js';
import { numbersOf, sameShape, shapeOf, sizeOf } from './field.js';
import { impliedPieces } from './implied.js';
import { blankIn, isRowKind, PART_NAMES, PART_SPECS, SOFT_FIELDS, spreads } from './parts.js';
import type { FieldName, PartName, PartSpec } from './parts.js';
import type { Piece } from './piece.js';

export { FIELD_NAMES, PART_NAMES, type FieldName } from './parts.js';
export type { Piece } from './piece.js';

export const MOST_VARIABLES = 512;
export const MOST_ROWS = 10_000;

export interface Sizes {
  variables: number;
  quadratics: number;
  inequalities: number;
  equalities: number;
}

/** How many rows all parts of this kind have together. The objective and the bounds count as one. */
export function rowsOf(sizes: Sizes, part: PartName): number {
  if (part === 'quadratic') return sizes.quadratics;
  return part === 'inequality' ? sizes.inequalities : part === 'equality' ? sizes.equalities : 1;
}

export interface Layout extends Sizes {
  count: number;
  /** Whether any field has a batch axis, so that the result has one. */
  batched: boolean;
  /** Whether any part has a price or a stiffness, so that the result has `violations`. */
  soft: boolean;
  /** Every field, except those of a part with no rows. */
  pieces: Piece[];
}

type Labels = Partial<Record<FieldName, string>>;

/** All that a piece's place in a layout depends on, and that place. It holds nothing of the caller's. */
type KnownPiece = Pick<Piece, 'name' | 'shape' | 'count' | 'firstRow' | 'rows'> & { open: boolean };

/** Shapes that have passed their checks together, and the sizes that follow from them. */
interface KnownShapes {
  pieces: KnownPiece[];
  implied: Piece[];
  extent: Omit<Layout, 'pieces'>;
}

const MOST_RECENT = 8;

/** The newest comes first. */
const recent: KnownShapes[] = [];

/** `labels` renames fields in messages, for callers that build the problem from other arguments. */
export function layoutOf(problem: unknown, labels?: Labels): Layout {
  const pieces = findPieces(problem, labels);
  for (const shapes of recent) if (hasShapes(pieces, shapes)) return placeLike(pieces, shapes);
  const layout = checkShapes(pieces);
  const implied = impliedPieces(groupByPart(layout.pieces));
  // A part with no rows has its numbers checked too, which its shape cannot vouch for.
  if (layout.pieces.length === pieces.length) remember(layout, implied);
  layout.pieces.push(...implied);
  return layout;
}

function hasShapes(pieces: Piece[], shapes: KnownShapes): boolean {
  if (pieces.length !== shapes.pieces.length) return false;
  for (let k = 0; k < pieces.length; k++) {
    const piece = pieces[k];
    const { name, shape, open } = shapes.pieces[k];
    if (piece.name !== name || !sameShape(piece.shape, shape) || isOpen(piece) !== open) return false;
  }
  return true;
}

function placeLike(pieces: Piece[], shapes: KnownShapes): Layout {
  for (let k = 0; k < pieces.length; k++) {
    const piece = pieces[k];
    ({ count: piece.count, firstRow: piece.firstRow, rows: piece.rows } = shapes.pieces[k]);
  }
  for (let k = 0; k < shapes.implied.length; k++) pieces.push(shapes.implied[k]);
  const { variables, quadratics, inequalities, equalities, count, batched, soft } = shapes.extent;
  return { variables, quadratics, inequalities, equalities, count, batched, soft, pieces };
}

function remember({ pieces, ...extent }: Layout, implied: Piece[]): void {
  const copies = pieces.map((piece) => {
    const { name, shape, count, firstRow, rows } = piece;
    return { name, shape: [...shape], open: isOpen(piece), count, firstRow, rows };
  });
  if (recent.unshift({ pieces: copies, implied, extent }) > MOST_RECENT) recent.pop();
}

/** Checks the shapes against each other, and gives each piece its place. */
function checkShapes(all: Piece[]): Layout {
  const parts = groupByPart(all);
  const variables = countVariables(all);
  const rows: Record<string, number> = { objective: 0, quadratic: 0, inequality: 0, equality: 0, bounds: 0 };
  const pieces: Piece[] = [];
  const emptyBatch = all.some(({ part, shape }) => part === 'objective' && shape[0] === 0);
  let batch: Piece | undefined;
  for (const part of parts) {
    const kind = part[0].part;
    const partRows = countRows(part);
    for (const piece of part) {
      piece.firstRow = rows[kind];
      piece.rows = partRows;
      piece.count = batchLength(piece, variables, emptyBatch);
      batch = longerBatch(batch, piece);
      if (partRows > 0) pieces.push(piece);
      else if (!isSpread(piece)) checkEmpty(piece);
    }
    rows[kind] += partRows;
  }
  const total = rows.quadratic + rows.inequality + rows.equality;
  if (total > MOST_ROWS) throw mismatch('problem', `at most ${MOST_ROWS} constraint rows an instance`, String(total));
  return {
    variables,
    quadratics: rows.quadratic,
    inequalities: rows.inequality,
    equalities: rows.equality,
    count: batch?.count ?? 1,
    batched: batch !== undefined,
    soft: all.some(({ name }) => SOFT_FIELDS.includes(name)),
    pieces,
  };
}

/** Checks the keys, and each field's own shape. */
function findPieces(problem: unknown, labels: Labels | undefined): Piece[] {
  const given = readRecord(problem, 'problem', PART_NAMES);
  if (given.objective === undefined) throw mismatch('objective', 'an object such as { a, b }', 'nothing');
  const pieces: Piece[] = [];
  for (const spec of PART_SPECS) {
    const { part } = spec;
    const entry = given[part];
    if (entry === undefined || (entry === null && part === 'bounds')) continue;
    if (!Array.isArray(entry) || !isRowKind(part)) addPart(pieces, entry, spec, part, labels);
    else entry.forEach((one: unknown, position) => addPart(pieces, one, spec, `${part}[${position}]`, labels));
  }
  return pieces;
}

function addPart(pieces: Piece[], entry: unknown, spec: PartSpec, partLabel: string, labels: Labels | undefined): void {
  const { part, keys, fields } = spec;
  const record = readRecord(entry, partLabel, keys);
  for (const field of fields) {
    const { key, axes, name, required } = field;
    const value = record[key];
    if (value === undefined && !required) continue;
    const label = labels?.[name] ?? (partLabel === part ? name : `${partLabel}.${key}`);
    if (value === undefined) throw mismatch(label, `a field of shape ${showShape(axes)}`, 'nothing');
    const shape = shapeOf(value, label);
    const blank = blankIn(field, record.lower !== undefined);
    pieces.push({ part, name, label, value, blank, axes, shape, count: undefined, firstRow: 0, rows: 1 });
  }
  if (part === 'inequality' && record.b === undefined && record.lower === undefined) {
    const label = labels?.['inequality.b'] ?? `${partLabel}.b`;
    throw mismatch(label, 'a field of shape [rows]', 'nothing', 'an inequality needs b, lower or both');
  }
}

/** Each part of a list begins with the same field, which is a required one. */
function groupByPart(pieces: Piece[]): Piece[][] {
  const parts: Piece[][] = [];
  for (const piece of pieces) {
    const last = parts.at(-1);
    if (last?.[0].part === piece.part && last[0].name !== piece.name) last.push(piece);
    else parts.push([piece]);
  }
  return parts;
}

/** Nested arrays that end in an empty one do not show their remaining axes. */
const isOpen = ({ value, shape }: Piece): boolean =>
  shape.length > 0 && shape[shape.length - 1] === 0 && !isRecord(value);

const isSpread = ({ name, shape }: Piece): boolean => shape.length === 0 && spreads(name);

function countVariables(pieces: Piece[]): number {
  const telling = pieces.find((piece) => piece.axes.includes('n') && piece.shape.length > 0 && !isOpen(piece));
  const slope = pieces.find(({ name }) => name === 'objective.b');
  if (slope?.shape.length === 0) throw mismatch(slope.label, 'shape [n] or [B,n]', 'one number');
  if (!telling) {
    if (slope) throw mismatch(slope.label, 'at least one variable', 'an empty array', 'an empty batch is [0,n]');
    throw mismatch('objective.b', 'a field of shape [n]', 'nothing', 'no other field shows the number of variables');
  }
  const variables = telling.shape.at(-1) ?? 0;
  if (variables < 1 || variables > MOST_VARIABLES) {
    throw mismatch(telling.label, `1 to ${MOST_VARIABLES} variables`, String(variables));
  }
  return variables;
}

function countRows(part: Piece[]): number {
  if (part[0].axes[0] !== 'rows') return 1;
  const telling = part.find((piece) => !isOpen(piece) && !isSpread(piece));
  if (!telling) return 0;
  const { shape, axes, label } = telling;
  const extra = shape.length - axes.length;
  if (extra === 0 || extra === 1) return isOpen(part[0]) && part[0].shape.length > 1 ? 0 : shape[extra];
  const remedy = extra === -1 ? `for one row, did you mean ${showShape([1, ...shape])}?` : undefined;
  throw mismatch(label, `shape ${showShape(axes)} or ${showShape(['B', ...axes])}`, showShape(shape), remedy);
}

/** A shape comes from first entries alone, so a later instance could hold rows that would be lost. */
function checkEmpty({ value, label }: Piece): void {
  const isTensor = isRecord(value) && typeof value.data === 'function';
  if (!isTensor) numbersOf(value, label);
}

function batchLength(piece: Piece, variables: number, emptyBatch: boolean): number | undefined {
  const { shape, label } = piece;
  const wanted = piece.axes.map((axis) => (axis === 'n' ? variables : piece.rows));
  if (sameShape(shape, wanted) || isSpread(piece)) return undefined;
  if (shape.length > 0 && sameShape(shape.slice(1), wanted)) return shape[0];
  if (isOpen(piece)) {
    if (shape.length === 1 && wanted[0] === 0) return undefined;
    if (shape.length === 2 && wanted[0] === 0) return shape[0];
    if (shape.length === 1 && emptyBatch) return 0;
  }
  const expected = `shape ${showShape(wanted)} or ${showShape(['B', ...wanted])}`;
  throw mismatch(label, expected, showShape(shape), likelyShape(shape, wanted));
}

function likelyShape(shape: readonly number[], wanted: readonly number[]): string | undefined {
  const suggest = (meant: readonly number[]): string => `did you mean ${showShape(meant)}?`;
  if (shape.length === wanted.length && wanted[0] === 1 && sameShape(shape.slice(1), wanted.slice(1))) {
    return `for a batch of ${shape[0]}, ${suggest([shape[0], ...wanted])}`;
  }
  if (sizeOf(shape) === sizeOf(wanted)) return suggest(wanted);
  if (shape.length === 1 && wanted.length > 1) return 'a flat array needs { data, shape }';
  return undefined;
}

function longerBatch(known: Piece | undefined, piece: Piece): Piece | undefined {
  if (piece.count === undefined) return known;
  if (known === undefined || known.count === 1) return piece;
  if (piece.count === 1 || piece.count === known.count) return known;
  throw new InputError(
    `${piece.label}: expected a batch of ${known.count} like ${known.label}, or of 1, ` +
      `got a batch of ${piece.count} in shape ${showShape(piece.shape)}`,
  );
}
