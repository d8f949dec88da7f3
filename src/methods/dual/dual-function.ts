// The dual function at one y: the factor of K(y), the point x(y), and each row's value and slope there.

import {
  addProduct,
  addRows,
  assign,
  call,
  copy,
  eachDot,
  factorise,
  loop,
  maskVariable,
  routine,
  solveFactored,
  sumOfProducts,
  variable,
  Vector,
  when,
  whileAny,
  type Index,
  type Num,
} from '../../kernel/language.js';
import {
  centerOf,
  count,
  eachBound,
  eachConstraint,
  limits,
  linearOf,
  matrixOf,
  signed,
  slopeOf,
  work,
} from './state.js';

/** x less row s's centre, if it has one. The result may be held in `scratch`. */
export function offsetFromCenter(scratch: Vector, x: Vector, s: Index): Vector {
  if (count.centred.known === 0) return x;
  when(
    s.lt(count.centred),
    () => assign(scratch, (i) => x.get(i).sub(centerOf(s).get(i))),
    () => copy(scratch, x),
  );
  return scratch;
}

/** Sets `values` and `slopes` of every row at a point. The cost's value lacks its constant. */
export function evaluateRows(point: Vector): void {
  call('evaluateRows', [point.at], (at) => {
    const x = new Vector(at, count.variables);
    const { values, constants, scratchA: offset } = work;
    const evaluateCurved = (s: Index, from: Vector): void => {
      const [linear, slope] = [linearOf(s), slopeOf(s)];
      copy(slope, linear);
      when(work.bends.get(s).gt(0), () => addProduct(slope, matrixOf(s), from));
      const rise = sumOfProducts(count.variables, (i) => [linear.get(i).add(slope.get(i)), from.get(i)]);
      values.set(s, constants.get(s).mulAdd(0.5, rise));
    };
    // A projection has a centre in its cost alone, and the other rows should not pay for it.
    const firstPlain = count.centred.known === undefined ? count.curved : count.centred;
    loop(0, firstPlain, (s) => evaluateCurved(s, offsetFromCenter(offset, x, s)));
    if (count.centred.known !== undefined) loop(firstPlain, count.curved, (s) => evaluateCurved(s, x));
    const flatRow = (k: Index): Index => count.curved.add(k);
    eachDot(
      count.dense.sub(count.curved),
      (k) => slopeOf(flatRow(k)),
      x,
      (product, k) => values.set(flatRow(k), constants.get(flatRow(k)).add(product)),
    );
    eachBound((s, j, sign) => values.set(s, constants.get(s).add(signed(x.get(j), sign))));
  });
}

/** Adds the quadratics' matrices to `work.factor`, each times its weight. */
export function addCurvature(weights: Vector): void {
  call('addCurvature', [weights.at], (at) => {
    const y = new Vector(at, count.rows);
    addRows(
      work.factor,
      count.quadratics,
      (k) => matrixOf(k.add(1)),
      (k) => y.get(k.add(1)),
    );
  });
}

/** Factors K(y) + rho I. Where rounding makes it indefinite, its diagonal is raised until it is not. */
const factorHessian = routine('factorHessian', () => {
  const [failing, shift] = [maskVariable(work.running.getMask()), variable(0)];
  whileAny(
    () => failing,
    () => {
      copy(work.factor, matrixOf(0));
      addCurvature(work.y);
      const [rho, positive] = [work.rho.get(), maskVariable(true)];
      factorise(work.factor, count.variables, (pivot, entry) => {
        const raised = pivot.add(rho.mulAdd(shift, entry.eq(0).select(1, entry.abs())));
        positive.require(raised.gt(0));
        return raised;
      });
      failing.require(positive.not().and(shift.lt(10)));
      shift.setWhere(failing, shift.mul(100).max(limits().ridge / 10));
    },
  );
});

/** The multiplier of row s after a step of this length. */
export function steppedMultiplier(s: Index, free: boolean, length: Num): Num {
  const moved = work.fromY.get(s).mulAdd(length, work.step.get(s));
  return free ? moved : moved.max(0);
}

/**
 * Evaluates the dual function at y = fromY + stepLength * step. x(y) is found as one Newton step from `fromX`, where
 * the Lagrangian's gradient is `gradient + stepLength * gradientRate`. So a far centre costs no digits, and each
 * iteration repairs the rounding of the last.
 */
export const evaluateDual = routine('evaluateDual', () => {
  const { x, fromX, anchor } = work;
  const [length, running] = [work.stepLength.get(), work.running.getMask()];
  eachConstraint((s, free) => work.y.set(s, running.select(steppedMultiplier(s, free, length), 0)));
  factorHessian();
  const rho = work.rho.get();
  assign(x, (i) =>
    work.gradient
      .get(i)
      .mulAdd(length, work.gradientRate.get(i))
      .mulAdd(rho, fromX.get(i).sub(anchor.get(i))),
  );
  solveFactored(work.factor, count.variables, x);
  assign(x, (i) => running.select(fromX.get(i).sub(x.get(i)), 0));
  evaluateRows(x);
});

/** The sum over the constraints of one vector's entry times another's. */
export function rowProduct(one: Vector, other: Vector): Num {
  return sumOfProducts(count.rows.sub(1), (k) => [one.get(k.add(1)), other.get(k.add(1))]);
}
