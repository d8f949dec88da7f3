// The three kinds of value. Using one emits a statement. A value belongs to the routine and block that made it.

import type { Precision } from '../problem/types.js';
import { builder } from './builder.js';
import { LANE_OPERATIONS, type Affine, type Id, type IndexOperation, type LaneOperation } from './program.js';

export type NumLike = Num | number;
export type IndexLike = Index | number;

function apply(operation: LaneOperation, ...operands: Id[]): Id {
  return builder().define(LANE_OPERATIONS[operation].gives, { kind: 'lane', operation, operands });
}

export function num(value: NumLike): Num {
  if (typeof value !== 'number') return value;
  return new Num(
    builder().defineOnce(Object.is(value, -0) ? '-0' : value, 'number', () => ({ kind: 'number', value })),
  );
}

export function mask(value: Mask | boolean): Mask {
  return typeof value === 'boolean' ? new Mask(builder().define('mask', { kind: 'mask', value })) : value;
}

export const index = (value: IndexLike): Index => (typeof value === 'number' ? new Index(value, []) : value);

/** A number in each lane. */
export class Num {
  constructor(readonly id: Id) {}

  add(other: NumLike): Num {
    return new Num(apply('add', this.id, num(other).id));
  }
  sub(other: NumLike): Num {
    return new Num(apply('sub', this.id, num(other).id));
  }
  mul(other: NumLike): Num {
    return new Num(apply('mul', this.id, num(other).id));
  }
  div(other: NumLike): Num {
    return new Num(apply('div', this.id, num(other).id));
  }
  min(other: NumLike): Num {
    return new Num(apply('min', this.id, num(other).id));
  }
  max(other: NumLike): Num {
    return new Num(apply('max', this.id, num(other).id));
  }
  /** this + a * b */
  mulAdd(a: NumLike, b: NumLike): Num {
    return new Num(apply('mulAdd', this.id, num(a).id, num(b).id));
  }
  /** this - a * b */
  mulSub(a: NumLike, b: NumLike): Num {
    return new Num(apply('mulSub', this.id, num(a).id, num(b).id));
  }
  neg(): Num {
    return new Num(apply('neg', this.id));
  }
  abs(): Num {
    return new Num(apply('abs', this.id));
  }
  sqrt(): Num {
    return new Num(apply('sqrt', this.id));
  }
  round(): Num {
    return new Num(apply('round', this.id));
  }
  exponent(): Num {
    return new Num(apply('exponent', this.id));
  }
  exp2(): Num {
    return new Num(apply('exp2', this.id));
  }
  lt(other: NumLike): Mask {
    return new Mask(apply('lt', this.id, num(other).id));
  }
  le(other: NumLike): Mask {
    return new Mask(apply('le', this.id, num(other).id));
  }
  gt(other: NumLike): Mask {
    return num(other).lt(this);
  }
  ge(other: NumLike): Mask {
    return num(other).le(this);
  }
  eq(other: NumLike): Mask {
    return new Mask(apply('eq', this.id, num(other).id));
  }
  ne(other: NumLike): Mask {
    return new Mask(apply('ne', this.id, num(other).id));
  }
  isFinite(): Mask {
    return new Mask(apply('isFinite', this.id));
  }
  isNaN(): Mask {
    return new Mask(apply('isNaN', this.id));
  }
  /** The largest of the lanes, which must all hold small whole numbers that are not negative. */
  largestLane(): Index {
    return Index.named(apply('largestLane', this.id));
  }
}

/** A truth value in each lane. */
export class Mask {
  constructor(readonly id: Id) {}

  and(other: Mask): Mask {
    return new Mask(apply('and', this.id, other.id));
  }
  or(other: Mask): Mask {
    return new Mask(apply('or', this.id, other.id));
  }
  andNot(other: Mask): Mask {
    return new Mask(apply('andNot', this.id, other.id));
  }
  not(): Mask {
    return new Mask(apply('not', this.id));
  }
  select(ifSet: NumLike, otherwise: NumLike): Num {
    return new Num(apply('select', this.id, num(ifSet).id, num(otherwise).id));
  }
  any(): Index {
    return Index.named(apply('any', this.id));
  }
}

/** Merges two ascending lists of terms. */
function addTerms(left: Affine['terms'], right: Affine['terms']): Affine['terms'] {
  if (left.length === 0 || right.length === 0) return left.length === 0 ? right : left;
  const sum: Affine['terms'][number][] = [];
  let i = 0;
  let j = 0;
  while (i < left.length || j < right.length) {
    const order = (i < left.length ? left[i][0] : Infinity) - (j < right.length ? right[j][0] : Infinity);
    const term = order < 0 ? left[i++] : order > 0 ? right[j++] : ([left[i][0], left[i++][1] + right[j++][1]] as const);
    if (term[1] !== 0) sum.push(term);
  }
  return sum;
}

