// A kernel as data: what the language builds and what every printer reads.
//
// A program runs once for each group of instances, one instance a lane. A group is a SIMD register's worth on a CPU
// and a single instance on a GPU. Each lane has a private array of numbers, the work array, whose contents are
// arbitrary at first. Lanes past the end of the batch repeat its last instance.
//
// A solo program is for a batch of one. All lanes share one work array, and hold the same values, except within a loop
// that has been spread over them.

import type { Precision } from '../problem/types.js';

/** A number or a mask differs by lane. An index is a 32-bit integer common to all lanes. */
export type ValueType = 'number' | 'mask' | 'index';

/** A value's name, unique within its function. It is visible in the rest of its block, inner blocks included. */
export type Id = number;

/** An index as constant + sum of factor * value. The named values are never negative; they are in ascending order. */
export interface Affine {
  readonly constant: number;
  readonly terms: readonly (readonly [id: Id, factor: number])[];
}

/**
 * Operations on lane values. Each rounds once, to nearest, except that a target may or may not fuse `mulAdd` and
 * `mulSub`, so long as it always chooses alike. Nothing else may be fused or reordered.
 */
export const LANE_OPERATIONS = {
  neg: { takes: ['number'], gives: 'number' },
  abs: { takes: ['number'], gives: 'number' },
  sqrt: { takes: ['number'], gives: 'number' },
  /** To the nearest whole number, ties to even. Only used below 2^22 in size. */
  round: { takes: ['number'], gives: 'number' },
  /** The exponent field less its bias: floor(log2 |a|) for a normal number, and -1023 or -127 for zero. */
  exponent: { takes: ['number'], gives: 'number' },
  /** 2^a, for a whole number within the exponents of normal numbers. Anything else gives some value, and no trap. */
  exp2: { takes: ['number'], gives: 'number' },
  add: { takes: ['number', 'number'], gives: 'number' },
  sub: { takes: ['number', 'number'], gives: 'number' },
  mul: { takes: ['number', 'number'], gives: 'number' },
  div: { takes: ['number', 'number'], gives: 'number' },
  /** b < a ? b : a */
  min: { takes: ['number', 'number'], gives: 'number' },
  /** a < b ? b : a */
  max: { takes: ['number', 'number'], gives: 'number' },
  /** a + b * c */
  mulAdd: { takes: ['number', 'number', 'number'], gives: 'number' },
  /** a - b * c */
  mulSub: { takes: ['number', 'number', 'number'], gives: 'number' },
  /** a ? b : c */
  select: { takes: ['mask', 'number', 'number'], gives: 'number' },
  lt: { takes: ['number', 'number'], gives: 'mask' },
  le: { takes: ['number', 'number'], gives: 'mask' },
  eq: { takes: ['number', 'number'], gives: 'mask' },
  ne: { takes: ['number', 'number'], gives: 'mask' },
  /** Neither infinite nor NaN. A target that may assume such values away must test the bits. */
  isFinite: { takes: ['number'], gives: 'mask' },
  /** As for `isFinite`. */
  isNaN: { takes: ['number'], gives: 'mask' },
  not: { takes: ['mask'], gives: 'mask' },
  and: { takes: ['mask', 'mask'], gives: 'mask' },
  or: { takes: ['mask', 'mask'], gives: 'mask' },
  /** a && !b */
  andNot: { takes: ['mask', 'mask'], gives: 'mask' },
  /** 1 if any lane is set, else 0. */
  any: { takes: ['mask'], gives: 'index' },
  /** The largest lane. Every lane holds a whole number from 0 to 2^24. */
  largestLane: { takes: ['number'], gives: 'index' },
} as const satisfies Record<string, { takes: readonly ValueType[]; gives: ValueType }>;

export type LaneOperation = keyof typeof LANE_OPERATIONS;

/** `quotient` rounds down, and sees no negative operand. `less` gives 1 or 0. */
export type IndexOperation = 'product' | 'quotient' | 'less';

/** In a solo program, with a `step`, lane l has the place `at + l * step`. Without, a store takes the first lane. */
export interface Access {
  at: Affine;
  step?: number;
}

