// The optimality conditions at the answer, to first order: K, the quadratics' rows of J, and the variables' scales.

import {
  addScaled,
  assign,
  copy,
  diagonalEntry,
  dot,
  each,
  fill,
  largestOf,
  loop,
  maskVariable,
  num,
  packedLength,
  routine,
  setting,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { eachPresent, type Model } from '../../model/model.js';
import type { RowBlock } from '../../model/rows/row-block.js';
import type { Loss } from './loss.js';
import { FLAT_SOFTNESS } from './thresholds.js';

export class Linearisation {
  readonly K: Vector;
  /** The loss's slope in x, through the quadratics' values too. */
  readonly g: Vector;
  /** By variable: 1 over the largest term y_s J_s that acts on it, or 0 if none does. */
  readonly perForce: Vector;
  /** By variable: how far it yields to a force, which is 1 / sqrt(K_jj). */
  readonly softness: Vector;
  /** By quadratic: f_s(x) - c_s, and the squared sizes to which the errors in its row of J are relative. */
  readonly rises: Vector;
  readonly noises: Vector;
  readonly planes: readonly RowBlock[];

  constructor(
    readonly model: Model,
    readonly loss: Loss,
  ) {
    const { layout, shape } = model;
    this.K = layout.vector('K', packedLength(shape.variables));
    this.g = layout.vector('g', shape.variables);
    this.perForce = layout.vector('reciprocal forces', shape.variables);
    this.softness = layout.vector('softness', shape.variables);
    this.rises = layout.vector('rises', shape.quadratics);
    this.noises = layout.vector('noises', shape.quadratics * shape.variables);
    this.planes = model.blocks.filter(({ form }) => form === 'plane');
  }
}

/** The lanes where row s is soft and does not hold x. A multiplier that was rounded may be just short of the price. */
export function isPaid({ model: { penalties }, loss }: Linearisation, s: Index): Mask {
  const paid = maskVariable(false);
  when(penalties.arePresent, () =>
    paid.set(loss.solved.get().and(penalties.at(s).isPaid(loss.answer.y.get(s).mul(setting('roundedUp'))))),
  );
  return paid;
}

export const linearise = routine('linearise', (linear: Linearisation): void => {
  const { model, loss, K } = linear;
  const { y } = loss.answer;
  const forces = model.scratch.vectors.take();
  const noteForce = (s: Index, entry: Num, j: Index): void =>
    forces.set(j, forces.get(j).max(y.get(s).mul(entry).abs()));
  model.cost.functions.curvature.copyTo(0, K);
  model.addCurvature(K, y);
  copy(linear.g, loss.slope.x);
  fill(forces, 0);

  const { rows, slopes } = model.quadratics;
  loop(0, rows.count, (k) =>
    when(
      y
        .get(rows.at(k))
        .ne(0)
        .or(loss.inConstraints.get(k).ne(0))
        .or(isPaid(linear, rows.at(k))),
      () => {
        lineariseQuadratic(linear, k);
        addScaled(linear.g, loss.inConstraints.get(k), slopes.row(k));
        each(model.variables, (j) => noteForce(rows.at(k), slopes.row(k).get(j), j));
      },
    ),
  );
  eachPresent(linear.planes, (block) =>
    block.eachRow(({ s, normal }) => when(y.get(s).ne(0), () => normal.each((entry, j) => noteForce(s, entry, j)))),
  );

  // Both scales change with a variable's unit and with no row's, so that choices made by them ignore units.
  each(model.variables, (j) => {
    const [force, curvature] = [forces.get(j), diagonalEntry(K, j)];
    const perForce = force.gt(0).select(num(1).div(force), 0);
    const flat = force.gt(0).select(perForce, 1).mul(FLAT_SOFTNESS);
    linear.perForce.set(j, perForce);
    linear.softness.set(j, curvature.gt(0).select(num(1).div(curvature.sqrt()), flat));
  });
});

function lineariseQuadratic({ model, loss, rises, noises }: Linearisation, k: Index): void {
  const { functions } = model.quadratics;
  const [b, slope] = [functions.linears.row(k), functions.slopes.row(k)];
  const [offset, bent] = [functions.offset(k, loss.answer.x), model.scratch.vectors.take()];
  fill(bent, 0);
  functions.curvature.apply(k, bent, offset);
  const curve = dot(offset, bent);
  rises.set(k, dot(b, offset).mulAdd(curve, 0.5));
  assign(slope, (j) => b.get(j).add(bent.get(j)));

  // The squared radius of the level set through x, from whichever of two estimates is smaller.
  const bySlope = largestOf(model.variables, (j) => {
    const own = functions.curvature.diagonal(k, j);
    return own.gt(0).select(slope.get(j).mul(slope.get(j)).div(own), 0);
  });
  const squaredRadius = bySlope.min(curve);
  assign(noises.row(k, model.variables), (j) => functions.curvature.diagonal(k, j).mul(squaredRadius));
}
