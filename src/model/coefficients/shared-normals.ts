import {
  addRows,
  addScaled,
  anyOf,
  assign,
  computed,
  copy,
  eachDot,
  fill,
  gather,
  isFresh,
  loop,
  maskVariable,
  maxNorm,
  scoped,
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
import { LaneScales } from './lane-scales.js';
import type { Normals } from './normals.js';
import type { UniformNormals } from './uniform-normals.js';

/** Vectors in the uniform region. With U its units, a lane's b_k is U times the region's, times a factor of its own. */
export class SharedNormals implements Normals {
  readonly scales: LaneScales;
  /** Each vector's largest entry, in the lane's units. */
  private readonly steepest: Vector;

  constructor(
    private readonly frame: Frame,
    private readonly rows: RowRange,
    private readonly normals: UniformNormals,
  ) {
    this.scales = new LaneScales(frame, normals);
    this.steepest = frame.layout.vector(`${normals.field} steepest`, normals.length);
  }

  load(): Mask {
    return this.scales.reset();
  }

  createTally(): Tally {
    return new SharedTally(this.frame, this.rows, this.normals);
  }

  scaleEach(factorFor: (k: Index, largest: Num) => Num): void {
    const { frame, normals, rows, scales, steepest } = this;
    when(anyOf(isFresh(), frame.units.changed.get().any()), () =>
      when(
        frame.units.rescaled.get(),
        () => loop(0, rows.count, (k) => steepest.set(k, maxNorm(this.inUnits(this.stored(k))))),
        () => loop(0, rows.count, (k) => steepest.set(k, normals.fact(k, 'steepest'))),
      ),
    );
    scales.setEach((k) => factorFor(k, steepest.get(k)));
  }

  row(k: IndexLike): Readable {
    const [row, factor] = [this.inUnits(this.stored(k)), this.scales.get(k)];
    return computed(row.length, (i) => row.get(i).mul(factor));
  }

  eachDot(x: Vector, use: (product: Num, k: Index) => void): void {
    const { count } = this.rows;
    this.scales.apply(
      () => {
        const scaled = this.frame.scratch.vectors.take();
        copy(scaled, this.inUnits(x));
        eachDot(
          count,
          (k) => this.stored(k),
          scaled,
          (product, k) => use(product.mul(this.scales.get(k)), k),
        );
      },
      // A row's sum has the same order however many rows are taken at once.
      () =>
        loop(0, count, (k) =>
          eachDot(
            1,
            () => this.row(k),
            x,
            (product) => use(product, k),
          ),
        ),
    );
  }

  addRows(into: Vector, weights: Readable): void {
    const { count } = this.rows;
    this.scales.apply(
      () =>
        this.frame.units.inCallersUnits(into, () =>
          addRows(
            into,
            count,
            (k) => this.stored(k),
            (k) => weights.get(k).mul(this.scales.get(k)),
          ),
        ),
      () => loop(0, count, (k) => addScaled(into, weights.get(k), this.row(k))),
    );
  }

  gather(into: Vector, k: Num): void {
    const factor = scoped(() => {
      const number = this.frame.scratch.numbers.take();
      gather(number, this.scales.factors, k);
      return number.get(0);
    });
    this.normals.gatherEntries(into, k);
    assign(into, (i) => this.inUnits(into).get(i).mul(factor));
  }

  private stored(k: IndexLike): UniformVector {
    return this.normals.vector(k, 'entries');
  }

  private inUnits(vector: Readable): Readable {
    return computed(vector.length, (i) => vector.get(i).mul(this.frame.units.unit.get(i)));
  }
}

/** A lane only leaves out the rows that it has switched off. So it corrects the last group's sums, which are whole numbers. */
class SharedTally extends FunctionTally {
  /** 1 for the rows that the sums hold, else 0. */
  private readonly counted: Vector;

  constructor(
    frame: Frame,
    rows: RowRange,
    private readonly normals: UniformNormals,
  ) {
    super(frame, rows);
    this.counted = frame.layout.vector(`${rows.name} counted`, rows.length);
  }

  protected override restart(): void {
    const { counted, frame, rows } = this;
    when(isFresh(), () => {
      super.restart();
      fill(counted, 0);
    });
    const changeOf = (k: Index): Num => frame.limitOf(rows, k).on.select(1, 0).sub(counted.get(k));
    const changed = maskVariable(false);
    loop(0, rows.count, (k) => changed.set(changed.or(changeOf(k).ne(0))));
    when(changed, () =>
      loop(0, rows.count, (k) => {
        const change = changeOf(k);
        when(change.ne(0), () => {
          addScaled(this.pull, change.neg(), this.normals.vector(k, 'weightedLogs'));
          addScaled(this.weight, change, this.powersOf(k));
          counted.set(k, counted.get(k).add(change));
        });
      }),
    );
  }

  protected countEntries(k: Index): EntrySums {
    const [logs, powers, terms, steepest] = (['logs', 'powers', 'terms', 'steepest'] as const).map((name) =>
      this.normals.fact(k, name),
    );
    return { logs, powers, terms, steepest, largest: steepest };
  }

  protected powersOf(k: Index): Readable {
    return this.normals.vector(k, 'powers');
  }
}
