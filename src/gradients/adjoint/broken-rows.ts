// A broken row does not hold x. Its multiplier is sign * price + stiffness * f_s(x), so with its "give"
// q_s = J_s u + dL/dy_s, its equation in the adjoint is v_s = stiffness * q_s. With its violation r = sign * f_s(x),
//
//     dL/dprice = sign q_s + r dL/dvalue        dL/dstiffness = r (sign q_s + r dL/dvalue / 2)

import { fill, loop, routine, when, type Index, type Num, type Vector } from '../../kernel/language.js';
import { eachPresent, type Model } from '../../model/model.js';
import { softFieldsOf } from '../../model/penalties.js';
import { along, denseNormal, type Normal } from '../../model/rows/row.js';
import { isWanted, writeGradient } from '../../model/sensitivity.js';
import type { RowKind } from '../../problem/parts.js';
import { isPaid, type Linearisation } from './linearise.js';
import { binds, isPinned, reachOf } from './row-states.js';

/** Columns, which a problem without soft rows lacks. Each is 0 for a row that is not broken. */
export class BrokenRows {
  readonly model: Model;
  /** -1 for an equality that is broken from below, else 1. */
  readonly signs: Vector;
  readonly violations: Vector;
  readonly stiffnesses: Vector;
  /** The stiffness over the curvature that the row works against. */
  readonly strengths: Vector;
  readonly gives: Vector;

  constructor(readonly linear: Linearisation) {
    const { penalties } = (this.model = linear.model);
    this.signs = penalties.column('signs');
    this.violations = penalties.column('violations');
    this.stiffnesses = penalties.column('stiffnesses in force');
    this.strengths = penalties.column('strengths');
    this.gives = penalties.column('gives');
  }

  /** dL/df_s, through the row's violation. */
  inValueOf(s: Index): Num {
    return this.signs.get(s).mul(this.linear.loss.inViolations.get(s));
  }

  /** Visits the rows that have reached their price in some lane. */
  eachPaid(body: (row: { s: Index; isFree: boolean; slope: Normal; rise: () => Num }) => void): void {
    const { model, linear } = this;
    const { rows, slopes } = model.quadratics;
    loop(0, rows.count, (k) =>
      when(isPaid(linear, rows.at(k)), () =>
        body({ s: rows.at(k), isFree: false, slope: denseNormal(slopes.row(k)), rise: () => linear.rises.get(k) }),
      ),
    );
    eachPresent(linear.planes, (block) =>
      block.eachRow(({ s, domain: { isFree }, normal }) =>
        when(isPaid(linear, s), () =>
          body({ s, isFree, slope: normal, rise: () => along(normal, linear.loss.answer.x) }),
        ),
      ),
    );
  }
}

/** Fills the columns, and adds to g what the loss gains through the violations. */
export const findBrokenRows = routine('findBrokenRows', (broken: BrokenRows): void => {
  const { model, linear, signs, violations, stiffnesses, strengths, gives } = broken;
  const { g, loss } = linear;
  for (const column of [signs, violations, stiffnesses, strengths, gives]) fill(column, 0);
  broken.eachPaid(({ s, isFree, slope, rise: findRise }) => {
    const [y, penalty, paid] = [loss.answer.y.get(s), model.penalties.at(s), isPaid(linear, s)];
    const [rise, reach] = [findRise(), reachOf(linear, slope)];
    const value = rise.add(model.constants.get(s));
    // A row that costs nothing has no multiplier to tell its side by.
    const side = y.eq(0).andNot(penalty.isStiff()).select(value, y);
    const [above, below] = [side.gt(0).select(1, 0), side.lt(0).select(1, 0)];
    const counts = isFree ? paid : paid.and(y.eq(0).or(binds(linear, s, rise, reach)));
    const sign = counts.select(isFree ? above.sub(below) : above, 0);
    signs.set(s, sign);
    violations.set(s, sign.ne(0).select(sign.mul(value).max(0), 0));
    stiffnesses.set(s, (isFree ? paid : sign.ne(0)).select(penalty.stiffness, 0));
    strengths.set(s, reach.mul(reach));
    const weight = broken.inValueOf(s);
    slope.each((entry, j) => g.set(j, g.get(j).mulAdd(weight, entry)));
  });
  for (const { stated } of linear.planes) {
    stated.withMirror(() =>
      loop(0, stated.count, (k) => {
        const s = stated.at(k);
        stiffnesses.setWhere(s, isPinned(linear, stated, k).and(isPaid(linear, s)), model.penalties.at(s).stiffness);
      }),
    );
  }
  loop(1, model.rows, (s) =>
    strengths.set(
      s,
      stiffnesses
        .get(s)
        .gt(0)
        .select(stiffnesses.get(s).mul(strengths.get(s)), 0),
    ),
  );
});

/** Once u is known, and the stiff rows' gives: finds the others', and adds the stiff rows' terms of J'v to g. */
export const settleBrokenRows = routine('settleBrokenRows', (broken: BrokenRows, u: Vector, v: Vector): void => {
  const { linear, stiffnesses, gives } = broken;
  const { g, loss } = linear;
  broken.eachPaid(({ s, slope }) => {
    gives.setWhere(s, stiffnesses.get(s).eq(0), along(slope, u).add(loss.slope.y.get(s)));
    const own = stiffnesses
      .get(s)
      .gt(0)
      .select(stiffnesses.get(s).mul(gives.get(s)), 0);
    v.set(s, own);
    slope.each((entry, j) => g.set(j, g.get(j).mulAdd(own, entry)));
  });
});

/** As run number `run` of each field's port. */
export const writePenaltyGradients = routine('writePenaltyGradients', (broken: BrokenRows, run: Index): void => {
  const { model, linear, signs, violations, gives } = broken;
  const { columns } = model.scratch;
  const [inPrice, inStiffness] = columns.takeMany(2);
  loop(1, model.rows, (s) => {
    const [sign, violation] = [signs.get(s), violations.get(s)];
    const [moved, paid] = [sign.ne(0).select(sign.mul(gives.get(s)), 0), violation.mul(linear.loss.inValue.get())];
    inPrice.set(s, moved.add(paid));
    inStiffness.set(s, violation.mul(moved.mulAdd(paid, 0.5)));
  });
  for (const block of [model.quadratics, ...model.planes]) {
    softFieldsOf(block.kind as RowKind).forEach((field, which) =>
      when(isWanted(field), () => {
        const joined = block.joinSides([inPrice, inStiffness][which], (upper, lower) => upper.add(lower));
        writeGradient(field, columns, run, joined.length, (k) => joined.get(k));
      }),
    );
  }
});
