// The sizes of the terms that the candidate's values and slopes are summed from: the scales of its errors.

import {
  addProduct,
  addScaled,
  assign,
  call,
  dot,
  each,
  loop,
  maxNorm,
  num,
  setting,
  sumOfProducts,
  variable,
  when,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { offsetFromCenter } from '../dual-function.js';
import {
  centerOf,
  count,
  eachBound,
  firstEquality,
  limits,
  linearOf,
  matrixOf,
  signed,
  slopeOf,
  work,
} from '../state.js';
import { MOST_DOUBT, ROUNDINGS } from '../../../model/thresholds.js';

export const ratio = (error: Num, size: Num): Num => error.div(size.max(limits().tiny));

/** The vectors in which a measurement is gathered. */
export function scratch(): Record<'extent' | 'rowSize' | 'costSize' | 'rowsSize' | 'slope' | 'other', Vector> {
  const { scratchA, scratchB, scratchC, scratchD, scratchE, scratchF } = work;
  return {
    extent: scratchA,
    rowSize: scratchB,
    costSize: scratchC,
    rowsSize: scratchD,
    slope: scratchE,
    other: scratchF,
  };
}

/** How large each variable counts as: its distance from the nearest origin that matters, but not below its floor. */
export function findReach(): void {
  const { reach, candidateX: x } = work;
  assign(reach, (i) => x.get(i).abs());
  when(count.centred, () => {
    loop(0, count.centred, (s) => {
      const matters = work.candidateY.get(s).gt(0).or(work.values.get(s).gt(0)).or(s.toNumber().eq(0));
      each(count.variables, (i) =>
        reach.setWhere(i, matters, reach.get(i).min(x.get(i).sub(centerOf(s).get(i)).abs())),
      );
    });
    const grain = num(ROUNDINGS * limits().epsilon)
      .div(setting('tolerance'))
      .min(1);
    assign(reach, (i) => reach.get(i).max(x.get(i).abs().mul(grain)));
  });
  assign(reach, (i) => reach.get(i).max(work.floor.get(i)));
}

/** Sets `extent` to how far x is from row s's centre, and `rowSize` to the size of its slope's terms, |b| + |A| extent. */
export function sizeCurvedRow(row: IndexLike): void {
  call('sizeCurvedRow', [row], (s) => {
    const { extent, rowSize } = scratch();
    const offset = offsetFromCenter(extent, work.candidateX, s);
    assign(extent, (i) => offset.get(i).abs().max(work.reach.get(i)));
    assign(rowSize, (i) => linearOf(s).get(i).abs());
    when(work.bends.get(s).gt(0), () => addProduct(rowSize, matrixOf(s), extent, (entry) => entry.abs()));
    when(count.centred.known === 0 ? 0 : s.lt(count.centred), () => {
      const offset = offsetFromCenter(extent, work.candidateX, s);
      assign(extent, (i) => offset.get(i).abs().max(work.floor.get(i)));
    });
  });
}

/** Where rounding could hide that row s is violated: how large that rounding is beside the row's linear terms. */
function doubtOfSign(s: Index, termSize: Num): Num {
  const { extent } = scratch();
  const rounding = termSize.mul(limits().epsilon);
  const slopeSize = (i: Index): Num => linearOf(s).get(i).abs().add(slopeOf(s).get(i).abs());
  const linearTerms = sumOfProducts(count.variables, (i) => [slopeSize(i), extent.get(i)]);
  const doubt = rounding.div(linearTerms.add(work.constants.get(s).abs()).add(1));
  return work.values.get(s).gt(rounding.neg()).and(doubt.gt(MOST_DOUBT)).select(doubt, 0);
}

export interface RowSums {
  /** The largest relative violation. */
  violation: Num;
  /** The sums over the rows of |y g|, of y times a curved row's terms, and of y times its largest entry. */
  gap: Num;
  noise: Num;
  stiffness: Num;
}

/** Adds the constraints' terms to the Lagrangian's slope and its size, and returns what else they sum to. */
export function measureConstraints(lanes: Mask): RowSums {
  const { extent, rowSize, rowsSize, slope } = scratch();
  const { reach, values, candidateX: x, candidateY: y } = work;
  const [violation, gap, noise, stiffness] = [variable(0), variable(0), variable(0), variable(0)];
  const account = (s: Index, excess: Num, slopeSize: Num, termSize: Num): void => {
    violation.raiseTo(ratio(excess, slopeSize.mulAdd(limits().slack, termSize.add(work.constants.get(s).abs()))));
    gap.set(gap.add(y.get(s).mul(values.get(s)).abs()));
  };
  const accountDense = (s: Index, excess: Num): Num => {
    const termSize = dot(rowSize, extent);
    account(
      s,
      excess,
      sumOfProducts(count.variables, (i) => [slopeOf(s).get(i).abs(), reach.get(i)]),
      termSize,
    );
    addScaled(slope, y.get(s), slopeOf(s));
    addScaled(rowsSize, y.get(s).abs(), rowSize);
    return termSize;
  };
  const matters = (s: Index): Mask => lanes.andNot(y.get(s).eq(0).and(values.get(s).le(0)));

  const farOut = lanes.and(maxNorm(x).gt(MOST_DOUBT / limits().epsilon));
  loop(1, count.curved, (s) =>
    when(matters(s).or(farOut), () => {
      sizeCurvedRow(s);
      const termSize = accountDense(s, values.get(s));
      noise.addProduct(work.bends.get(s).gt(0).select(y.get(s), 0), termSize);
      stiffness.addProduct(y.get(s), work.bends.get(s));
      when(farOut, () => violation.raiseTo(farOut.select(doubtOfSign(s, termSize), 0)));
    }),
  );
  assign(extent, (i) => x.get(i).abs().max(reach.get(i)));
  const accountFlat = (s: Index, excess: Num): void => {
    assign(rowSize, (i) => linearOf(s).get(i).abs());
    accountDense(s, excess);
  };
  loop(count.curved, firstEquality(), (s) => when(matters(s), () => accountFlat(s, values.get(s))));
  loop(firstEquality(), count.dense, (s) => accountFlat(s, values.get(s).abs()));
  eachBound((s, j, sign) => {
    account(s, values.get(s), reach.get(j), extent.get(j));
    slope.set(j, slope.get(j).add(signed(y.get(s), sign)));
    rowsSize.set(j, rowsSize.get(j).add(y.get(s)));
  });
  return { violation, gap, noise, stiffness };
}
