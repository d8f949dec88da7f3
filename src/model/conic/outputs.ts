// An answer as the caller sees it, and the way between that and the model's point.

import {
  assign,
  each,
  fill,
  has,
  loop,
  readOrZero,
  routine,
  when,
  type Mask,
  type Vector,
} from '../../kernel/language.js';
import { cellAt, numberAt, type Stored } from '../../kernel/sparse/storage.js';
import { Sums, type Product } from '../../kernel/sparse/sums.js';
import { ROW_KINDS, type RowKind } from '../../problem/parts.js';
import { ALL_MULTIPLIER_KINDS } from '../../problem/solution.js';
import { isFinite } from '../fields.js';
import { thresholds } from '../thresholds.js';
import type { ConicModel } from './model.js';

type Kind = (typeof ALL_MULTIPLIER_KINDS)[number];

export type OutputName =
  'x' | 'objective' | 'dualObjective' | 'constraints' | `multipliers.${Kind}` | `violations.${RowKind}`;

export class Outputs {
  /** By port. They lie side by side. */
  readonly parts = {} as Record<OutputName, Stored>;
  readonly length: number;
  /** A number for each row of the model, and the sums that carry it to the outputs and back. */
  readonly column: Stored;
  readonly sums: Record<'toMultipliers' | 'fromMultipliers' | 'toViolations' | 'fromViolations', Sums>;

  constructor(readonly model: ConicModel) {
    const { storage, form } = model;
    const { variables, quadratics, inequalities, equalities, coneRows = 0 } = model.pattern.sizes;
    const rows = {
      quadratic: quadratics,
      inequality: inequalities,
      equality: equalities,
      lower: variables,
      upper: variables,
      cone: coneRows,
    };
    const reserve = (name: OutputName, length: number): Stored =>
      (this.parts[name] = storage.vector(`output ${name}`, length));
    reserve('x', variables);
    reserve('objective', 1);
    reserve('dualObjective', 1);
    reserve('constraints', quadratics);
    for (const kind of ALL_MULTIPLIER_KINDS) reserve(`multipliers.${kind}`, rows[kind]);
    for (const kind of ROW_KINDS) reserve(`violations.${kind}`, rows[kind]);
    this.length = storage.workSize - this.parts.x.first;
    this.column = storage.vector('output column', form.rows.length);

    const link = (output: 'multipliers' | 'violations', kinds: readonly Kind[]): Sums[] => {
      const [to, from] = ['to', 'from'].map((way) => new Sums(storage, `${way} ${output}`));
      const joined = new Map<number, Product[]>();
      form.rows.forEach(({ origin }, row) => {
        if (!origin || !kinds.includes(origin.kind)) return;
        const [own, { at }] = [
          this.column.place(row),
          this.parts[`${output}.${origin.kind}` as OutputName].place(origin.index),
        ];
        const sign = origin.sign === 1 || output === 'violations' ? storage.one : storage.minusOne;
        joined.set(at, [...(joined.get(at) ?? []), [own, sign]]);
        from.set([[{ at }, sign]], own);
      });
      joined.forEach((products, at) => to.set(products, { at }));
      return [to, from];
    };
    const [toMultipliers, fromMultipliers] = link('multipliers', ALL_MULTIPLIER_KINDS);
    const [toViolations, fromViolations] = link('violations', form.slacks.length > 0 ? ROW_KINDS : []);
    this.sums = { toMultipliers, fromMultipliers, toViolations, fromViolations };
  }

  get all(): Vector {
    const [first, last] = [this.parts.x, this.parts['violations.equality']];
    return first.slice(0, last.at.add(last.length).sub(first.at));
  }

  /** Reads x, and the multipliers from the ports that begin so. */
  readPoint(xPort: string, prefix: string): void {
    readOrZero(xPort, this.parts.x);
    for (const kind of ALL_MULTIPLIER_KINDS) readOrZero(`${prefix}${kind}`, this.parts[`multipliers.${kind}`]);
  }
}

