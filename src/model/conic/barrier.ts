// The option `smoothing`: the cost gains -weight log(s) for each hard plane and quadratic, and -weight log(s'Js) for each
// cone. Its optimality conditions differ only in complementarity: s z = weight, and a cone's Jordan product is twice that.

import { assign, setting, type Cell, type Index, type Mask, type Num } from '../../kernel/language.js';
import { cellAt, type Storage, type Stored, type Table } from '../../kernel/sparse/storage.js';
import type { ConicForm } from './form.js';
import type { Scaling } from './scaling.js';

interface Parts {
  storage: Storage;
  form: ConicForm;
  scaling: Scaling;
  owners: Table<'owner'>;
  slacks: Pick<Table<'row' | 'bound' | 'entry'>, 'each'>;
}

export class Barrier {
  /** In the model's units. A lane where it is 0 has the problem as it was given. */
  readonly weight: Cell;
  /** By row. It is 0 for a soft row, a slack's bound, and whatever is switched off. A cone's is in its spare row. */
  readonly weights: Stored;
  /** The two sides of a row, which the caller sees with one multiplier. */
  private readonly pairs: Table<'upper' | 'lower'>;

  constructor(private readonly model: Parts) {
    const { storage, form } = model;
    this.weight = storage.cell();
    this.weights = storage.vector('barrier weights', form.rows.length);
    this.pairs = storage.table('sides', ['upper', 'lower']);
    const uppers = new Map<number, number>();
    form.rows.forEach(({ origin }, row) => {
      if (origin?.kind !== 'inequality') return;
      if (origin.sign === 1) uppers.set(origin.index, row);
      else if (uppers.has(origin.index)) this.pairs.add({ upper: uppers.get(origin.index)!, lower: row });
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
    model.owners.each(({ owner }, row) => weights.set(row, perSize.cell(owner).getMask().select(weight, 0)));
    model.slacks.each(({ row, bound, entry }) => {
      weights.setWhere(row, cellAt(entry).getMask(), 0);
      weights.set(bound, 0);
    });
  }

  /** Changes each row's weight. */
  multiply(factor: Num): void {
    assign(this.weights, (row) => this.weights.get(row).mul(factor));
  }

  /** A row's multiplier is the difference of its sides'. This gives both back what cancelled, from the farther side's slack. */
  separateSides(z: Stored, s: Stored): void {
    this.pairs.each(({ upper, lower }) => {
      const farther: Num = s.get(upper).max(s.get(lower));
      const both = this.holds(upper).and(this.holds(lower)).and(farther.gt(0));
      for (const row of [upper, lower]) z.setWhere(row, both, z.get(row).add(this.weight.get().div(farther)));
    });
  }
}
