// The option `smoothing`: the cost gains -weight log(s) for each hard plane and quadratic, and -weight log(s'Js) for each
// cone. Its optimality conditions differ only in complementarity: s z = weight, and a cone's Jordan product is twice that.

import { assign, setting, variable, when, type Cell, type Index, type Mask, type Num } from '../../kernel/language.js';
import { cellAt, type Storage, type Stored, type Table } from '../../kernel/sparse/storage.js';
import type { ConicForm } from './form.js';
import type { Scaling } from './scaling.js';

interface Parts {
  storage: Storage;
  form: ConicForm;
  scaling: Scaling;
  limits: Stored;
  counts: Record<'firstBound', Index>;
  owners: Table<'owner'>;
  slacks: Pick<Table<'row' | 'bound' | 'entry'>, 'each'>;
}

export class Barrier {
  /** In the model's units. A lane where it is 0 has the problem as it was given. */
  readonly weight: Cell;
  /** On the system's ridge, since a barrier's curvature has no scale that is known beforehand. */
  readonly ridgeFactor: Cell;
  /** By row. It is 0 for a soft row, a slack's bound, limits that meet, and whatever is off. A cone's is in its spare row. */
  readonly weights: Stored;
  /** The two sides of a row or of a variable. `meets` has the lanes where they leave no room, and so are an equality. */
  private readonly pairs: Table<'upper' | 'lower' | 'meets'>;

  constructor(private readonly model: Parts) {
    const { storage, form } = model;
    [this.weight, this.ridgeFactor] = [storage.cell(), storage.cell()];
    this.weights = storage.vector('barrier weights', form.rows.length);
    this.pairs = storage.table('sides', ['upper', 'lower', 'meets']);
    const firstSides = new Map<string, number>();
    form.rows.slice(0, form.marks.planes).forEach(({ origin }, row) => {
      if (!origin) return;
      const key = `${origin.kind === 'lower' ? 'upper' : origin.kind} ${origin.index}`;
      const first = firstSides.get(key);
      if (first === undefined) return void firstSides.set(key, row);
      const [upper, lower] = origin.kind === 'upper' ? [row, first] : [first, row];
      this.pairs.add({ upper, lower, meets: storage.place() });
    });
  }

  /** The lanes that have a barrier. */
  isOn(): Mask {
    return this.weight.getMask();
  }

  /** The lanes where this row has one. */
  holds(row: Index): Mask {
    return this.weights.cell(row).getMask();
  }

  /** Gives these lanes the barrier, and takes it from the others. The model has been loaded. */
  raise(lanes: Mask): void {
    const { weights, model } = this;
    const { perSize } = model.scaling;
    const weight = lanes.select(setting('smoothing').mul(perSize.get(0)), 0);
    this.weight.set(weight);
    this.ridgeFactor.set(1);
    model.owners.each(({ owner }, row) => weights.set(row, perSize.cell(owner).getMask().select(weight, 0)));
    model.slacks.each(({ row, bound, entry }) => {
      weights.setWhere(row, cellAt(entry).getMask(), 0);
      weights.set(bound, 0);
    });
    this.pairs.each(({ upper, lower, meets }) => {
      const opposite = model.limits.get(upper).eq(model.limits.get(lower).neg());
      cellAt(meets).setMask(opposite.and(this.holds(upper)).and(this.holds(lower)));
      for (const row of [upper, lower]) weights.setWhere(row, cellAt(meets).getMask(), 0);
    });
  }

  /** Visits each pair of limits, with the lanes where they meet. */
  eachMeeting(body: (upper: Index, lower: Index, lanes: Mask) => void): void {
    this.pairs.each(({ upper, lower, meets }) => body(upper, lower, cellAt(meets).getMask()));
  }

  /** Where limits meet, only the difference of their multipliers counts. The stronger side gets it. */
  netMultipliers(z: Stored, lanes: Mask): void {
    this.eachMeeting((upper, lower, meets) => {
      const net = variable(z.get(upper).sub(z.get(lower)));
      z.setWhere(upper, lanes.and(meets), net.max(0));
      z.setWhere(lower, lanes.and(meets), net.neg().max(0));
    });
  }

  /** Changes each row's weight. */
  multiply(factor: Num): void {
    assign(this.weights, (row) => this.weights.get(row).mul(factor));
  }

  /** A row's multiplier is the difference of its sides'. This gives both back what cancelled, from the farther side's slack. */
  separateSides(z: Stored, s: Stored): void {
    this.pairs.each(({ upper, lower }) =>
      when(upper.lt(this.model.counts.firstBound), () => {
        const farther: Num = s.get(upper).max(s.get(lower));
        const both = this.holds(upper).and(this.holds(lower)).and(farther.gt(0));
        for (const row of [upper, lower]) z.setWhere(row, both, z.get(row).add(this.weight.get().div(farther)));
      }),
    );
  }
}
