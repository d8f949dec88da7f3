// Gives a routine's scratch vectors their places, which are fixed, so that a specialised program sees constants.
//
// Nothing recurses, so a vector can lie just above all that is used while it lives. That is known only when its scope
// ends. Until then a placeholder stands for its place.

import type { Affine, Id, Statement } from './program.js';

/** Room for a few vectors of one length. */
export interface Pool {
  name: string;
  capacity: number;
}

/** How many of each pool's lowest places a routine may overwrite. */
export type ScratchNeeds = ReadonlyMap<Pool, number>;

interface Loan {
  pool: Pool;
  placeholder: Id;
  /** The lowest place that nothing has used while it lived. */
  place: number;
  /** The index that stands for `offset` plus a place. */
  locate(offset: Affine, place: number): Affine;
}

export class ScratchLedger {
  readonly needs = new Map<Pool, number>();
  private readonly live: Loan[] = [];
  private readonly ended = new Map<Id, Loan>();

  /** What is borrowed during `body` is given back at its end. */
  scope<Result>(body: () => Result): Result {
    const outer = this.live.length;
    const result = body();
    while (this.live.length > outer) {
      const loan = this.live.pop()!;
      const { pool, place } = loan;
      if (place >= pool.capacity) throw new Error(`the kernel needs over ${pool.capacity} of the ${pool.name}`);
      this.ended.set(loan.placeholder, loan);
      this.use(pool, place + 1);
    }
    return result;
  }

  borrow(pool: Pool, placeholder: Id, locate: Loan['locate']): void {
    this.live.push({ pool, placeholder, locate, place: 0 });
  }

  /** Notes that the pool's lowest places are overwritten now. */
  use(pool: Pool, places: number): void {
    this.needs.set(pool, Math.max(places, this.needs.get(pool) ?? 0));
    for (const loan of this.live) if (loan.pool === pool) loan.place = Math.max(loan.place, places);
  }

  /** Replaces the placeholders in the routine's statements. */
  settle(block: readonly Statement[]): void {
    if (this.ended.size === 0) return;
    for (const statement of block) {
      switch (statement.kind) {
        case 'let':
          if (statement.value.kind === 'load') statement.value.at = this.located(statement.value.at);
          break;
        case 'gather':
        case 'scatter':
          statement.table = this.located(statement.table);
          statement.at = this.located(statement.at);
          break;
        case 'combine':
          statement.terms = this.located(statement.terms);
          statement.at = this.located(statement.at);
          break;
        case 'store':
        case 'read':
        case 'write':
          statement.at = this.located(statement.at);
          break;
        case 'call':
          statement.operands = statement.operands.map((operand) => this.located(operand));
          break;
        case 'for':
          this.settle(statement.body);
          break;
        case 'while':
          this.settle([...statement.head, ...statement.body]);
          break;
        case 'if':
          this.settle([...statement.body, ...statement.otherwise]);
      }
    }
  }

  private located(at: Affine): Affine {
    const term = at.terms.find(([id]) => this.ended.has(id));
    if (!term) return at;
    const { locate, place } = this.ended.get(term[0])!;
    return locate({ constant: at.constant, terms: at.terms.filter((other) => other !== term) }, place);
  }
}
