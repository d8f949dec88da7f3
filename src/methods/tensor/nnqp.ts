// The QP of each iteration, whose variables are nonnegative or lie in intervals, by a projected Newton method on a mask
// of the working set.

import { repeat, type LoopState, type Pass, type Steps } from '../../engines/tensor/ops/loops.js';
import { firstOf, selector, strongest } from '../../engines/tensor/ops/selection.js';
import { columnDots, rowDots, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import type { DualThresholds } from '../dual/thresholds.js';
import { addDiagonal, factorize, solveWith } from './factor.js';
import { floorOf, type Shares } from './shares.js';
import { FEW_IDLE_ROWS, PROJECTED_LENGTHS } from './thresholds.js';

/** The QP with each variable scaled to a curvature of 1. */
interface Program {
  w: Real;
  g: Real;
  /** The steps to the ends of each interval. Only soft rows bring an upper end. */
  least: Real;
  most?: Real;
  /** 1 for the share of a stiffness, which depends on no other, and so always has a slot. */
  elastic?: Real;
  /** A row may be added once its gradient is above this. */
  bar: Real;
  /** What the Hessian has on its diagonal beside w'w: one number, or one for each row. */
  ridge: Real;
}

interface State extends LoopState {
  d: Real;
  gradient: Real;
  working: Real;
  /** The working rows at the last full step. */
  settled: Real;
  /** The step at that time, if intervals have upper ends. */
  settledAt?: Real;
}

/** The most rows in the working set, which bounds the memory. More than n + 1 are dependent. */
export const slotCount = (n: number, rows: number): number => Math.min(rows, 2 * n + 8);

/** The d that maximises the dual function's quadratic model. A ridge relative to each diagonal entry makes it unique. */
export function* solveInIntervals(shares: Shares, limits: DualThresholds, busy: Mask): Steps<Real> {
  const { w, g, y, ceiling, compliance } = shares;
  const { arena } = w;
  const { ridge, epsilon, leastViolation } = limits;
  const [, n, rows] = w.shape;
  const mark = arena.mark();
  const squares = compliance ? columnDots(w, w).add(compliance) : columnDots(w, w);
  const lengths = squares.above(arena.tiny).select(squares.sqrt(), epsilon);
  const [toFloor, toCeiling] = [floorOf(shares).sub(y), ceiling?.sub(y)];
  const scaledEnd = (step: Real): Real =>
    step
      .abs()
      .below(arena.huge / 2)
      .select(step.mul(lengths), step);
  const program: Program = {
    w: w.div(lengths),
    g: g.div(lengths),
    least: scaledEnd(toFloor),
    most: toCeiling && scaledEnd(toCeiling),
    elastic: compliance?.above(0).ones(),
    bar: shares.live.above(0).select(g.abs().add(1).mul(leastViolation).div(lengths), arena.huge),
    ridge: compliance?.relativeTo(squares).add(ridge) ?? arena.constant(ridge),
  };
  const scaled = yield* repeat(
    {
      // Any number of soft rows may have to cross their intervals.
      mostPasses: 3 * (ceiling ? rows : Math.min(rows, 4 * n + 8)) + 10,
      width: { of: ({ working }) => working.sum(2), most: rows },
      pass,
      result: ({ d }) => d,
    },
    program,
    firstState(program, shares, busy),
  );
  // Rounding must leave no trace of a share that went to an end.
  const above = scaled.within(program.least).select(toFloor, scaled.div(lengths));
  const d = program.most ? scaled.reaches(program.most).select(toCeiling!, above) : above;
  arena.release(mark, d);
  return d;
}

/** The slots that the shares of prices may take, and how many of the given ones are such. */
const slotsOf = ({ w, elastic }: Program): number => slotCount(w.shape[1], w.shape[2] / (elastic ? 2 : 1));
const rigid = ({ elastic }: Program, rows: Real): Real => (elastic ? rows.sub(rows.mul(elastic)) : rows);

/**
 * Starts from the shares that are neither zero nor at their price. If those are too many for the slots, the smaller
 * ones start outside the working set, and at zero if they have a sign.
 */
function firstState(program: Program, { y, free, live }: Shares, busy: Mask): State {
  const { w, g, least, most } = program;
  const { arena } = w;
  const [, n, rows] = w.shape;
  const slots = slotsOf(program);
  const endless = least.within(-arena.huge / 2);
  const equalities = endless.select(live, 0);
  const inside = least.below(0).and(endless.not());
  let support = (most ? inside.and(most.above(0)).and(y.abs().above(0)) : inside).ones();
  let [d, gradient] = [arena.filled(1, rows, 0), g];
  if (rows > slots) {
    const crowd = rigid(program, support);
    const room = arena.constant(slots - 1).sub(rigid(program, equalities).sum(2));
    const leaving = crowd.sub(strongest(least.neg().mul(crowd), room));
    [d, support] = [free.above(0).select(0, least.mul(leaving)), support.sub(leaving)];
    gradient = gradientAt(program, d);
  }
  const held = support.add(equalities);
  const room = arena.constant(n).sub(rigid(program, held).sum(2));
  const working = held.add(rowsToAdd(program, { d, gradient, working: held }, room));
  return { d, gradient, working, settled: arena.filled(1, rows, -1), settledAt: most && d, busy: busy.ones() };
}

function pass(program: Program, state: State, { width }: Pass): State {
  const { w, least, most } = program;
  const change = workingStep(program, state, width);
  // The end that each share moves towards.
  const ends = most ? change.above(0).select(most, least) : least;
  const toEnd = ends.sub(state.d);
  const blocked = most ? change.abs().above(toEnd.abs()) : change.below(toEnd);
  const room = blocked.select(toEnd.div(change), 1);
  const first = room.min(2);
  const length = bestLength(program, state, change, first);
  const dropped = blocked.and(room.within(length));
  const d = dropped.select(ends, clipped(state.d.add(change.mul(length)), least, most));
  const gradient = gradientAt(program, d);
  const staying = dropped.select(0, state.working);

  const full = first.reaches(1);
  // Rows that are added only to be dropped again, where they were, were rounding.
  const entered = staying.sub(state.settled);
  const crossed = state.settledAt && state.settled.within(0).select(d.sub(state.settledAt).abs(), 0);
  const advanced = (crossed?.atLeast(entered) ?? entered).max(2).above(0);
  const count = rigid(program, staying).sum(2);
  const seats = count.below(slotsOf(program)).select(w.arena.constant(w.shape[1]).sub(count).atLeast(1), 0);
  const added = full.and(advanced).select(rowsToAdd(program, { d, gradient, working: staying }, seats), 0);
  return {
    d,
    gradient,
    working: staying.add(added),
    settled: full.select(staying, state.settled),
    settledAt: state.settledAt && full.select(d, state.settledAt),
    busy: first.below(1).ones().atLeast(added.max(2)),
  };
}

const clipped = (d: Real, least: Real, most?: Real): Real => (most ? d.atMost(most) : d).atLeast(least);

const gradientAt = ({ w, g, ridge }: Program, d: Real): Real => g.sub(w.outer(d).inner(w)).sub(d.mul(ridge));

/** Ones at the most violated rows that are not working, as many as there is room for, and at all that need no room. */
function rowsToAdd(
  program: Program,
  { d, gradient, working }: Pick<State, 'd' | 'gradient' | 'working'>,
  room: Real,
): Real {
  const { bar, w, least, most, elastic } = program;
  const urge = most ? d.below(most).select(gradient, 0).atLeast(d.above(least).select(gradient.neg(), 0)) : gradient;
  const violated = urge.above(bar).and(working.within(0));
  if (w.shape[2] <= w.shape[1] && !elastic) return firstOf(violated.ones(), room);
  const chosen = strongest(rigid(program, violated.select(urge, 0)), room);
  return elastic ? violated.select(elastic, 0).add(chosen) : chosen;
}

/** Newton's step on the working rows. Where they are few, they are gathered into `width` slots first. */
function workingStep({ w, ridge, elastic }: Program, { gradient, working }: State, width: number): Real {
  const { arena } = w;
  const rows = w.shape[2];
  const solve = (columns: Real, diagonal: Real, right: Real): Real =>
    solveWith(factorize(addDiagonal(columns.inner(columns), diagonal), true), right);
  if (width === 0) return gradient.mul(working);
  return arena.scope(() => {
    if (rows - width <= FEW_IDLE_ROWS)
      return solve(w.mul(working), ridge, gradient.mul(working).transpose()).transpose();
    const slots = selector(working, width);
    // A slot that stays empty needs a diagonal too.
    const diagonal = elastic ? slots.outer(ridge).atLeast(ridge.min(2)) : ridge;
    return solve(w.outer(slots), diagonal, slots.outer(gradient)).inner(slots);
  });
}

/** The length at which the projected step gains most. That of the first row to reach an end always gains. */
function bestLength({ w, ridge, least, most }: Program, { d, gradient }: State, change: Real, first: Real): Real {
  const { arena } = w;
  return arena.scope(() => {
    const lengths = first.atLeast(arena.column(PROJECTED_LENGTHS));
    const steps = clipped(lengths.times(change), least.sub(d), most?.sub(d));
    const moves = steps.outer(w);
    const gains = rowDots(steps, gradient.sub(steps.mul(ridge.mul(0.5)))).sub(rowDots(moves, moves).mul(0.5));
    return gains.reaches(gains.max(1)).select(lengths, first).max(1);
  });
}
