// One problem of a JSON text, and what may stand beside its parts: an `id` and a `start`.

import { readProblem, type Batch } from '../../problem/batch.js';
import { InputError, isRecord, mismatch } from '../../problem/errors.js';
import { readStart, type WarmStart } from '../../problem/start.js';
import { LONGEST_ID } from '../limits.js';
import { fromQpsolvers, type Labelled } from '../qpsolvers.js';
import { printable } from '../text.js';
import { Digits } from './parse.js';

/** Nothing in it has been checked. */
export interface Item extends Labelled {
  start?: unknown;
}

/** Parts a value from its `id`, which comes back as JSON text. */
export function splitId(value: unknown): { rest: unknown; id?: string } {
  if (!isRecord(value) || value.id === undefined) return { rest: value };
  const { id, ...rest } = value;
  const text = toJson(id);
  if (text.length > LONGEST_ID) throw mismatch('id', `at most ${LONGEST_ID} characters`, String(text.length));
  return { rest, id: typeof id === 'number' ? text : printable(text) };
}

/** Of a value without its `id`. */
export function itemOf(value: unknown): Item {
  if (!isRecord(value) || value.start === undefined) return fromQpsolvers(value);
  const { start, ...problem } = value;
  // A loop that passes each answer on must outlive one bad line.
  const isError = isRecord(start) && typeof start.error === 'string';
  return { ...fromQpsolvers(problem), start: isError ? undefined : (start ?? undefined) };
}

export function checkItem({ problem, labels, start }: Item): { batch: Batch; start?: WarmStart } {
  const batch = readProblem(problem, labels);
  try {
    return { batch, start: readStart(start, batch) };
  } catch (error) {
    // Here it is no option of the call.
    throw error instanceof InputError ? new InputError(error.message.replace(/^options\./, '')) : error;
  }
}

/** As `JSON.stringify`, but every number keeps its digits. */
function toJson(value: unknown): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (value instanceof Digits) return value.text;
  if (Array.isArray(value)) return `[${value.map(toJson).join()}]`;
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${toJson(member)}`);
  return `{${members.join()}}`;
}
