// The Jacobian of x in one field: the gradient of each x_i in turn, from one factorisation. Each lies after the last.

import { anyOf, assign, fill, index, loop, routine, when, type Index, type Num } from '../../kernel/language.js';
import { eachPresent } from '../../model/model.js';
import type { Kernel } from '../../model/plan.js';
import { loadAsGiven } from '../../model/preparation.js';
import type { QuadraticFunctions } from '../../model/quadratic-functions.js';
import { isWanted, writeGradient } from '../../model/sensitivity.js';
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
      writeColumn(system, i);
      when(hasSoftRows, () => writePenaltyGradients(broken, i));
    });
  };
};

/** By the formulas in model/sensitivity.ts. */
const writeColumn = routine('writeColumn', (system: AdjointSystem, i: Index): void => {
  const { x, y, u, v } = system;
  const { model } = system.echelon;
  const { vectors, columns } = model.scratch;
  const n = model.variables;
  eachPresent(model.curved, (functions) => writeCurved(functions, system, i));
  eachPresent(model.planes, (block) => {
    const { kind, stated } = block;
    when(isWanted(`${kind}.a`), () =>
      loop(0, stated.count, (k) => {
        const [ownY, ownV] = [y, v].map((column) => block.netOf(column).get(k));
        writeGradient(`${kind}.a`, vectors, i.mul(stated.count).add(k), n, (j) =>
          ownY.mul(u.get(j)).mulAdd(ownV, x.get(j)),
        );
      }),
    );
    writeGradient(`${kind}.b`, columns, i, stated.count, (k) => v.get(stated.at(k)).neg());
    stated.withMirror((mirror) =>
      writeGradient('inequality.lower', columns, i, mirror.count, (k) => v.get(mirror.at(k))),
    );
  });
  eachPresent([model.lower, model.upper], (bounds) =>
    writeGradient(`bounds.${bounds.kind}`, vectors, i, n, (j) => bounds.signed(v.get(bounds.rows.at(j))).neg()),
  );
});

function writeCurved(functions: QuadraticFunctions, { x, y, u, v }: AdjointSystem, i: Index): void {
  const { part, rows, frame, curvature, linears } = functions;
  const { vectors, columns } = frame.scratch;
  writeGradient(`${part}.c`, columns, i, rows.count, (k) => v.get(rows.at(k)));
  when(anyOf(isWanted(`${part}.a`), isWanted(`${part}.b`), isWanted(`${part}.center`)), () =>
    loop(0, rows.count, (k) => {
      const [run, d] = [i.mul(rows.count).add(k), functions.offset(k, x)];
      const [ownY, ownV] = [y.get(rows.at(k)), v.get(rows.at(k))];
      const inB = (j: Index): Num => ownY.mul(u.get(j)).mulAdd(ownV, d.get(j));
      // A matrix's gradient is h d' + d h', of which the host takes the product.
      const h = (j: Index): Num => ownY.mul(0.5).mul(u.get(j)).mulAdd(ownV.mul(0.25), d.get(j));
      writeGradient(`${part}.a`, vectors, run.mul(2), d.length, h);
      writeGradient(`${part}.a`, vectors, run.mul(2).add(1), d.length, (j) => d.get(j));
      writeGradient(`${part}.b`, vectors, run, d.length, inB);
      when(isWanted(`${part}.center`), () => {
        const [moved, pull] = vectors.takeMany(2);
        assign(moved, inB);
        assign(pull, (j) => ownV.mul(linears.row(k).get(j)));
        curvature.apply(k, pull, moved);
        writeGradient(`${part}.center`, vectors, run, d.length, (j) => pull.get(j).neg());
      });
    }),
  );
}
