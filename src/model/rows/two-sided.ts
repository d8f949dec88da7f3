import {
  assign,
  computed,
  index,
  num,
  variable,
  type Index,
  type IndexLike,
  type Num,
  type Readable,
  type Vector,
} from '../../kernel/language.js';
import type { Slopes } from '../coefficients/normals.js';
import type { RowRange } from '../frame.js';

/** The slopes of rows, followed by those of their lower sides if they have any. A normal is read once for both. */
export class TwoSidedSlopes implements Slopes {
  constructor(
    private readonly normals: Slopes,
    private readonly stated: RowRange,
  ) {}

  row(k: IndexLike): Readable {
    const { normals, stated } = this;
    if (stated.mirror?.count.known === 0) return normals.row(k);
    const isLower = index(k).lt(stated.count).not();
    const [row, sign] = [normals.row(index(k).sub(isLower.mul(stated.count))), num(1).mulSub(2, isLower.toNumber())];
    return computed(row.length, (i) => row.get(i).mul(sign));
  }

  eachDot(x: Vector, use: (product: Num, k: Index) => void): void {
    this.normals.eachDot(x, (product, k) => {
      use(product, k);
      this.stated.withMirror(({ count }) => use(product.neg(), k.add(count)));
    });
  }

  addRows(into: Vector, weights: Readable): void {
    const net = (k: Index): Num => {
      const weight = variable(weights.get(k));
      this.stated.withMirror(({ count }) => weight.set(weight.sub(weights.get(k.add(count)))));
      return weight;
    };
    this.normals.addRows(into, computed(this.stated.count, net));
  }

  gather(into: Vector, k: Num): void {
    const count = this.stated.count.toNumber();
    const own = variable(k);
    this.stated.withMirror(() => own.setWhere(k.ge(count), k.sub(count)));
    this.normals.gather(into, own);
    this.stated.withMirror(() => {
      const sign = k.ge(count).select(-1, 1);
      assign(into, (i) => into.get(i).mul(sign));
    });
  }
}
