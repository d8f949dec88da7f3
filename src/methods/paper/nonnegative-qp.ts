// The paper's subproblem: find z >= 0 that minimises z'(eps I - H)z/2 - (g - H y)'z.
// An active-set method solves it for the step d = z - y, which keeps its digits when it is small.

import { allFinite, type Arithmetic, type Vector } from './arithmetic.js';
import type { Concave, Point } from './concave.js';
import { ADDING_ROUNDINGS, LARGEST_SHIFT, SHIFT_GROWTH } from './thresholds.js';

/** The coordinates that may move, with a factor of their part of the subproblem's matrix. */
class WorkingSet {
  private readonly lower: Vector[] = [];
  /** A share of the diagonal that is added once eps is lost in the rounding of a singular Hessian. */
  private shift = 0;

  constructor(
    private readonly arithmetic: Arithmetic,
    private readonly entry: (i: number, j: number) => number,
    readonly members: number[],
  ) {}

  drop(position: number): void {
    this.members.splice(position, 1);
    this.lower.splice(position);
  }

  /** Newton's step for each member. There is none if the matrix is far from positive definite. */
  newtonStep(downhill: Vector): number[] | undefined {
    const { arithmetic, entry, lower, members } = this;
    const shifted = (k: number, l: number): number => {
      const value = entry(members[k], members[l]);
      return k === l ? arithmetic.multiplyAdd(value, this.shift, value) : value;
    };
    while (!arithmetic.factor(lower, members.length, shifted)) {
      if (this.shift > LARGEST_SHIFT) return undefined;
      this.shift = SHIFT_GROWTH * (this.shift || arithmetic.epsilon);
      lower.length = 0;
    }
    return arithmetic.solve(
      lower,
      members.map((i) => downhill[i]),
    );
  }
}

/** z - y, or nothing if the derivatives at y are not those of a smooth concave function. */
export function nonnegativeStep({ arithmetic, free, rank }: Concave, point: Point, eps: number): number[] | undefined {
  const { y } = point;
  const [gradient, hessian] = [point.gradient(), point.hessian()];
  if (!allFinite(gradient)) return undefined;
  // A numeric Hessian can have a positive speck where the true one has a zero.
  const diagonal = y.map((_, i) => arithmetic.round(eps + Math.abs(hessian.entry(i, i))));
  const entry = (i: number, j: number): number => (i === j ? diagonal[i] : -hessian.entry(i, j));
  const pull = arithmetic.accumulate(gradient.slice(), -eps, y);
  const downhillAt = (d: Vector): number[] =>
    arithmetic.accumulate(arithmetic.accumulate(hessian.times(d), -eps, d), 1, pull);

  // Few more coordinates than the rank are positive at a maximum. Without a maximum, thousands might enter.
  const mostPasses = 10 * rank + 100;
  const support = [...y.keys()].filter((i) => y[i] !== 0);
  const warm = support.length <= mostPasses / 2;
  const working = new WorkingSet(arithmetic, entry, warm ? support : []);
  const d = y.map((value) => (warm ? 0 : -value));

  /** Takes as much of the step as keeps y + d >= 0. Returns the position of the member that stopped it, or -1. */
  const advance = (step: Vector): number => {
    let [length, blocking] = [1, -1];
    working.members.forEach((i, k) => {
      if (free[i] || step[k] >= 0) return;
      const room = arithmetic.round(arithmetic.round(y[i] + d[i]) / -step[k]);
      if (room <= length) [length, blocking] = [room, k];
    });
    working.members.forEach((i, k) => {
      const next = k === blocking ? -y[i] : arithmetic.multiplyAdd(d[i], length, step[k]);
      d[i] = free[i] ? next : Math.max(next, -y[i]);
    });
    return blocking;
  };

  /** The coordinate outside the working set that gains most by moving, or -1. */
  const mostPromising = (downhill: Vector): number => {
    const gains = downhill.map((slope, i) => {
      const useful = free[i] ? Math.abs(slope) : slope;
      return useful > ADDING_ROUNDINGS * arithmetic.epsilon * Math.abs(pull[i]) ? useful / Math.sqrt(diagonal[i]) : 0;
    });
    for (const i of working.members) gains[i] = 0;
    return gains.reduce((best, gain, i) => (gain > (best < 0 ? 0 : gains[best]) ? i : best), -1);
  };

  let downhill = downhillAt(d);
  let added = -1;
  for (let pass = 0; pass < mostPasses; pass++) {
    const step = working.newtonStep(downhill);
    if (!step) return undefined;
    const blocking = advance(step);
    // A coordinate that is sent straight back had only rounding to gain.
    if (blocking >= 0 && working.members[blocking] === added) break;
    downhill = downhillAt(d);
    added = blocking < 0 ? mostPromising(downhill) : -1;
    if (blocking >= 0) working.drop(blocking);
    else if (added >= 0) working.members.push(added);
    else break;
  }
  return allFinite(diagonal) && allFinite(d) ? d : undefined;
}
