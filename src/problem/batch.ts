// A checked problem as flat arrays: the one form that engines see.

import { cameAsFloat32, numbersIn } from './field.js';
import { layoutOf, rowsOf, type FieldName, type Layout, type Piece, type Sizes } from './layout.js';
import { carve } from './slab.js';
import type { FloatArray } from './types.js';

/** One field of every instance. Instance i has `size` numbers from `i * stride` on; a shared field has stride 0. */
export interface Stream<Data = FloatArray> {
  data: Data;
  size: number;
  stride: number;
}

export interface Batch<Data = FloatArray> extends Sizes {
  count: number;
  batched: boolean;
  /** Whether the result has `violations`. */
  soft: boolean;
  /** An absent limit is off. Rows of a kind with neither price nor stiffness are hard. Any other absent field is zero. */
  fields: Partial<Record<FieldName, Stream<Data>>>;
  /** Whether any field came in single precision, which limits the accuracy worth asking for. */
  anyFloat32: boolean;
}

/** A limit at or past this size, on the side where it cannot bind, is switched off. */
export const NO_LIMIT = 1e20;

export function readProblem(problem: unknown, labels?: Partial<Record<FieldName, string>>): Batch {
  return readLayout(layoutOf(problem, labels));
}

export function readLayout(layout: Layout): Batch {
  const { variables, quadratics, inequalities, equalities, count, batched, soft, pieces } = layout;
  const fields: Batch['fields'] = {};
  let anyFloat32 = false;
  for (const piece of pieces) {
    const { name } = piece;
    anyFloat32 ||= cameAsFloat32(piece.value);
    if (piece.rows === rowsOf(layout, piece.part)) fields[name] = readPiece(piece, variables);
    else fields[name] ??= joinRows(layout, name);
  }
  return { variables, quadratics, inequalities, equalities, count, batched, soft, fields, anyFloat32 };
}

export const isShared = (piece: Piece): boolean => (piece.count ?? 1) === 1;

/** How many numbers a piece holds for one instance. */
export function instanceSize({ axes, rows }: Piece, variables: number): number {
  let size = 1;
  for (const axis of axes) size *= axis === 'n' ? variables : rows;
  return size;
}

function readPiece(piece: Piece, variables: number): Stream {
  const size = instanceSize(piece, variables);
  const numbers = numbersIn(piece.value, piece.shape, piece.label, piece.blank, carve);
  const data = piece.shape.length === 0 && size > 1 ? carve(size).fill(numbers[0]) : numbers;
  return { data, size, stride: isShared(piece) ? 0 : size };
}

/** One field of a list of parts. It stays shared if every part shares it. */
function joinRows(layout: Layout, name: FieldName): Stream {
  const { pieces, variables, count } = layout;
  const own = pieces.filter((piece) => piece.name === name);
  const rowSize = instanceSize(own[0], variables) / own[0].rows;
  const size = rowSize * rowsOf(layout, own[0].part);
  const shared = own.every(isShared);
  const copies = shared ? 1 : count;
  const data = carve(size * copies);
  for (const piece of own) {
    const part = readPiece(piece, variables);
    for (let i = 0; i < copies; i++) {
      const [from, to] = [i * part.stride, i * size + piece.firstRow * rowSize];
      for (let k = 0; k < part.size; k++) data[to + k] = part.data[from + k];
    }
  }
  return { data, size, stride: shared ? 0 : size };
}
