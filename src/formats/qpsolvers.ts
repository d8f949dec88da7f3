// The names that qpsolvers gives a QP's arrays.

import { InputError, isRecord } from '../problem/errors.js';
import { FIELD_SPECS, type FieldName } from '../problem/parts.js';

export const QPSOLVERS_NAMES = new Map<string, FieldName>([
  ['P', 'objective.a'],
  ['q', 'objective.b'],
  ['G', 'inequality.a'],
  ['h', 'inequality.b'],
  ['A', 'equality.a'],
  ['b', 'equality.b'],
  ['lb', 'bounds.lower'],
  ['ub', 'bounds.upper'],
]);

/** A problem, and what to call its fields in messages. */
export interface Labelled {
  problem: unknown;
  labels?: Partial<Record<FieldName, string>>;
}

function hasSuchNames(value: Record<string, unknown>): boolean {
  for (const key in value) if (QPSOLVERS_NAMES.has(key)) return true;
  return false;
}

/** Moves each such key of a JSON object into its part. A null, which is Python's None, is an absent field. */
export function fromQpsolvers(value: unknown): Labelled {
  if (!isRecord(value) || !hasSuchNames(value)) return { problem: value };
  const problem = Object.fromEntries(Object.entries(value).filter(([key]) => !QPSOLVERS_NAMES.has(key)));
  const labels: Labelled['labels'] = {};
  for (const [label, field] of QPSOLVERS_NAMES) {
    if (value[label] === undefined || value[label] === null) continue;
    const { part, key } = FIELD_SPECS[field];
    const others = problem[part] ?? {};
    if (!isRecord(others)) throw new InputError(`${label}: it is ${field}, so ${part} must be one object beside it`);
    if (others[key] !== undefined) throw new InputError(`${label}: it is the same field as ${field}`);
    problem[part] = { ...others, [key]: value[label] };
    labels[field] = label;
  }
  if (labels['inequality.a']) problem.inequality = withRows(problem.inequality as Record<string, unknown>);
  if (labels['equality.a']) problem.equality = withRows(problem.equality as Record<string, unknown>);
  return { problem, labels };
}

/** qpsolvers takes a vector for a matrix of one row, and a number for its limit. */
function withRows(part: Record<string, unknown>): Record<string, unknown> {
  const { a, b } = part;
  if (!Array.isArray(a) || typeof a[0] !== 'number') return part;
  return { ...part, a: [a], b: typeof b === 'number' ? [b] : b };
}
