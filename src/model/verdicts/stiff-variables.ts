// A variable whose curvature dwarfs all other costs stays far below its floor. If it counted as that large, its terms
// would hide every error in the slopes that it is coupled to.

import { each, variable, when, type Index, type Num, type Vector } from '../../kernel/language.js';
import { STIFF_COST, thresholds } from '../thresholds.js';

/** By variable: the cost's matrix's diagonal, and its linear term. */
export type CostTerms = Record<'bend' | 'slope', (j: Index) => Num>;

/** Raises each reach to its floor, but for a stiff variable only to where it would cost `STIFF_COST` times the least. */
export function raiseToFloors(reach: Vector, floors: Vector, costSize: Num, findTerms: () => CostTerms): void {
  const isHuge = costSize.gt(STIFF_COST);
  const raise = (floor: (j: Index) => Num): void => each(reach.length, (j) => reach.set(j, reach.get(j).max(floor(j))));
  when(
    isHuge,
    () => {
      const [{ bend, slope }, least] = [findTerms(), variable(thresholds().huge)];
      each(reach.length, (j) => {
        const own = slope(j).abs().mulAdd(bend(j), floors.get(j)).mul(floors.get(j));
        least.setWhere(own.gt(0), least.min(own));
      });
      // Nothing but the caller's 1 tells a small cost from rounding.
      const most = least.mul(costSize).max(1).div(costSize).mul(STIFF_COST);
      raise((j) => floors.get(j).min(isHuge.and(bend(j).gt(0)).select(most.div(bend(j)).sqrt(), floors.get(j))));
    },
    () => raise((j) => floors.get(j)),
  );
}
