// The adjoint of the optimality conditions, on the model in the caller's units.
//
// Let K = A_0 + sum y_s A_s, and let J hold the slopes of the active rows. For a loss L, solve
//
//     K u + J'v = -g        g = dL/dx + sum dL/df_s (the slope of f_s), with f_s the value of quadratic s
//     J u       = -dL/dy
//
// with v_s = 0 for the other rows. The optimal value and the f_s also depend on the data directly, which adds
// y_s dL/dvalue + dL/df_s to v_s. Each part of the model turns u and v into the gradients in its own fields.
// A soft row that is broken is not active, and broken-rows.ts has its equation.
//
// Each independent active row eliminates one variable, and K is factorised on those that remain. That needs no inverse
// of K, which may be singular, and no penalty weight, which would cost float32 most of its digits.

import { addScaled, anyOf, fill, has, index, loop, routine, when } from '../../kernel/language.js';
import { eachPresent } from '../../model/model.js';
import type { Part } from '../../model/part.js';
import type { Kernel } from '../../model/plan.js';
import { loadAsGiven } from '../../model/preparation.js';
import { isWanted, type Sensitivity } from '../../model/sensitivity.js';
import { BrokenRows, findBrokenRows, writePenaltyGradients } from './broken-rows.js';
import { splitCrossedRows } from './crossed-rows.js';
import { Echelon } from './echelon.js';
import { Linearisation, linearise } from './linearise.js';
import { Loss, readLoss } from './loss.js';
import { SOLVE_PORTS } from './ports.js';
import { AdjointSystem } from './reduced-system.js';
import { writeRowFactors } from './row-factors.js';

export const adjointKernel: Kernel = (model) => {
  const loss = new Loss(model);
  const linear = new Linearisation(model, loss);
  const broken = new BrokenRows(linear);
  const system = new AdjointSystem(new Echelon(linear, broken));
  return () => {
    const { u, v } = system;
    const needsSolve = anyOf(...SOLVE_PORTS.map(has));
    const hasSoftRows = model.penalties.arePresent;
    readLoss(loss);
    loadAsGiven(model, anyOf(needsSolve, hasSoftRows, ...model.curved.map(({ part }) => isWanted(`${part}.center`))));
    fill(u, 0);
    fill(v, 0);
    when(hasSoftRows, () => splitCrossedRows(model, loss));
    when(anyOf(needsSolve, hasSoftRows), () => linearise(linear));
    when(hasSoftRows, () => findBrokenRows(broken));
    when(needsSolve, () => system.solve());

    addScaled(v, loss.inValue.get(), loss.answer.y);
    model.quadratics.rows.each((k, s) => v.set(s, v.get(s).add(loss.inConstraints.get(k))));
    when(hasSoftRows, () => {
      loop(1, model.rows, (s) => v.set(s, v.get(s).add(broken.inValueOf(s))));
      writePenaltyGradients(broken, 0);
    });
    eachPresent(model.parts, (part) => writeGradients(part, system));
    writeRowFactors(model, system);
  };
};

const writeGradients = routine('writeGradients', (part: Part, at: Sensitivity): void =>
  part.writeGradients(at, index(0)),
);
