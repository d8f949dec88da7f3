// A checked problem as flat arrays: the one form that engines see.

import { cameAsFloat32, numbersIn } from './field.js';
import { layoutOf, rowsOf, type FieldName, type Layout, type Piece, type Sizes } from './layout.js';
import { instanceSize, valuesLabel } from './piece.js';
import { carve } from './slab.js';
import type { Structure } from './structure.js';
import type { FloatArray } from './types.js';

export { instanceSize } from './piece.js';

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
  /**
   * Whether it has a cone, a diagonal, a factor, a sparse field, or a quadratic part without `a`. Each stream then holds
   * just its pieces' own numbers, side by side, and a field that has none is absent.
   */
  structured: boolean;
  structure: () => Structure;
  /** For the adjoint: the options of those names. */
  smoothing?: number;
  gradientSmoothing?: number;
}

/** A limit at or past this size, on the side where it cannot bind, is switched off. */
export const NO_LIMIT = 1e20;

export function readProblem(problem: unknown, labels?: Partial<Record<FieldName, string>>): Batch {
  return readLayout(layoutOf(problem, labels));
}

export function readLayout(layout: Layout): Batch {
  const { variables, quadratics, inequalities, equalities, coneRows, count, batched, soft, pieces } = layout;
  const { structured, structure } = layout;
  const fields: Batch['fields'] = {};
  let anyFloat32 = false;
  for (const piece of pieces) {
    const { name } = piece;
    anyFloat32 ||= cameAsFloat32(piece.value);
    if (!structured && piece.rows === rowsOf(layout, piece.part)) fields[name] = readPiece(piece, variables);
    else if (!fields[name] && instanceSize(piece, variables) > 0) fields[name] = joinPieces(layout, name);
  }
  return {
    variables,
    quadratics,
    inequalities,
    equalities,
    coneRows,
    count,
    batched,
    soft,
    fields,
    anyFloat32,
    structured,
    structure,
  };
}

export const isShared = (piece: Piece): boolean => (piece.count ?? 1) === 1;

/** How many numbers one instance has in the stream of these pieces, which are all those of one field. */
export function streamSize(layout: Layout, own: readonly Piece[]): number {
  const { structured, variables } = layout;
  if (structured) return own.reduce((sum, piece) => sum + instanceSize(piece, variables), 0);
  return (instanceSize(own[0], variables) / own[0].rows) * rowsOf(layout, own[0].part);
}

function readPiece(piece: Piece, variables: number): Stream {
  const size = instanceSize(piece, variables);
  const numbers = numbersIn(piece.value, piece.shape, valuesLabel(piece), piece.blank, carve);
  const data = piece.shape.length === 0 && size > 1 ? carve(size).fill(numbers[0]) : numbers;
  return { data, size, stride: isShared(piece) ? 0 : size };
}

/** One field of a list of parts. It stays shared if every part shares it. */
function joinPieces(layout: Layout, name: FieldName): Stream {
  const { pieces, variables, count } = layout;
  const own = pieces.filter((piece) => piece.name === name);
  const size = streamSize(layout, own);
  if (own.length === 1 && instanceSize(own[0], variables) === size) return readPiece(own[0], variables);
  const shared = own.every(isShared);
  const copies = shared ? 1 : count;
  const data = carve(size * copies);
  for (const piece of own) {
    const part = readPiece(piece, variables);
    for (let i = 0; i < copies; i++) {
      const [from, to] = [i * part.stride, i * size + piece.offset];
      for (let k = 0; k < part.size; k++) data[to + k] = part.data[from + k];
    }
  }
  return { data, size, stride: shared ? 0 : size };
}
