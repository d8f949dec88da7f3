// A layer holds its problem as a flat table of fields, by labels such as `bounds.lower` or `quadratic[1].a`.
// Of a sparse field the table has the values, which may be learned or be an input like any other field.

import { withoutPosition } from '../../problem/map-fields.js';
import { describe, mismatch, readRecord } from '../../problem/errors.js';
import { readField, sameShape, shapeOf } from '../../problem/field.js';
import { blankIn, FIELD_NAMES, FIELD_SPECS, isListable, type FieldName, type FieldSpec } from '../../problem/parts.js';
import { isSparse } from '../../problem/sparse.js';
import type { ProblemInput, Shaped } from '../../problem/types.js';
import { onHost } from '../tensors.js';
import type { LayerKind } from './kinds.js';

export type FieldTable<Value = Shaped<Float64Array>> = Map<string, Value>;

/** What stays fixed of each sparse field. */
export interface Pattern {
  indices: Shaped<Float64Array>;
  shape: number[];
}

export type Patterns = FieldTable<Pattern>;

const LISTED_PART = /^(quadratic|inequality|equality|cone)\[(?:0|[1-9]\d{0,3})\]/;

export const partOf = (label: string): string => label.slice(0, label.indexOf('.'));

export const specOf = (label: string): FieldSpec => FIELD_SPECS[withoutPosition(label) as FieldName];

const namesIn = ({ parts }: LayerKind): string[] => FIELD_NAMES.filter((name) => parts.includes(specOf(name).part));

/** Copies of the fields, so that the caller may change or dispose of the originals. */
export function tabulate(
  given: unknown,
  kind: LayerKind,
  inputs: readonly string[],
): { constants: FieldTable; patterns: Patterns } {
  const constants: FieldTable = new Map();
  const patterns: Patterns = new Map();
  for (const [part, entry] of Object.entries(readRecord(given, kind.argument, kind.parts))) {
    if (entry === undefined || (entry === null && part === 'bounds')) continue;
    const keys = FIELD_NAMES.filter((name) => partOf(name) === part).map((name) => name.slice(part.length + 1));
    const listed = isListable(part) && Array.isArray(entry);
    (listed ? entry : [entry]).forEach((one: unknown, position: number) => {
      const partLabel = listed ? `${part}[${position}]` : part;
      const record = readRecord(one, partLabel, keys);
      const hasLower = record.lower !== undefined || inputs.includes(`${partLabel}.lower`);
      for (const [key, value] of Object.entries(record)) {
        if (value === undefined) continue;
        const label = `${partLabel}.${key}`;
        const blank = blankIn(FIELD_SPECS[`${part}.${key}` as FieldName], hasLower);
        if (!isSparse(value)) {
          constants.set(label, copyOf(value, label, blank));
          continue;
        }
        const { indices, values } = readRecord(value, label, ['indices', 'values', 'shape']);
        patterns.set(label, { indices: copyOf(indices, `${label}.indices`), shape: [...shapeOf(value, label)] });
        if (!inputs.includes(label)) constants.set(label, copyOf(values, `${label}.values`, blank));
      }
    });
  }
  return { constants, patterns };
}

function copyOf(value: unknown, label: string, blank?: number): Shaped<Float64Array> {
  const { data, shape } = readField(onHost(value, label), label, blank);
  return { data: Float64Array.from(data), shape };
}

/** `[]` stands for no rows in a field of any rank, which the shape [0] does not. */
const reopened = <Value extends Pick<Shaped, 'shape'>>(field: Value): Value | [] =>
  sameShape(field.shape, [0]) ? [] : field;

export function assemble<Value extends Pick<Shaped, 'shape'>>(
  fields: Iterable<readonly [string, Value]>,
  patterns: Patterns,
): Partial<ProblemInput<Value>> {
  const parts: Record<string, object> = {};
  for (const [label, value] of fields) {
    const [, part, position, key] = /^(\w+)(?:\[(\d+)\])?\.(\w+)$/.exec(label)!;
    const entry = (parts[part] ??= position === undefined ? {} : []);
    while (Array.isArray(entry) && entry.length <= Number(position)) entry.push({});
    const pattern = patterns.get(label);
    const field = pattern ? { indices: pattern.indices, values: value, shape: pattern.shape } : reopened(value);
    Object.assign(Array.isArray(entry) ? entry[Number(position)] : entry, { [key]: field });
  }
  return parts;
}

function readNames(names: unknown, option: string, kind: LayerKind): string[] {
  const allowed = namesIn(kind);
  const list: unknown = typeof names === 'string' ? [names] : (names ?? []);
  if (!Array.isArray(list)) throw mismatch(option, 'a list of names of fields', describe(names));
  list.forEach((name: unknown, position) => {
    const known = typeof name === 'string' && allowed.includes(name.replace(LISTED_PART, '$1'));
    if (!known) throw mismatch(option, `names among ${allowed.join(', ')}`, describe(name));
    if (list.indexOf(name) < position) throw mismatch(option, 'each field once', `${describe(name)} twice`);
  });
  return [...list];
}

/** The labels of the fields that come with each sample, in the order of the layer's inputs. */
export const readInputs = (names: unknown, kind: LayerKind): string[] => readNames(names, 'inputs', kind);

/** The parts of one kind are either a list or not, in the constants and the inputs alike. */
export function checkNaming(inputs: readonly string[], constants: FieldTable): void {
  const labels = [...constants.keys(), ...inputs];
  for (const kind of new Set(labels.map((label) => specOf(label).part))) {
    const [plain, listed] = [`${kind}.`, `${kind}[`].map((start) => labels.find((one) => one.startsWith(start)));
    if (!plain || !listed) continue;
    const key = kind === 'quadratic' || kind === 'cone' ? 'c' : 'b';
    const remedy = `name a field of a list of parts by its place, as in '${kind}[0].${key}', and of one part as '${kind}.${key}'`;
    throw mismatch('inputs', `one way to name the ${kind} parts`, `${plain} and ${listed}`, remedy);
  }
}

/** The learned fields' labels, in the order of the weights. `quadratic.c` names that field of every part. */
export function readLearned(names: unknown, constants: FieldTable, kind: LayerKind): string[] {
  const learned = readNames(names, 'learn', kind).flatMap((name) => {
    const labels = [...constants.keys()].filter((label) => label === name || withoutPosition(label) === name);
    if (labels.length > 0) return labels;
    const remedy = `give its first value in \`${kind.argument}\`, and leave it out of \`inputs\``;
    throw mismatch('learn', 'fields that have a constant value', describe(name), remedy);
  });
  return [...new Set(learned)];
}
