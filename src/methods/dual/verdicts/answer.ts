// Each lane's answer: kept while the others go on, and written out in the caller's units.

import {
  assign,
  call,
  each,
  fill,
  maskVariable,
  range,
  read,
  routine,
  setting,
  Vector,
  when,
  write,
  type Mask,
  type Num,
} from '../../../kernel/language.js';
import { MULTIPLIER_KINDS } from '../../../problem/solution.js';
import { statusCode, type Status } from '../../../problem/statuses.js';
import { rowProduct } from '../dual-function.js';
import { byKind, count, limits, onLanes, work } from '../state.js';

export const hasStatus = (status: Status): Mask => work.status.get().eq(statusCode(status));

/** Gives the lanes their verdict, and stops them. */
export function conclude(lanes: Mask, status: Status): void {
  work.status.setWhere(lanes, statusCode(status));
  work.running.setWhere(lanes, 0);
}

export const clearAnswer = routine('clearAnswer', () => {
  for (const vector of [work.bestX, work.bestY, work.bestValues]) fill(vector, 0);
  work.bestResidual.set(limits().huge);
  work.bestGap.set(0);
  work.iterations.set(0);
  work.status.set(statusCode('iteration-limit'));
});

/** Makes x and y the answer of these lanes, in the caller's units. The rows must have been evaluated at x. */
export function keepAnswer(
  lanes: Mask,
  x: Vector,
  y: Vector,
  kind: 'multipliers' | 'certificate' = 'multipliers',
): void {
  const keep = (): void =>
    call('keepAnswer', [x.at, y.at, Number(kind === 'certificate')], (xAt, yAt, isCertificate) => {
      const [point, multipliers] = [new Vector(xAt, count.variables), new Vector(yAt, count.rows)];
      const { sizes, values } = work;
      const chosen = work.chosen.getMask();
      // A certificate has no cost in it.
      const costSize = isCertificate.toNumber().eq(1).select(1, sizes.get(0));
      each(count.variables, (i) => work.bestX.setWhere(i, chosen, point.get(i).mul(work.units.get(i))));
      range(1, count.rows, (s) => work.bestY.setWhere(s, chosen, multipliers.get(s).mul(costSize).div(sizes.get(s))));
      each(count.curved, (s) =>
        work.bestValues.setWhere(s, chosen, values.get(s).add(work.widenings.get(s)).mul(sizes.get(s))),
      );
      work.bestGap.setWhere(chosen, rowProduct(multipliers, values).mul(costSize));
    });
  when(lanes, () => onLanes(lanes, keep));
}

export const writeAnswer = routine('writeAnswer', () => {
  const { bestX: x, bestY: y, bestValues: values } = work;
  const refused = hasStatus('invalid').or(hasStatus('nonconvex'));
  const writeNumber = (port: string, value: Num, type?: 'int32'): void => {
    work.scalar.set(value);
    write(port, work.scalar.asVector(), 0, type);
  };

  // Adding 0 turns -0 into 0, whose sign would depend on what the neighbours made the lane add.
  const representable = maskVariable(true);
  const finite = (value: Num): Num => {
    representable.require(value.isFinite());
    return value.isFinite().select(value.add(0), 0);
  };
  assign(x, (i) => finite(x.get(i)));
  write('x', x);
  range(1, count.rows, (s) => y.set(s, finite(y.get(s))));
  for (const kind of MULTIPLIER_KINDS) {
    const part = byKind(y)[kind];
    when(part.length, () => write(`multipliers.${kind}`, part));
  }

  const objective = work.costConstant.get().add(values.get(0));
  writeNumber('objective', refused.select(0, objective.add(0)));
  writeNumber('dualObjective', refused.select(0, objective.add(work.bestGap.get()).add(0)));
  when(count.quadratics, () => {
    const [constraints, given] = [byKind(values).quadratic, byKind(work.goals).quadratic];
    read('quadratic.c', given);
    assign(constraints, (k) => {
      const s = k.add(1);
      const value = work.isOn.cell(s).getMask().select(values.get(s).add(0), given.get(k));
      return refused.select(0, value);
    });
    write('constraints', constraints);
  });

  const residual = work.bestResidual.get();
  const near = hasStatus('iteration-limit').and(residual.lt(setting('tolerance').sqrt()));
  conclude(near.or(hasStatus('solved').andNot(representable)), 'inaccurate');
  const measured = residual.lt(limits().huge).andNot(hasStatus('infeasible').or(hasStatus('unbounded')));
  writeNumber('residual', measured.select(residual.add(0), Infinity));
  writeNumber('status', work.status.get(), 'int32');
  writeNumber('iterations', work.iterations.get(), 'int32');
});
