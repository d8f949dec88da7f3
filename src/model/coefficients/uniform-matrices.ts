// Symmetric matrices in the uniform region, and the part of its kernel that prepares them.

import {
  assign,
  copy,
  diagonalEntry,
  each,
  largestOf,
  maskVariable,
  maxNorm,
  packedLength,
  packedRow,
  routine,
  type Index,
  type IndexLike,
  type Mask,
  type UniformVector,
  type Vector,
} from '../../kernel/language.js';
import type { FieldName } from '../../problem/layout.js';
import { Factor } from '../factor.js';
import { readMatrix } from '../fields.js';
import { areTame, HEADER, UniformField, type Soundness, type UniformLayout } from '../uniform.js';
import { factoriseShifted, isCoupled } from './convexity.js';

/**
 * What is known of each matrix, as 1 or 0. A `plain` one is convex in any units, and its factor serves in all of them.
 * `clear` and `exact` are as for its pivots.
 */
const FACTS = ['nonzero', 'coupled', 'plain', 'clear', 'exact'] as const;

export type Fact = (typeof FACTS)[number];

type Sliceable<Part> = { slice(from: Index, length: Index): Part };

/** A record holds the facts, the matrix and its factor. */
const packedPart = <Part>(record: Sliceable<Part>, packed: Index, which: 0 | 1): Part =>
  record.slice(packed.mul(which).add(HEADER + FACTS.length), packed);

/** Then come both diagonals again, side by side, so that a diagonal matrix takes n numbers of the cache. */
const diagonalPart = <Part>(record: Sliceable<Part>, { packed, variables }: UniformLayout, which: 0 | 1): Part =>
  record.slice(
    packed
      .mul(2)
      .add(variables.mul(which))
      .add(HEADER + FACTS.length),
    variables,
  );

export class UniformMatrices extends UniformField {
  constructor(region: UniformLayout, field: FieldName, length: number) {
    const { variables } = region.shape;
    super(region, field, length, HEADER + FACTS.length + 2 * (packedLength(variables) + variables));
  }

  matrix(k: IndexLike): UniformVector {
    return packedPart(this.record(k), this.region.packed, 0);
  }

  factor(k: IndexLike): UniformVector {
    return packedPart(this.record(k), this.region.packed, 1);
  }

  diagonal(k: IndexLike): UniformVector {
    return diagonalPart(this.record(k), this.region, 0);
  }

  /** 1 over each pivot. */
  reciprocals(k: IndexLike): UniformVector {
    return diagonalPart(this.record(k), this.region, 1);
  }

  holds(k: IndexLike, name: Fact): Mask {
    return this.record(k)
      .get(HEADER + FACTS.indexOf(name))
      .ne(0);
  }

  protected fill(k: Index, record: Vector): Soundness {
    const { region } = this;
    const matrix = packedPart(record, region.packed, 0);
    const finite = readMatrix(region, this.field, k, matrix, region.fullMatrices);
    examine(region, record);
    return { finite, tame: areTame(region.variables, (i) => diagonalEntry(matrix, i)) };
  }
}

const examine = routine('examineShared', (region: UniformLayout, record: Vector): void => {
  const n = region.variables;
  const [matrix, factor] = [packedPart(record, region.packed, 0), packedPart(record, region.packed, 1)];
  const bend = largestOf(n, (i) => diagonalEntry(matrix, i).abs());
  copy(factor, matrix);
  const coupled = isCoupled(matrix, n);
  const { positive, clear, exact } = factoriseShifted(new Factor(factor, () => n), bend, coupled);
  assign(diagonalPart(record, region, 0), (i) => diagonalEntry(matrix, i));
  assign(diagonalPart(record, region, 1), (i) => diagonalEntry(factor, i));
  const plain = positive.and(isEmptyBesideZeros(matrix, n));
  const facts = { nonzero: maxNorm(matrix).gt(0), coupled, plain, clear, exact };
  for (const [name, holds] of Object.entries(facts)) record.cell(HEADER + FACTS.indexOf(name as Fact)).setMask(holds);
});

/** The shift of a zero pivot depends on the units. It reaches no other pivot if its row and column are zero. */
function isEmptyBesideZeros(matrix: Vector, n: Index): Mask {
  const empty = maskVariable(true);
  const isZero = (i: Index): Mask => diagonalEntry(matrix, i).eq(0);
  each(n, (i) => each(i, (j) => empty.require(isZero(i).or(isZero(j)).not().or(packedRow(matrix, i).get(j).eq(0)))));
  return empty;
}
