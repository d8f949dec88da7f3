/** A mistake in the call itself, as opposed to a fault of an engine. Its message names the field. */
export class InputError extends Error {
  override name = 'InputError';
}

/** An engine that cannot run here. Its message says what to install. */
export class EngineUnavailableError extends Error {
  override name = 'EngineUnavailableError';
}

export const showShape = (shape: readonly (number | string)[]): string => `[${shape.join(',')}]`;

/** A short description of a value, for the "got ..." of a message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') return `the string ${JSON.stringify(value.slice(0, 40))}`;
  if (typeof value === 'bigint') return `the bigint ${value}`;
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return `an array of length ${value.length}`;
  if (ArrayBuffer.isView(value)) return `${value.constructor.name[0] === 'I' ? 'an' : 'a'} ${value.constructor.name}`;
  if (typeof value !== 'object' || value === null) return String(value);
  return isRecord(value) ? 'an object' : `a ${tagOf(value)}`;
}

export function mismatch(name: string, expected: string, got: string, remedy?: string): InputError {
  return new InputError(`${name}: expected ${expected}, got ${got}${remedy ? `; ${remedy}` : ''}`);
}

const tagOf = (value: object): unknown => (value as Record<symbol, unknown>)[Symbol.toStringTag];

/** These keep their contents out of their keys. Read as records they are empty, and constraints would vanish. */
const CONTAINERS: readonly unknown[] = ['Promise', 'Map', 'Set', 'ArrayBuffer'];

export function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || ArrayBuffer.isView(value)) return false;
  const tag = tagOf(value);
  return tag === undefined || !CONTAINERS.includes(tag);
}

/** The value as an object, which may have only the given keys. */
export function readRecord(value: unknown, name: string, keys: readonly string[]): Record<string, unknown> {
  if (!isRecord(value)) throw mismatch(name, `an object with keys among ${keys.join(', ')}`, describe(value));
  for (const key in value) {
    if (isAmong(key, keys)) continue;
    const near = keys.find((known) => looksLike(key, known));
    const got = `the unknown key ${JSON.stringify(key)}`;
    throw mismatch(name, `keys among ${keys.join(', ')}`, got, near && `did you mean "${near}"?`);
  }
  return value;
}

/** On lists this short, a loop is quicker than `includes`. */
function isAmong(key: string, keys: readonly string[]): boolean {
  for (let k = 0; k < keys.length; k++) if (keys[k] === key) return true;
  return false;
}

function looksLike(typed: string, known: string): boolean {
  const stem = (word: string): string => word.toLowerCase().replaceAll('_', '').slice(0, 4);
  return stem(typed) === stem(known) || (typed.length > 2 && known.startsWith(typed));
}