export type Expression =
  /** May be infinite or NaN, but such a constant is only ever selected, stored and written. */
  | { kind: 'number'; value: number }
  | { kind: 'mask'; value: boolean }
  | { kind: 'lane'; operation: LaneOperation; operands: readonly Id[] }
  | { kind: 'index'; operation: IndexOperation; left: Affine; right: Affine }
  | { kind: 'toNumber'; index: Affine }
  | ({ kind: 'load' } & Access)
  /** One number of a shared input that is in the program's precision, in every lane. */
  | ({ kind: 'uniform'; port: number } & Access)
  /** An index from such an input, whose bytes are read as 32-bit integers. None of those is negative. */
  | { kind: 'listed'; port: number; at: Affine }
  /** The run-time index `Program.sizes[slot]`. */
  | { kind: 'size'; slot: number }
  /** The run-time number `Program.settings[slot]`, in every lane. */
  | { kind: 'setting'; slot: number }
  /** The index 0 if the work array is as this program left it for another group of the same job, else 1. */
  | { kind: 'fresh' }
  /** Only in a solo program: each lane's own number, and the value of the lane whose number differs in this one bit. */
  | { kind: 'laneNumber' }
  | { kind: 'exchange'; from: Id; distance: number };

/** Moves `count` numbers between `work[at + k]` and the port's `data[instance * stride + offset + k]`. */
export interface Transfer {
  port: number;
  stride: Affine;
  offset: Affine;
  count: Affine;
  at: Affine;
}

/**
 * Copies `count` numbers between `work[at + k]` and `work[table + row * pitch + k]`, where each lane has its own
 * `row`: a whole number that keeps it within the work array. The two ranges never overlap.
 */
export interface Lookup {
  /** If a `gather` has this, its table lies in that input, as for `uniform`, and not in the work array. */
  port?: number;
  table: Affine;
  row: Id;
  pitch: Affine;
  count: Affine;
  at: Affine;
}

/**
 * Fills `count` numbers from `work[at]` with a weighted sum of a table's rows. The table lies in an input, as for
 * `uniform`. Each lane has its own terms: `work[terms]` is how many, and a row and its weight follow for each. The sum is
 * taken from 0 in that order, by `mulAdd`. A target can so vectorise along the rows, and no lane waits for another.
 * The terms' rows are arbitrary afterwards.
 */
export interface Combination {
  port: number;
  table: Affine;
  pitch: Affine;
  terms: Affine;
  count: Affine;
  at: Affine;
}

export type Statement =
  | { kind: 'let'; id: Id; type: ValueType; value: Expression }
  /** Declares a variable, which is a number or a mask. Only variables are assigned to. */
  | { kind: 'variable'; id: Id; type: ValueType; from: Id }
  | { kind: 'assign'; id: Id; from: Id }
  | ({ kind: 'store'; from: Id } & Access)
  /** for (id = from; id < to; id += step), with a positive step. `to` may be negative. */
  | { kind: 'for'; id: Id; from: Affine; to: Affine; step: number; body: Statement[] }
  /** for (;;) { head; if (condition == 0) break; body }. What `head` names is visible in `body`. */
  | { kind: 'while'; head: Statement[]; condition: Affine; body: Statement[] }
  | { kind: 'if'; condition: Affine; body: Statement[]; otherwise: Statement[] }
  | { kind: 'call'; routine: number; operands: readonly Affine[] }
  | ({ kind: 'read' | 'write' } & Transfer)
  /** `gather` copies from the table, and `scatter` to it. */
  | ({ kind: 'gather' | 'scatter' } & Lookup)
  | ({ kind: 'combine' } & Combination);

/** A function. It takes indices, and passes everything else through the work array. */
export interface Routine {
  /** A unique identifier of ASCII letters and digits. */
  name: string;
  parameters: readonly Id[];
  body: Statement[];
}

/** An array outside the kernel. Only outputs may be `int32`: a lane's whole number is converted when written. */
export interface Port {
  name: string;
  type: 'real' | 'int32';
}

/** Far longer than any vector of a program with `regions`. */
export const REGION_SPACING = 2 ** 22;

export interface Program {
  precision: Precision;
  /** A routine calls only earlier ones. The last is the entry, and has no parameters. */
  routines: Routine[];
  /** `read` names one of these by position. A job may lack a port, and the program then leaves it alone. */
  inputs: Port[];
  outputs: Port[];
  /** The names of the run-time indices and numbers, by slot. */
  sizes: string[];
  settings: string[];
  /**
   * If this is given, the work array has gaps, so that each place tells its vector: the cells come first, and the kth
   * vector has this length and starts at (k + 1) * `REGION_SPACING`. A target must give them homes before it prints.
   */
  regions?: number[];
  /** The lanes of a solo program. It has no `gather`, `scatter` or `combine`. */
  solo?: number;
}