/** Sets the model's point from the one in the outputs, with the slacks that go with it. Returns the lanes where it is finite. */
export const takePoint = routine('takePoint', (outputs: Outputs): Mask => {
  const { model, column, parts } = outputs;
  const { x, z, s, scaling, slacks, barrier } = model;
  for (const vector of [x, column]) fill(vector, 0);
  outputs.sums.fromMultipliers.compute();
  const finite = isFinite(parts.x).and(isFinite(column));
  each(parts.x.length, (j) => x.setWhere(j, finite, parts.x.get(j).mul(scaling.perUnit.get(j))));
  model.owners.each(({ owner }, row) => {
    const counts = finite.and(scaling.perSize.cell(owner).getMask());
    z.set(row, counts.select(column.get(row).mul(scaling.sizes.get(owner)).mul(scaling.perSize.get(0)), 0));
  });
  model.eachPlane((row) => z.set(row, z.get(row).max(0)));
  when(barrier ? 1 : slacks.length, () => {
    model.evaluate();
    barrier?.separateSides(z, s);
    slacks.each(({ variable, row, bound, sign, entry, price, stiffness }) => {
      const [pull, excess] = [z.get(row).mul(numberAt(sign)), s.get(row).mul(numberAt(entry)).max(0)];
      const paid = cellAt(entry)
        .getMask()
        .and(pull.ge(numberAt(price).mul(1 - thresholds().paid)));
      x.set(variable, paid.select(excess, 0));
      const due = numberAt(price).mulAdd(numberAt(stiffness), x.get(variable));
      z.set(bound, paid.select(0, due.mulAdd(z.get(row), numberAt(entry))));
    });
  });
  return finite;
});

/**
 * Fills the outputs from the model's point, which has been evaluated. At an `optimal` one, a row without slack counts as
 * met. A `certificate` has no cost in its multipliers.
 */
export const describePoint = routine('describePoint', (outputs: Outputs, optimal: Mask, certificate: Mask): void => {
  const { model, column, parts, sums } = outputs;
  const { x, z, s, slacks, given } = model;
  const { units, sizes, perSize } = model.scaling;
  const [values] = model.scratch.byRow;
  const costSize = certificate.select(1, sizes.get(0));
  fill(outputs.all, 0);
  assign(parts.x, (j) => x.get(j).mul(units.get(j)));
  model.owners.each(({ owner }, row) => column.set(row, z.get(row).mul(costSize).mul(perSize.get(owner))));
  sums.toMultipliers.compute();

  assign(values, (row) => s.get(row).neg());
  slacks.each(({ variable, row, entry }) => values.set(row, values.get(row).mulSub(numberAt(entry), x.get(variable))));
  model.eachQuadratic(({ spare }, k) => {
    const on = perSize.cell(k.add(1)).getMask();
    parts.constraints.set(k, on.select(values.get(spare).mul(sizes.get(k.add(1))), given.stored['quadratic.c'].get(k)));
  });

  const [cost, gap] = [parts.objective.cell(0), parts.dualObjective.cell(0)];
  cost.set(model.quadratics.values.get(0));
  loop(0, z.length, (row) => gap.set(gap.get().mulAdd(z.get(row), s.get(row))));
  gap.set(cost.get().mul(sizes.get(0)).mulSub(gap.get(), costSize));
  when(slacks.length, () => {
    assign(column, (row) => optimal.select(0, values.get(row).max(0)));
    model.eachEquality((row) => column.set(row, optimal.select(0, values.get(row).abs())));
    slacks.each(({ variable, row, entry, price, stiffness }) => {
      const [slack, excess] = [x.get(variable), values.get(row).mul(numberAt(entry).neg()).max(0)];
      const needed = optimal.andNot(slack.gt(0)).select(0, excess);
      const meanPrice = numberAt(price).mulAdd(numberAt(stiffness).mul(0.5), needed.add(slack));
      cost.set(cost.get().mulAdd(meanPrice, needed.sub(slack)));
      column.set(row, column.get(row).add(optimal.select(needed, 0)));
    });
    model.owners.each(({ owner }, row) => column.set(row, column.get(row).mul(sizes.get(owner))));
    sums.toViolations.compute();
  });
  cost.set(cost.get().mul(sizes.get(0)));
  when(has('objective.c'), () =>
    [cost, gap].forEach((cell) => cell.set(cell.get().add(given.stored['objective.c'].get(0)))),
  );
});
