import {
  assign,
  diagonal,
  each,
  factorise,
  inlineRoutine,
  loop,
  num,
  packedLength,
  packedRow,
  solveFactored,
  solveLower,
  solveUpper,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Readable,
  type Vector,
  type WorkLayout,
} from '../kernel/language.js';

const solve = inlineRoutine('solveFactored', (factor: Vector, order: Index, v: Vector) =>
  solveFactored(factor, order, v),
);
const forward = inlineRoutine('solveLower', (factor: Vector, order: Index, ...vectors: Vector[]) =>
  solveLower(factor, order, vectors),
);

/** A symmetric matrix that is gathered in `matrix`, and then replaced by its factors L D L'. */
export class Factor {
  constructor(
    readonly matrix: Vector,
    private readonly order: () => Index,
  ) {}

  static reserve(layout: WorkLayout, name: string, order: number): Factor {
    const counts = layout.counts(name, { order });
    return new Factor(layout.vector(name, packedLength(order)), () => counts.order);
  }

  /** Its first rows and columns. */
  leading(order: Index): Factor {
    return new Factor(this.matrix, () => order);
  }

  /** Before factoring: cuts loose each variable where `free` is 0 and not 1. Its pivot is then 0, for the guard. */
  keepFree(free: Readable): void {
    each(this.order(), (i) => {
      const [row, own] = [packedRow(this.matrix, i), free.get(i)];
      assign(row, (j) => row.get(j).mul(own.mul(free.get(j))));
    });
  }

  /** `guard` gets each pivot with the matrix's own diagonal entry, and returns the pivot to divide by. */
  factorise(guard: (pivot: Num, entry: Num, i: Index) => Num): void {
    factorise(this.matrix, this.order(), guard);
  }

  /** The same, for a matrix that has nothing off its diagonal. */
  factoriseDiagonal(guard: (pivot: Num, entry: Num, i: Index) => Num): void {
    loop(0, this.order(), (i) => {
      const own = diagonal(this.matrix, i);
      own.set(num(1).div(guard(own.get(), own.get(), i)));
    });
  }

  /** 1 / D_ii */
  reciprocal(i: IndexLike): Num {
    return diagonal(this.matrix, i).get();
  }

  /** v = (L D L')^-1 v. L is the identity outside the `coupled` lanes. */
  solve(v: Vector, coupled?: Mask): void {
    when(
      coupled ?? 1,
      () => solve(this.matrix, this.order(), v),
      () => each(this.order(), (i) => v.set(i, v.get(i).mul(this.reciprocal(i)))),
    );
  }

  /** v = L^-1 v, for each v. */
  solveLower(...vectors: Vector[]): void {
    forward(this.matrix, this.order(), ...vectors);
  }

  /** v = L'^-1 v */
  solveUpper(v: Vector): void {
    solveUpper(this.matrix, this.order(), v);
  }
}
