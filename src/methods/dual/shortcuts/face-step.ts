// Newton's method on a face, with the active general rows held as equalities.

import {
  addRows,
  addScaled,
  assign,
  copy,
  dot,
  fill,
  loop,
  num,
  packedRow,
  routine,
  scoped,
  variable,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { Factor } from '../../../model/factor.js';
import { eachPresent, type Model } from '../../../model/model.js';
import type { Point } from '../../../model/point.js';
import { dualThresholds, MOST_GROWTH } from '../thresholds.js';
import type { Face } from './face.js';

export class FaceStep {
  readonly model: Model;
  /** By general row, from row 1: whether it is active, and the step in its multiplier. */
  readonly active: Vector;
  readonly step: Vector;
  /** The step in x. */
  readonly shift: Vector;
  /** K^-1 J', a row for each general row, and the factor of J K^-1 J'. */
  readonly yields: Vector;
  readonly schur: Factor;

  constructor(
    readonly face: Face,
    variables: number,
    rows: number,
  ) {
    const { layout } = (this.model = face.model);
    [this.active, this.step] = ['active', 'step'].map((name) => layout.vector(`face ${name}`, rows));
    this.shift = layout.vector('face shift', variables);
    this.yields = layout.vector('face yields', rows * variables);
    this.schur = Factor.reserve(layout, 'face products', rows);
  }

  isActive(t: Index): Mask {
    return this.active.cell(t).getMask();
  }

  /** Moves to the Lagrangian's least point on the face and the active linear rows. `shift` must hold its slope. */
  minimise(point: Point): void {
    const { face, shift } = this;
    face.solve(shift);
    assign(shift, (j) => shift.get(j).neg());
    when(this.step.length, () => meetRows(this, 0));
    this.advance(point, num(1), num(1));
  }

  /**
   * Newton's step on the dual from that point, where the rows have been evaluated. Along the shift, the step makes K grow
   * by a share theta of itself. If it did so in every direction, the dual would peak where K has grown by
   * 1 / sqrt(1 - 2 theta), and that is how far it goes. With a linear cost and one quadratic, this is exact.
   * Returns theta.
   */
  meetQuadratics(point: Point): Num {
    const { model, shift, step } = this;
    const { functions, rows } = model.quadratics;
    fill(shift, 0);
    meetRows(this, 1);
    const bend = variable(0);
    loop(0, rows.count, (k) =>
      when(step.get(k).ne(0), () => {
        const bent = model.scratch.vectors.take();
        functions.multiply(k, bent, shift);
        bend.addProduct(step.get(k), dot(bent, shift));
      }),
    );
    const ascent = dot(step, model.values.slice(1, step.length));
    const theta = ascent.gt(0).select(bend.div(ascent), 0);
    const uncapped = num(1).mulSub(2, theta);
    const shrinkage = uncapped.max(MOST_GROWTH ** -2).sqrt();
    const inX = uncapped.lt(MOST_GROWTH ** -2).select(num(1).sub(shrinkage).div(theta), num(2).div(shrinkage.add(1)));
    this.advance(point, inX, inX.div(shrinkage));
    return theta;
  }

  private advance({ x, y }: Point, inX: Num, inY: Num): void {
    addScaled(x, inX, this.shift);
    addScaled(y.slice(1, this.step.length), inY, this.step);
  }
}

/** Finds the step that brings the active rows to zero after the shift, and adds its part to that. Quadratics take part if `curved`. */
const meetRows = routine('meetRows', (faceStep: FaceStep, curved: Index): void => {
  const { model, face, schur, shift, step, yields } = faceStep;
  const [count, quadratics] = [step.length, model.quadratics.rows.count];
  const blocks = [model.quadratics, ...model.planes];
  const first = curved.not().mul(quadratics);
  const takesPart = (t: Index): Mask => faceStep.isActive(t).and(t.toNumber().ge(first.toNumber()));
  const yieldOf = (t: Index): Vector => yields.row(t, model.variables);

  // The linear rows keep their yields from the step before.
  loop(first, curved.mul(quadratics).add(curved.not().mul(count)), (t) =>
    when(
      takesPart(t),
      () => {
        scoped(() => model.gatherSlope(yieldOf(t), t.add(1).toNumber()));
        face.solve(yieldOf(t));
      },
      () => fill(yieldOf(t), 0),
    ),
  );
  loop(0, first, (t) => fill(yieldOf(t), 0));
  // The last turn finds the rows' rises along the shift itself.
  loop(0, count.add(1), (t) => {
    const along = model.scratch.vectors.take();
    when(
      t.lt(count),
      () => copy(along, yieldOf(t)),
      () => copy(along, shift),
    );
    eachPresent(blocks, ({ slopes, rows }) => slopes.eachDot(along, (rise, k) => step.set(rows.at(k).sub(1), rise)));
    when(t.lt(count), () =>
      assign(packedRow(schur.matrix, t), (u) => takesPart(t).and(takesPart(u)).select(step.get(u), 0)),
    );
  });
  assign(step, (t) => takesPart(t).select(model.values.get(t.add(1)).add(step.get(t)), 0));
  schur.factorise((pivot, entry) =>
    entry.gt(dualThresholds().tiny).select(pivot.max(entry.mul(dualThresholds().ridge)), 1),
  );
  schur.solve(step);
  addRows(shift, count, yieldOf, (t) => step.get(t).neg());
});
