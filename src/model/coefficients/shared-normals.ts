import {
  addRows,
  addScaled,
  assign,
  computed,
  copy,
  each,
  eachDot,
  gather,
  maskVariable,
  maxNorm,
  variable,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Readable,
  type UniformVector,
  type Vector,
} from '../../kernel/language.js';
import type { Frame, RowRange } from '../frame.js';
import { FunctionTally, type EntrySums, type Tally } from '../scaling/tally.js';
import type { Normals } from './normals.js';
import type { UniformNormals } from './uniform-normals.js';

/** Vectors in the uniform region. With U its units, a lane's b_k is U times the region's, times a factor of its own. */
export class SharedNormals implements Normals {
  private readonly factors: Vector;

  constructor(
    private readonly frame: Frame,
    private readonly rows: RowRange,
    private readonly normals: UniformNormals,
  ) {
    this.factors = frame.layout.vector(`${normals.field} factors`, rows.length);
  }

  load(): Mask {
    const finite = maskVariable(true);
    each(this.rows.count, (k) => {
      this.factors.set(k, this.sizeOf(k));
      finite.require(this.normals.fact(k, 'finite').ne(0));
    });
    return finite;
  }

  createTally(): Tally {
    return new SharedTally(this.frame, this.rows, this.normals);
  }

  scale(k: Index, factorFor: (largest: Num) => Num): Num {
    const largest = variable(this.normals.fact(k, 'steepest'));
    when(this.frame.units.rescaled.get(), () => largest.set(maxNorm(this.inUnits(this.stored(k))).mul(this.sizeOf(k))));
    const factor = factorFor(largest);
    this.factors.set(k, factor.mul(this.sizeOf(k)));
    return factor;
  }

  row(k: IndexLike): Readable {
    const [row, factor] = [this.inUnits(this.stored(k)), this.factors.get(k)];
    return computed(row.length, (i) => row.get(i).mul(factor));
  }

  eachDot(x: Vector, use: (product: Num, k: Index) => void): void {
    const scaled = this.frame.scratch.vectors.take();
    copy(scaled, this.inUnits(x));
    eachDot(
      this.rows.count,
      (k) => this.stored(k),
      scaled,
      (product, k) => use(product.mul(this.factors.get(k)), k),
    );
  }

  addRows(into: Vector, weights: Readable): void {
    this.frame.units.inCallersUnits(into, () =>
      addRows(
        into,
        this.rows.count,
        (k) => this.stored(k),
        (k) => weights.get(k).mul(this.factors.get(k)),
      ),
    );
  }

  gather(into: Vector, k: Num): void {
    const factor = this.frame.scratch.numbers.take();
    gather(factor, this.factors, k);
    this.normals.gatherEntries(into, k);
    const own = factor.get(0);
    assign(into, (i) => this.inUnits(into).get(i).mul(own));
  }

  private stored(k: IndexLike): UniformVector {
    return this.normals.vector(k, 'entries');
  }

  private sizeOf(k: Index): Num {
    return this.normals.fact(k, 'size');
  }

  private inUnits(vector: Readable): Readable {
    return computed(vector.length, (i) => vector.get(i).mul(this.frame.units.unit.get(i)));
  }
}

/** A lane only leaves out the rows that it has switched off. */
class SharedTally extends FunctionTally {
  constructor(
    frame: Frame,
    rows: RowRange,
    private readonly normals: UniformNormals,
  ) {
    super(frame, rows);
  }

  protected countEntries(k: Index, lanes: Mask): EntrySums {
    addScaled(this.pull, lanes.select(-1, 0), this.normals.vector(k, 'weightedLogs'));
    addScaled(this.weight, lanes.select(1, 0), this.powersOf(k));
    const [logs, powers, terms, steepest] = (['logs', 'powers', 'terms', 'steepest'] as const).map((name) =>
      this.normals.fact(k, name),
    );
    return { logs, powers, terms, steepest, largest: steepest };
  }

  protected powersOf(k: Index): Readable {
    return this.normals.vector(k, 'powers');
  }
}
