// Finds the equalities that the others imply, to the tolerance, by Gram-Schmidt with the longest row first.
// Such a row is never priced, so it gets no multiplier. It is still checked at the end.

import {
  addScaled,
  copy,
  dot,
  gather,
  index,
  loop,
  maskVariable,
  maxNorm,
  routine,
  setting,
  variable,
  when,
  whileAny,
  type Cell,
  type Index,
  type IndexLike,
  type Vector,
} from '../../../kernel/language.js';
import { count, firstEquality, linearOf, work } from '../state.js';

/** What is left of an equality once the rows chosen so far are taken out of it. */
interface Remainder {
  all: Vector;
  normal: Vector;
  constant: Cell;
  /** The size of the terms that `constant` is summed from. */
  size: Cell;
  chosen: Cell;
}

function remainder(k: IndexLike): Remainder {
  const n = count.variables;
  const all = work.remainders.row(k, n.add(3));
  return { all, normal: all.slice(0, n), constant: all.cell(n), size: all.cell(n.add(1)), chosen: all.cell(n.add(2)) };
}

const findSpare = routine('findSpare', () => {
  const tolerance = setting('tolerance');
  const eachRow = (body: (row: Remainder, k: Index) => void): void =>
    loop(0, count.equalities, (k) => body(remainder(k), k));
  eachRow((row, k) => {
    const s = firstEquality().add(k);
    copy(row.normal, linearOf(s));
    row.constant.set(work.constants.get(s));
    row.size.set(work.constants.get(s).abs().add(1));
    row.chosen.set(0);
  });

  const pivot = remainder(count.equalities);
  const choosing = maskVariable(true);
  whileAny(
    () => choosing,
    () => {
      const [longest, place] = [variable(0), variable(0)];
      eachRow((row, k) => {
        const length = dot(row.normal, row.normal);
        const longer = length.gt(longest).andNot(row.chosen.getMask());
        longest.setWhere(longer, length);
        place.setWhere(longer, k.toNumber());
      });
      gather(pivot.all, work.remainders, place);
      choosing.require(longest.gt(0).and(maxNorm(pivot.normal).gt(tolerance)));
      when(choosing, () =>
        eachRow((row, k) => {
          row.chosen.setWhere(choosing.and(place.eq(k.toNumber())), 1);
          const share = choosing.select(dot(row.normal, pivot.normal).div(longest), 0);
          addScaled(row.normal, share.neg(), pivot.normal);
          row.constant.set(row.constant.get().mulSub(share, pivot.constant.get()));
          row.size.set(row.size.get().mulAdd(share.abs(), pivot.size.get()));
        }),
      );
    },
  );

  eachRow((row, k) => {
    const implied = row.constant.get().abs().le(tolerance.mul(row.size.get()));
    work.priceWeights.cell(firstEquality().add(k)).setMask(row.chosen.getMask().or(implied.not()));
  });
});

export function markSpareEqualities(): void {
  when(index(1).lt(count.equalities), findSpare);
}
