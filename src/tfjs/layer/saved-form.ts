// A layer's config as `model.save` stores it. Every later release must read every version written here.
//
// On its way to a file a config passes through JSON, which has no infinity and no typed array, and TensorFlow.js
// changes the letter case of its keys and strings. So keys are camel case, strings are lower case without underscores,
// and numbers are plain lists, in which JSON keeps every digit of a float64.

import { describe, mismatch } from '../../problem/errors.js';
import { assemble, specOf, type FieldTable, type Patterns } from './fields.js';
import { PROJECTION, type LayerKind } from './kinds.js';
import type { Settings } from './settings.js';
import { switchedOff } from './weights.js';

/**
 * Version 1 is a projection that gives x alone, with the fields and options below. Its weights hold the infinities of a
 * learned limit, where those of version 2 hold zeros. A layer that fits version 1 is still saved in it.
 */
const NEWEST_VERSION = 2;

const FIRST_FIELDS = /^(quadratic\.(a|b|c|center)|(in)?equality\.[ab]|bounds\.\w+)$/;
const FIRST_OPTIONS = [
  'engine',
  'precision',
  'tolerance',
  'maxIterations',
  'threads',
  'method',
  'trace',
  'derivatives',
];

export interface SavedForm extends Pick<Settings, 'inputs' | 'learn' | 'onFailure' | 'solver'> {
  formatVersion: number;
  /** Absent where it is x alone. */
  outputs?: Settings['outputs'];
  /** A learned field has its first value here, and its present one among the weights. */
  fields: { name: string; shape: number[]; values: (number | string)[] }[];
  /** Each sparse field's indices, row-major, and its dense shape. `fields` has its values, unless they are an input. */
  patterns?: { name: string; shape: number[]; indices: number[] }[];
}

const SPELLINGS: Record<string, number> = { inf: Infinity, '-inf': -Infinity, nan: NaN };

const spell = (value: number): number | string =>
  Number.isFinite(value) ? value : Object.keys(SPELLINGS).find((word) => Object.is(SPELLINGS[word], value))!;

const givesOnlyX = ({ outputs }: Settings): boolean => outputs.join() === 'x';

function fitsFirstVersion(settings: Settings): boolean {
  const { kind, constants, patterns, inputs, learn, solver } = settings;
  return (
    kind === PROJECTION &&
    givesOnlyX(settings) &&
    patterns.size === 0 &&
    [...constants.keys(), ...inputs].every((label) => FIRST_FIELDS.test(specOf(label).name)) &&
    learn.every((label) => !switchedOff(label, constants.get(label)!.data).includes(1)) &&
    Object.keys(solver).every((key) => FIRST_OPTIONS.includes(key)) &&
    [undefined, 'default', 'paper'].includes(solver.method)
  );
}

export function toSavedForm(settings: Settings): SavedForm {
  const { constants, patterns, inputs, learn, outputs, onFailure, solver } = settings;
  const sparse = [...patterns].map(([name, { indices, shape }]) => ({
    name,
    shape: [...shape],
    indices: [...indices.data],
  }));
  return {
    formatVersion: fitsFirstVersion(settings) ? 1 : NEWEST_VERSION,
    fields: [...constants].map(([name, { data, shape }]) => ({
      name,
      shape: [...shape],
      values: Array.from(data, spell),
    })),
    ...(sparse.length > 0 && { patterns: sparse }),
    inputs: [...inputs],
    learn: [...learn],
    ...(!givesOnlyX(settings) && { outputs: [...outputs] }),
    onFailure,
    solver: { ...solver },
  };
}

/** The arguments of the layer that was saved. Other keys pass through. */
export function fromSavedForm({ formatVersion, fields, patterns = [], ...rest }: SavedForm, kind: LayerKind): object {
  if (formatVersion !== 1 && formatVersion !== NEWEST_VERSION) {
    const remedy =
      formatVersion > NEWEST_VERSION ? 'the model was saved by a later release of qpqc: upgrade' : undefined;
    throw mismatch(`saved ${kind.maker}`, `format version 1 or ${NEWEST_VERSION}`, describe(formatVersion), remedy);
  }
  const numbers = (values: (number | string)[]): Float64Array =>
    Float64Array.from(values, (value) => (typeof value === 'number' ? value : SPELLINGS[value]));
  const table: FieldTable = new Map(fields.map(({ name, shape, values }) => [name, { data: numbers(values), shape }]));
  const sparse: Patterns = new Map();
  for (const { name, shape, indices } of patterns) {
    const entries = indices.length / shape.length;
    sparse.set(name, { indices: { data: numbers(indices), shape: [entries, shape.length] }, shape });
    if (!table.has(name)) table.set(name, { data: new Float64Array(entries), shape: [entries] });
  }
  return { ...rest, [kind.argument]: assemble(table, sparse) };
}
