// The constant arrays of an exported source. Equal ones are printed once.

import { realLiteral } from '../kernel/c-style/c-family.js';
import type { Precision } from '../problem/types.js';
import { identifierOf } from './names.js';

const LINE_LENGTH = 116;

/** A list for an initialiser, in lines of bounded length. */
export function listOf(words: readonly string[]): string {
  const lines = [''];
  for (const word of words) {
    if (lines[lines.length - 1].length + word.length > LINE_LENGTH) lines.push('');
    lines[lines.length - 1] += ` ${word},`;
  }
  return lines.length === 1 ? `{${lines[0].slice(1, -1)}}` : `{\n ${lines.join('\n ')}\n}`;
}

export const realsOf = (numbers: ArrayLike<number>, precision: Precision): string[] =>
  Array.from(numbers, (value) => (Object.is(value, 0) ? '0' : realLiteral(value, precision)));

export class Constants {
  private readonly names = new Map<string, string>();
  private declarations: string[] = [];

  constructor(private readonly precision: Precision) {}

  /** Each gives the array's name. */
  reals(label: string, numbers: ArrayLike<number>): string {
    return this.declare('Real', label, realsOf(numbers, this.precision));
  }
  wholes(label: string, numbers: ArrayLike<number>): string {
    return this.declare('int', label, Array.from(numbers, String));
  }

  /** The declarations that have been added since the last call. */
  take(): string {
    const text = this.declarations.join('\n');
    this.declarations = [];
    return text;
  }

  private declare(type: string, label: string, words: string[]): string {
    // C has no empty arrays.
    const list = listOf(words.length > 0 ? words : ['0']);
    const known = this.names.get(type + list);
    if (known) return known;
    const name = `${identifierOf(label)}_${this.names.size}`;
    this.names.set(type + list, name);
    this.declarations.push(`static const ${type} ${name}[] = ${list};`);
    return name;
  }
}
