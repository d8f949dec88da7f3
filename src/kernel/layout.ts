// Lays out the work array. Whatever owns storage reserves it here, on the host, and the kernel sees the places as sizes.

import { builder } from './builder.js';
import { Cell, Flag, presenceName, strideName, Vector } from './memory.js';
import { PASSING_CELLS } from './routine.js';
import type { Pool } from './scratch-ledger.js';
import { index, Index, size } from './values.js';

/** The stride of each port of a job: 0 if it is shared, and undefined if the job lacks it. */
export type Strides = Readonly<Record<string, number | undefined>>;

/** Vectors of one length, for a few at a time to borrow. */
export class Scratch implements Pool {
  constructor(
    readonly name: string,
    readonly capacity: number,
    private readonly first: Vector,
  ) {}

  /** A vector of garbage, until the end of the routine, loop body, branch or `scoped` that takes it. */
  take(): Vector {
    const { at, length } = this.first;
    const placeholder = builder().newId();
    builder().scratch.borrow(this, placeholder, ({ constant, terms }, place) =>
      new Index(constant, terms).add(at).add(length.mul(place)),
    );
    return new Vector(Index.named(placeholder), length);
  }

  takeMany(count: number): Vector[] {
    return Array.from({ length: count }, () => this.take());
  }
}

/**
 * Names are unique within a layout. One program with run-time sizes serves all layouts that reserve the same names in
 * the same order.
 */
export class WorkLayout {
  private readonly named: Record<string, number> = {};
  private readonly offsets: Record<string, number> = {};
  private cells = PASSING_CELLS;
  private numbers = 0;

  constructor(strides: Strides = {}) {
    for (const port in strides) {
      this.named[presenceName(port)] = Number(strides[port] !== undefined);
      this.named[strideName(port)] = strides[port] ?? 0;
    }
  }

  /** The length of each lane's work array. */
  get workSize(): number {
    return this.cells + this.numbers;
  }

  /** The sizes for a job. Cells come first, so their places are constants in every program. */
  sizes(): Record<string, number> {
    const sizes = { ...this.named };
    for (const name in this.offsets) sizes[name] = this.cells + this.offsets[name];
    return sizes;
  }

  /** Whole numbers that the kernel can use in any routine. */
  counts<Name extends string>(owner: string, values: Record<Name, number>): Readonly<Record<Name, Index>> {
    const counts = {} as Record<Name, Index>;
    for (const key in values) {
      const name = this.define(`${owner} ${key}`, values[key]);
      Object.defineProperty(counts, key, { get: () => size(name) });
    }
    return counts;
  }

  cell(): Cell {
    return new Cell(index(this.cells++));
  }

  flag(): Flag {
    return new Flag(this.cell());
  }

  vector(name: string, length: number): Vector {
    return this.reserve(name, length, 1);
  }

  /** The builder throws if a program needs more than `capacity` of them at once. */
  scratch(name: string, length: number, capacity: number): Scratch {
    return new Scratch(name, capacity, this.reserve(name, length, capacity));
  }

  private reserve(name: string, length: number, copies: number): Vector {
    const [at, extent] = [`at ${name}`, this.define(`length ${name}`, length)];
    this.offsets[at] = this.numbers;
    this.numbers += length * copies;
    return new Vector(
      () => size(at),
      () => size(extent),
    );
  }

  private define(name: string, value: number): string {
    if (name in this.named) throw new Error(`the kernel has two sizes named ${name}`);
    this.named[name] = value;
    return name;
  }
}
