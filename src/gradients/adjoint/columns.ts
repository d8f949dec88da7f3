// The Jacobian of x in one field: the gradient of each x_i in turn, from one factorisation. Each lies after the last.

import { fill, index, loop, routine, when, type Index } from '../../kernel/language.js';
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
import { AdjointSystem } from './reduced-system.js';

export const jacobianKernel: Kernel = (model) => {
  const loss = new Loss(model);
  const linear = new Linearisation(model, loss);
  const broken = new BrokenRows(linear);
  const system = new AdjointSystem(new Echelon(linear, broken), true);
  return () => {
    const hasSoftRows = model.penalties.arePresent;
    readLoss(loss);
    loadAsGiven(model, index(1));
    when(hasSoftRows, () => splitCrossedRows(model, loss));
    linearise(linear);
    when(hasSoftRows, () => findBrokenRows(broken));
    system.factorise();
    loop(0, model.variables, (i) => {
      const own = loss.solved.get().select(1, 0);
      fill(linear.g, 0);
      linear.g.set(i, own);
      system.solveAgain(isWanted('objective.b').not());
      eachPresent(model.parts, (part) => writeColumn(part, system, i));
      when(hasSoftRows, () => writePenaltyGradients(broken, i));
    });
  };
};

const writeColumn = routine('writeColumn', (part: Part, at: Sensitivity, i: Index): void => part.writeGradients(at, i));
