// Replaces a load by the value that was last stored at, or loaded from, the same place in straight code. V8 does not
// do this for Wasm memory, and small kernels would spend much of their time waiting for their own stores.

import type { Affine, Id, Statement } from '../program.js';

/** A value that has lain unused for more operations than this would be spilled, which costs more than a new load. */
const LONGEST_WAIT = 24;

export function forwardValues(block: readonly Statement[]): Statement[] {
  const known = new Known();
  const lastUsed = new Map<Id, number>();
  let operations = 0;
  return block.map((statement): Statement => {
    switch (statement.kind) {
      case 'let': {
        const { id, value } = statement;
        if (value.kind === 'lane') {
          operations++;
          for (const operand of value.operands) lastUsed.set(operand, operations);
        }
        if (value.kind !== 'load' || value.step) return statement;
        const from = known.get(value.at);
        if (from !== undefined && operations - lastUsed.get(from)! <= LONGEST_WAIT) {
          return { kind: 'variable', id, type: 'number', from };
        }
        known.set(value.at, id);
        lastUsed.set(id, operations);
        return statement;
      }
      case 'variable':
        return statement;
      case 'assign':
        known.forgetValue(statement.id);
        return statement;
      case 'store':
        if (statement.step) {
          known.clear();
          return statement;
        }
        known.forgetAliases(statement.at);
        known.set(statement.at, statement.from);
        lastUsed.set(statement.from, operations);
        return statement;
      case 'for':
        known.clear();
        return { ...statement, body: forwardValues(statement.body) };
      case 'while':
        known.clear();
        return { ...statement, head: forwardValues(statement.head), body: forwardValues(statement.body) };
      case 'if':
        known.clear();
        return { ...statement, body: forwardValues(statement.body), otherwise: forwardValues(statement.otherwise) };
      default:
        known.clear();
        return statement;
    }
  });
}

/** Values that equal entries of the work array. */
class Known {
  /** By a place's terms, then by its constant. Places with the same terms differ if their constants do. */
  private readonly places = new Map<string, Map<number, Id>>();
  private readonly values = new Set<Id>();

  get(at: Affine): Id | undefined {
    return this.places.get(keyOf(at))?.get(at.constant);
  }

  set(at: Affine, value: Id): void {
    const key = keyOf(at);
    this.places.set(key, (this.places.get(key) ?? new Map<number, Id>()).set(at.constant, value));
    this.values.add(value);
  }

  /** Forgets whatever a store at this place might overwrite under another name. */
  forgetAliases(at: Affine): void {
    const own = keyOf(at);
    for (const key of this.places.keys()) if (key !== own) this.places.delete(key);
  }

  forgetValue(value: Id): void {
    if (!this.values.delete(value)) return;
    for (const row of this.places.values()) row.forEach((held, constant) => held === value && row.delete(constant));
  }

  clear(): void {
    this.places.clear();
    this.values.clear();
  }
}

const keyOf = ({ terms }: Affine): string => (terms.length === 0 ? '' : terms.join());
