// The uniform region holds the matrices that a batch shares. A kernel of its own checks and prepares them once, and
// every lane of the main kernel then reads the one copy.
//
// Units differ between instances, so a shared matrix stays as it was given, and each lane applies its own to the vectors
// around it. They are powers of two, so that gives the bits of a scaled copy, if nothing on the way is out of range.
// A group with scales so wide that something might be scales each entry as it reads it.

import { UNIFORM_PORT } from '../kernel/job.js';
import {
  each,
  loop,
  maskVariable,
  packedLength,
  strideName,
  UniformVector,
  WorkLayout,
  write,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Scratch,
  type Vector,
} from '../kernel/language.js';
import type { FieldName } from '../problem/layout.js';
import { isShared, type Shape } from './shape.js';
import { thresholds } from './thresholds.js';

export type Soundness = Record<'finite' | 'tame', Mask>;

/** Every record starts with its `Soundness`. */
const [FINITE, TAME] = [0, 1];
export const HEADER = 2;

/** A matrix field in the region, with a record for each of its rows. It has none if it is batched. */
export abstract class UniformField {
  private readonly counts: Record<'at' | 'count' | 'recordLength', Index>;

  constructor(
    protected readonly region: UniformLayout,
    readonly field: FieldName,
    /** `count`, on the host. */
    readonly length: number,
    readonly recordLength: number,
    name: string = field,
  ) {
    const at = region.reserve(length * recordLength);
    this.counts = region.layout.counts(`uniform ${name}`, { at, count: length, recordLength });
  }

  get count(): Index {
    return this.counts.count;
  }

  /** Its part of the region's kernel. */
  prepare(): void {
    loop(0, this.count, (k) => {
      const { at, length } = this.record(k);
      const draft = this.region.records.take().slice(0, length);
      const { finite, tame } = this.fill(k, draft);
      draft.cell(FINITE).setMask(finite);
      draft.cell(TAME).setMask(tame);
      write(UNIFORM_PORT, draft, at);
    });
  }

  isFinite(k: IndexLike): Mask {
    return this.record(k).get(FINITE).ne(0);
  }

  /** Whether the entries that set its scale are within `tameEntry`. */
  isTame(k: IndexLike): Mask {
    return this.record(k).get(TAME).ne(0);
  }

  /** Reads row k, and fills in its record from `HEADER` on. */
  protected abstract fill(k: Index, record: Vector): Soundness;

  protected record(k: IndexLike): UniformVector {
    const { at, recordLength } = this.counts;
    return new UniformVector(at.add(recordLength.mul(k)), recordLength);
  }
}

export class UniformLayout {
  /** The work array of the region's kernel, which prepares one record at a time. */
  readonly layout: WorkLayout;
  readonly records: Scratch;
  readonly fullMatrices: Scratch;
  private readonly counts: Record<'variables' | 'packed', Index>;
  private readonly all: UniformField[] = [];
  private reserved = 0;

  constructor(readonly shape: Shape) {
    const { variables } = shape;
    const strides = Object.entries(shape.strides).map(([port, stride]) => [port, stride === 0 ? 0 : undefined]);
    this.layout = new WorkLayout(Object.fromEntries(strides));
    this.counts = this.layout.counts('uniform', { variables, packed: packedLength(variables) });
    const longestRecord = (): number => Math.max(...this.all.map(({ recordLength }) => recordLength));
    this.records = this.layout.scratch('uniform records', longestRecord, 1);
    this.fullMatrices = this.layout.scratch('uniform full matrices', variables ** 2, 1);
  }

  get variables(): Index {
    return this.counts.variables;
  }
  get packed(): Index {
    return this.counts.packed;
  }
  /** The length of the region. */
  get size(): number {
    return this.reserved;
  }
  /** The fields that lie in it. */
  get fields(): FieldName[] {
    return this.all.filter(({ length }) => length > 0).map(({ field }) => field);
  }

  /** Adds a field even if it is batched, so that one program serves every shape. Returns it only if it is shared. */
  add<Field extends UniformField>(
    Kind: new (region: UniformLayout, field: FieldName, length: number) => Field,
    field: FieldName,
    rows: number,
  ): Field | undefined {
    const added = new Kind(this, field, isShared(this.shape, field) ? rows : 0);
    this.all.push(added);
    return added.length > 0 ? added : undefined;
  }

  /** Returns where the numbers start. */
  reserve(numbers: number): number {
    return (this.reserved += numbers) - numbers;
  }

  sizes(): Record<string, number> {
    return { ...this.layout.sizes(), [strideName(UNIFORM_PORT)]: this.size };
  }

  /** The region's kernel. */
  prepare(): void {
    for (const field of this.all) field.prepare();
  }
}

/** Whether a number is 0, or within 2 to this power either way. */
export const isWithin = (value: Num, log: number): Mask => value.eq(0).or(value.exponent().abs().le(log));

export function areTame(count: Index, entry: (i: Index) => Num): Mask {
  const tame = maskVariable(true);
  each(count, (i) => tame.require(isWithin(entry(i), thresholds().tameEntry)));
  return tame;
}
