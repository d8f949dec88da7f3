import { shapeOf } from './field.js';
import { mapFields } from './map-fields.js';
import { isSparse } from './sparse.js';
import type { Field, ProblemInput } from './types.js';

/** The problem's parts and shapes, without its numbers. */
export function outlineOf<P extends ProblemInput>(problem: P): P {
  const blank = (value: unknown, label: string): Field => ({ data: [], shape: [...shapeOf(value, label)] });
  return mapFields(problem, (value, label) =>
    isSparse(value)
      ? { indices: structuredClone(value.indices), values: blank(value.values, label), shape: [...value.shape] }
      : blank(value, label),
  ) as P;
}
