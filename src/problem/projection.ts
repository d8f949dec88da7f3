import { isRecord, mismatch, readRecord, showShape } from './errors.js';
import { numbersOf, shapeOf, sizeOf } from './field.js';
import { MOST_DENSE_VARIABLES, MOST_VARIABLES, PART_NAMES, type FieldName } from './layout.js';
import { mapFields, withoutPosition } from './map-fields.js';
import { FIELD_SPECS } from './parts.js';
import { carve } from './slab.js';
import { isSparse } from './sparse.js';
import type { ConstraintsInput, ProblemInput, Shaped } from './types.js';

/** In messages about a projection, the objective's centre goes by the name that the caller knows. */
export const PROJECTION_LABELS: Partial<Record<FieldName, string>> = { 'objective.center': 'points' };

const CONSTRAINT_PARTS = PART_NAMES.filter((part) => part !== 'objective');

/** Minimise half the squared distance to the points. As centres, the points keep their digits, however far away. */
export function projectionProblem<F>(points: F, constraints: ConstraintsInput<F>): ProblemInput<F | Shaped> {
  readRecord(constraints, 'constraints', CONSTRAINT_PARTS);
  const shape = shapeOf(points, 'points');
  const n = shape.at(-1) ?? 0;
  if (n < 1 || n > MOST_VARIABLES) {
    throw mismatch('points', `shape [...,n], with n from 1 to ${MOST_VARIABLES}`, showShape(shape));
  }
  if (n > MOST_DENSE_VARIABLES) {
    return { objective: { diagonal: { data: carve(n).fill(1), shape: [n] }, center: points }, ...constraints };
  }
  const identity = carve(n * n);
  for (let i = 0; i < n; i++) identity[i * n + i] = 1;
  const objective = {
    a: { data: identity, shape: [n, n] },
    b: { data: carve(n), shape: [n] },
    center: points,
  };
  return { objective, ...constraints };
}

/** Gives a field another shape, in which its first `merged` axes are one. */
export type Merge = (field: unknown, shape: number[], merged: number, label: string) => unknown;

export const mergeArray: Merge = (field, shape, merged, label) => {
  // This refuses a ragged array. A nested one stays nested, because what a null means depends on its field.
  numbersOf(field, label);
  return Array.isArray(field) ? field.flat(merged - 1) : { data: (field as Shaped).data, shape };
};

/** The problem and the start, with one batch axis in each field that has all of the points' leading axes. */
export function mergeLeadingAxes(leading: number[], problem: unknown, start: unknown, merge: Merge): unknown[] {
  const merged = (field: unknown, rank: number | undefined, label: string): unknown => {
    const shape = shapeOf(field, label);
    const own = shape.slice(leading.length);
    const hasAll = own.length === rank && leading.every((length, axis) => shape[axis] === length);
    return hasAll ? merge(field, [sizeOf(leading), ...own], leading.length, label) : field;
  };
  const inProblem = mapFields(problem, (field, path) => {
    const label = PROJECTION_LABELS[path as FieldName] ?? path;
    return isSparse(field)
      ? { ...field, values: merged(field.values, 1, label) }
      : merged(field, FIELD_SPECS[withoutPosition(path) as FieldName]?.axes.length, label);
  });
  if (!start) return [inProblem];
  const inVector = (field: unknown, rank = 1): unknown =>
    typeof field === 'object' ? merged(field, rank, 'options.start') : field;
  const { x, status, multipliers } = start as Record<string, unknown>;
  const byKind = isRecord(multipliers) && !('shape' in multipliers);
  const kinds = byKind ? Object.entries(multipliers).map(([kind, field]) => [kind, inVector(field)]) : undefined;
  return [
    inProblem,
    {
      ...start,
      x: inVector(x),
      ...(status !== undefined && { status: inVector(status, 0) }),
      multipliers: kinds ? Object.fromEntries(kinds) : inVector(multipliers),
    },
  ];
}
