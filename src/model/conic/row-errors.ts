// The constraints' errors at the model's point, which has been evaluated.

import {
  fill,
  loop,
  mask,
  maskVariable,
  variable,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { numberAt } from '../../kernel/sparse/storage.js';
import { LostConstants } from '../verdicts/lost-constants.js';
import { ratio } from '../verdicts/row-errors.js';
import type { ConeRows, ConicModel } from './model.js';

/** The sum over a cone's tails of one column's entry times another's. */
export function tailDot({ tails }: ConeRows, one: Vector, other: Vector): Num {
  const sum = variable(0);
  tails((row) => sum.addProduct(one.get(row), other.get(row)));
  return sum;
}

/**
 * `looseness` is the largest relative slack of a constraint that has a multiplier, which the gap shows only beside the
 * whole cost. A cone's gap is the whole Jordan product of s and z, which unlike s'z grows in proportion to their angle.
 * It overwrites `termSizes` and `forced`.
 */
export function measureRows(
  model: ConicModel,
  scales: Vector,
  termSizes: Vector,
  forced: Vector,
): Record<'violation' | 'looseness' | 'gap', Num> & { inside: Mask } {
  const { s, z, barrier } = model;
  const inside = maskVariable(true);
  const [violation, looseness, gap, constants] = [variable(0), variable(0), variable(0), new LostConstants()];
  const work = (row: Index): Num => s.get(row).mul(z.get(row));
  const addSlack = (slack: Num, scale: Num, push: Num): void => {
    const share = ratio(slack, scale);
    violation.raiseTo(share.neg());
    looseness.raiseTo(push.gt(0).select(share, 0));
  };
  const addConstant = (row: Index, excess: Num, matters: Mask): void => {
    constants.add(matters, { excess, terms: termSizes.get(row), constant: model.limits.get(row), size: sizeOf(row) });
  };
  const binds = (row: Index): Mask => s.get(row).lt(0).or(z.get(row).gt(0));
  const sizeOf = (row: Index): Num => model.scaling.sizes.get(model.owners.at(row).owner);
  const addRow = (row: Index): void => {
    if (barrier) return addProduct(row, s.get(row), scales.get(row), z.get(row), work(row).sub(weightOf(row)).abs());
    addSlack(s.get(row), scales.get(row), z.get(row));
    gap.set(gap.add(work(row).abs()));
  };
  // Under a barrier the slack must be positive, and is loose by as much as it would have to move to mend the product.
  const weightOf = (row: Index): Num => barrier!.weights.get(row);
  const addProduct = (row: Index, slack: Num, scale: Num, push: Num, error: Num): void => {
    const held = barrier!.holds(row);
    addSlack(slack, scale, held.select(0, push));
    looseness.raiseTo(held.select(ratio(ratio(error, push), scale), 0));
    inside.require(slack.gt(0).or(held.not()));
    gap.set(gap.add(error));
  };

  // Nearly dependent equalities have huge multipliers, whose shares of the gap cancel.
  model.eachEquality((row) => {
    violation.raiseTo(ratio(s.get(row).abs(), scales.get(row)));
    addConstant(row, s.get(row).abs(), mask(true));
    gap.set(gap.add(work(row)));
  });
  gap.set(gap.abs());
  model.eachPlane((row) => {
    addRow(row);
    when(row.lt(model.counts.firstBound), () => addConstant(row, s.get(row).neg(), binds(row)));
  });
  model.eachQuadratic(({ spare }) => addRow(spare));
  model.eachCone(model.counts.quadratics, (cone) => {
    const [height, push] = [s.get(cone.head), z.get(cone.head)];
    const product = tailDot(cone, s, z).mulAdd(height, push);
    const scale = variable(scales.get(cone.head));
    const twist = variable((barrier ? product.mulSub(2, weightOf(cone.spare)) : product).abs());
    cone.tails((row) => {
      scale.raiseTo(scales.get(row));
      twist.raiseTo(height.mul(z.get(row)).mulAdd(push, s.get(row)).abs());
    });
    const slack = height.sub(tailDot(cone, s, s).sqrt());
    if (barrier) return addProduct(cone.spare, slack, scale, push, twist);
    addSlack(slack, scale, push);
    gap.set(gap.add(twist));
  });
  // A bound that keeps its variable away from 0 gives each row with that variable a constant.
  when(constants.areInDoubt(), () => {
    fill(forced, 0);
    model.bounds.each(({ row, variable, entry }) => {
      const limit = model.limits.get(row);
      forced.setWhere(variable, limit.lt(0).and(numberAt(entry).ne(0)), limit.div(numberAt(entry)).abs());
    });
    model.matrix.multiplySizes(termSizes, forced);
    model.eachEquality((row) => constants.addForced(mask(true), termSizes.get(row), sizeOf(row)));
    loop(model.counts.equalities, model.counts.firstBound, (row) =>
      constants.addForced(binds(row), termSizes.get(row), sizeOf(row)),
    );
  });
  violation.raiseTo(constants.error());
  return { violation, looseness, gap, inside };
}