/** An integer common to all lanes. Sums and constant multiples are folded, and emit nothing. */
export class Index implements Affine {
  constructor(
    readonly constant: number,
    readonly terms: Affine['terms'],
  ) {}

  static named(id: Id): Index {
    return new Index(0, [[id, 1]]);
  }

  /** Its value, if that is known while the program is built. */
  get known(): number | undefined {
    return this.terms.length === 0 ? this.constant : undefined;
  }

  add(other: IndexLike): Index {
    if (typeof other === 'number') return new Index(this.constant + other, this.terms);
    return new Index(this.constant + other.constant, addTerms(this.terms, other.terms));
  }
  sub(other: IndexLike): Index {
    return this.add(index(other).mul(-1));
  }
  /** A product of two run-time indices must not be negative. */
  mul(other: IndexLike): Index {
    const factor = index(other).known;
    if (factor === undefined) return this.known === undefined ? this.combine('product', other) : index(other).mul(this);
    if (factor === 0) return index(0);
    const terms = this.terms.map((term) => [term[0], term[1] * factor] as const);
    return new Index(this.constant * factor + 0, terms);
  }
  /** Rounds down. The index must not be negative. */
  div(divisor: number): Index {
    return this.known === undefined ? this.combine('quotient', divisor) : index(Math.floor(this.known / divisor));
  }
  /** 1 if this is less than the other, else 0. */
  lt(other: IndexLike): Index {
    const difference = this.sub(other).known;
    return difference === undefined ? this.combine('less', other) : index(Number(difference < 0));
  }
  /** For an index that is 0 or 1: the other one. */
  not(): Index {
    return index(1).sub(this);
  }
  toNumber(): Num {
    return this.known === undefined
      ? new Num(builder().define('number', { kind: 'toNumber', index: this }))
      : num(this.known);
  }

  private combine(operation: IndexOperation, other: IndexLike): Index {
    const right = index(other);
    const key = `${operation} ${this.constant} ${this.terms} ${right.constant} ${right.terms}`;
    return Index.named(builder().defineOnce(key, 'index', () => ({ kind: 'index', operation, left: this, right })));
  }
}

/** 1 if any of these indices, which are never negative, is not 0. Else 0. */
export function anyOf(...indices: Index[]): Index {
  return indices.some((one) => one.known)
    ? index(1)
    : index(0).lt(indices.reduce((sum, one) => sum.add(one), index(0)));
}

/** A number that can be assigned to. An operation on it sees the value that it holds at that point. */
export class Variable extends Num {
  constructor(initial: NumLike) {
    const from = num(initial).id;
    super(builder().newId());
    builder().emit({ kind: 'variable', id: this.id, type: 'number', from });
  }
  set(value: NumLike): void {
    builder().emit({ kind: 'assign', id: this.id, from: num(value).id });
  }
  setWhere(lanes: Mask, value: NumLike): void {
    this.set(lanes.select(value, this));
  }
  addProduct(a: NumLike, b: NumLike): void {
    this.set(this.mulAdd(a, b));
  }
  subProduct(a: NumLike, b: NumLike): void {
    this.set(this.mulSub(a, b));
  }
  raiseTo(value: NumLike): void {
    this.set(this.max(value));
  }
}

export class MaskVariable extends Mask {
  constructor(initial: Mask | boolean) {
    const from = mask(initial).id;
    super(builder().newId());
    builder().emit({ kind: 'variable', id: this.id, type: 'mask', from });
  }
  set(value: Mask | boolean): void {
    builder().emit({ kind: 'assign', id: this.id, from: mask(value).id });
  }
  /** Keeps only the lanes where the condition holds. */
  require(condition: Mask): void {
    this.set(this.and(condition));
  }
}

export const variable = (initial: NumLike): Variable => new Variable(initial);
export const maskVariable = (initial: Mask | boolean): MaskVariable => new MaskVariable(initial);

/** The precision of the program that is being built. */
export const precision = (): Precision => builder().options.precision;

/** A named size of the job: a constant in a specialised program, else given at run time. */
export function size(name: string): Index {
  const { sizes, switches } = builder().options;
  if (switches && name in switches) return index(switches[name]);
  if (!sizes) {
    return Index.named(
      builder().defineOnce(name, 'index', () => ({ kind: 'size', slot: builder().slot('sizes', name) })),
    );
  }
  if (sizes[name] === undefined) throw new Error(`the kernel has no size named ${name}`);
  return index(sizes[name]);
}

/** A named number of the job, given at run time. */
export function setting(name: string): Num {
  return new Num(builder().define('number', { kind: 'setting', slot: builder().slot('settings', name) }));
}

/** 0 if the work array still holds what this program left there for earlier instances of the same job, else 1. */
export function isFresh(): Index {
  return Index.named(builder().define('index', { kind: 'fresh' }));
}
