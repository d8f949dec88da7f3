// Checks a call's new values, and copies them into the inputs.

import { copyNumbers } from '../engines/streams.js';
import { describe, isRecord, mismatch } from '../problem/errors.js';
import { numbersOf } from '../problem/field.js';
import type { FloatArray } from '../problem/types.js';
import type { Input } from './inputs.js';

export class ValueWriter {
  /** The call's values that have passed so far, and the arrays that they go to. */
  private readonly sources: FloatArray[];
  private readonly targets: FloatArray[];

  constructor(private readonly inputs: readonly Input[]) {
    this.sources = inputs.map(({ stream }) => stream.data);
    this.targets = [...this.sources];
  }

  /** Nothing is written unless all of the values pass. Typed arrays of reals take no allocation. */
  write(values: unknown): void {
    if (typeof values !== 'object' || values === null) refuseValues(values);
    const { inputs, sources, targets } = this;
    const given = values as Record<string, unknown>;
    let named = 0;
    for (const name in given) {
      const input = inputNamed(inputs, name, named, given);
      const from = numbersFor(input, given[name]);
      const to = input.stream.data;
      if (from.length !== to.length) refuseLength(name, to.length, from.length);
      sources[named] = from;
      targets[named++] = to;
    }
    if (named === 0 && !isRecord(values)) refuseValues(values);
    for (let k = 0; k < named; k++) copyNumbers(sources[k], targets[k]);
  }
}

function refuseLength(name: string, wanted: number, got: number): never {
  throw mismatch(`values['${name}']`, `${wanted} number${wanted === 1 ? '' : 's'}`, String(got));
}

function refuseValues(values: unknown): never {
  throw mismatch('values', "an object with an array for each field, such as { 'objective.b': b }", describe(values));
}

/** Names mostly come in the order of `vary`, so the search begins at `likely`. */
function inputNamed(inputs: readonly Input[], name: string, likely: number, values: unknown): Input {
  if (likely < inputs.length && inputs[likely].name === name) return inputs[likely];
  for (let k = 0; k < inputs.length; k++) if (inputs[k].name === name) return inputs[k];
  return refuseName(inputs, name, values);
}

function refuseName(inputs: readonly Input[], name: string, values: unknown): never {
  if (!isRecord(values)) refuseValues(values);
  const expected = `names among those of options.vary (${inputs.map((input) => input.name).join(', ')})`;
  throw mismatch('values', expected, JSON.stringify(name));
}

function numbersFor({ name, blank }: Input, value: unknown): FloatArray {
  if (value instanceof Float64Array || value instanceof Float32Array) return value;
  return numbersOf(value, `values['${name}']`, blank);
}
