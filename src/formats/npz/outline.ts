// From the names of an .npz file's arrays to the problem that they make, with shapes but without its numbers.

import { FIELD_NAMES, isListable, type FieldName } from '../../problem/parts.js';
import { FileError, quote } from '../errors.js';
import { QPSOLVERS_NAMES } from '../qpsolvers.js';
import type { NpyArray } from './npy.js';

type Part = Record<string, { shape: number[]; data?: []; indices?: unknown; values?: unknown }>;

export interface Outline {
  problem: Record<string, Part | Part[]>;
  /** The fields that have qpsolvers' names. */
  labels: Partial<Record<FieldName, string>>;
}

const SPARSE_KEYS = ['indices', 'values', 'shape'];

/** A name such as `cone[1].a.values` has the label `cone[1].a`, the field `cone.a` and the position 1. */
interface ArrayName {
  label: string;
  field: FieldName;
  position?: number;
}

export function parseName(name: string): ArrayName {
  const label = name.replace(/\.(?:indices|values|shape)$/, '');
  const [, part, position, key] = /^(\w+)\[(0|[1-9]\d{0,4})\]\.(\w+)$/.exec(label) ?? [];
  const plain = isListable(part) ? `${part}.${key}` : label;
  const field = QPSOLVERS_NAMES.get(plain) ?? FIELD_NAMES.find((known) => known === plain);
  if (field) return { label, field, position: position === undefined ? undefined : Number(position) };
  const expected = `arrays among ${FIELD_NAMES.join(', ')}, or ${[...QPSOLVERS_NAMES.keys()].join(' ')}`;
  const forms = 'cone[1].a is in a list of parts, and a sparse matrix is NAME.indices, NAME.values and NAME.shape';
  throw new FileError(`the array ${quote(name)} is unknown; expected ${expected}; ${forms}`);
}

export async function outlineOf(arrays: Map<string, NpyArray>): Promise<Outline> {
  const outline: Outline = { problem: {}, labels: {} };
  const fields = new Map(Array.from(arrays.keys(), parseName).map((name) => [name.label, name]));
  for (const { label, field, position } of fields.values()) {
    const [kind, key] = field.split('.');
    const part = partAt(outline, kind, position, label);
    if (part[key]) throw new FileError(`${label} and ${outline.labels[field] ?? field} are the same field`);
    if (QPSOLVERS_NAMES.has(label)) outline.labels[field] = label;
    part[key] = await fieldOutline(label, arrays);
  }
  for (const [kind, parts] of Object.entries(outline.problem)) {
    const missing = Array.isArray(parts) ? parts.findIndex((part) => !part) : -1;
    if (missing >= 0) throw new FileError(`no array belongs to ${kind}[${missing}]; number the parts from 0`);
  }
  if (outline.labels['objective.b'] === 'q') allowFlatRows(outline.problem as Record<string, Part>);
  return outline;
}

function partAt({ problem }: Outline, kind: string, position: number | undefined, label: string): Part {
  const entry = (problem[kind] ??= position === undefined ? {} : []);
  if (!Array.isArray(entry) && position === undefined) return entry;
  if (Array.isArray(entry) && position !== undefined) return (entry[position] ??= {});
  throw new FileError(`${label}: either all arrays of ${kind} have a position, as in ${kind}[0].a, or none has`);
}

/** The layout looks at data only in a part with no rows, to see that it is empty. */
const withoutData = ({ shape }: NpyArray): Part[string] => ({ shape, data: [] });

async function fieldOutline(label: string, arrays: Map<string, NpyArray>): Promise<Part[string]> {
  const dense = arrays.get(label);
  const [indices, values, shape] = SPARSE_KEYS.map((key) => arrays.get(`${label}.${key}`));
  if (dense && (indices ?? values ?? shape)) throw new FileError(`${label} is given both dense and sparse`);
  if (dense) return withoutData(dense);
  if (!indices || !values || !shape) {
    const missing = SPARSE_KEYS.find((key) => !arrays.has(`${label}.${key}`));
    throw new FileError(`the array ${label}.${missing} is missing; a sparse matrix has indices, values and shape`);
  }
  if (shape.shape.length !== 1 || shape.shape[0] > 3) {
    throw new FileError(`${label}.shape: expected a list of the matrix's two or three lengths`);
  }
  return {
    indices: { shape: indices.shape, data: await indices.read() },
    values: withoutData(values),
    shape: Array.from(await shape.read()),
  };
}

/** qpsolvers takes a vector for a matrix of one row. */
function allowFlatRows(problem: Record<string, Part>): void {
  for (const part of ['inequality', 'equality']) {
    const { a, b } = problem[part] ?? {};
    if (a?.shape.length !== 1 || a.indices || b === undefined) continue;
    a.shape = a.shape[0] === 0 ? [0, problem.objective.b.shape.at(-1) ?? 0] : [1, ...a.shape];
    if (b.shape.length === 0) b.shape = [1];
  }
}
