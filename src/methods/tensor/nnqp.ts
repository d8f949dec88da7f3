// The nonnegative QP of each iteration, by a projected Newton method on a mask of the working set.

import { repeat, type LoopState, type Pass, type Steps } from '../../engines/tensor/ops/loops.js';
import { firstOf, selector, strongest } from '../../engines/tensor/ops/selection.js';
import { columnDots, rowDots, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import type { DualThresholds } from '../dual/thresholds.js';
import { factorize, solveWith } from './factor.js';
import { FEW_IDLE_ROWS, PROJECTED_LENGTHS } from './thresholds.js';

export interface Signs {
  /** 1 for a multiplier of either sign, and for a row that may have one at all. */
  free: Real;
  live: Real;
  limits: DualThresholds;
}

/** The QP with each column of w scaled to length 1. */
interface Program {
  w: Real;
  g: Real;
  /** The step that takes a multiplier to zero. */
  least: Real;
  /** A row may be added once its gradient is above this. */
  bar: Real;
  ridge: number;
}

interface State extends LoopState {
  d: Real;
  gradient: Real;
  working: Real;
  /** The working rows at the last full step. */
  settled: Real;
}

/** The most rows in the working set, which bounds the memory. More than n + 1 are dependent. */
export const slotCount = (n: number, rows: number): number => Math.min(rows, 2 * n + 8);

/** The d that maximises g'd - |w d|^2 / 2 with y + d >= 0. A ridge relative to each diagonal entry makes it unique. */
export function* solveNonnegative(signs: Signs, w: Real, g: Real, y: Real, busy: Mask): Steps<Real> {
  const { arena } = w;
  const { ridge, epsilon, leastViolation } = signs.limits;
  const [, n, rows] = w.shape;
  const mark = arena.mark();
  const squares = columnDots(w, w);
  const lengths = squares.above(arena.tiny).select(squares.sqrt(), epsilon);
  const signed = signs.free.within(0);
  const program: Program = {
    w: w.div(lengths),
    g: g.div(lengths),
    least: signed.select(y.mul(lengths).neg(), -arena.huge),
    bar: signs.live.above(0).select(g.abs().add(1).mul(leastViolation).div(lengths), arena.huge),
    ridge,
  };
  const scaled = yield* repeat(
    {
      mostPasses: 3 * Math.min(rows, 4 * n + 8) + 10,
      width: { of: ({ working }) => working.sum(2), most: rows },
      pass,
      result: ({ d }) => d,
    },
    program,
    firstState(program, signs.free.mul(signs.live), busy),
  );
  // Rounding must leave no trace of a multiplier that went to zero.
  const d = scaled.within(program.least).and(signed).select(y.neg(), scaled.div(lengths));
  arena.release(mark, d);
  return d;
}

/** Starts from the support of y. If that is too large for the slots, its smaller multipliers start at zero. */
function firstState(program: Program, equalities: Real, busy: Mask): State {
  const { w, g, least } = program;
  const [, n, rows] = w.shape;
  const slots = slotCount(n, rows);
  let support = least.below(0).and(least.above(-w.arena.huge)).ones();
  let [d, gradient] = [w.arena.filled(1, rows, 0), g];
  if (rows > slots) {
    const kept = strongest(least.neg().mul(support), w.arena.constant(slots - 1).sub(equalities.sum(2)));
    [d, support] = [least.mul(support.sub(kept)), kept];
    gradient = gradientAt(program, d);
  }
  const held = support.add(equalities);
  const working = held.add(rowsToAdd(program, gradient, held, w.arena.constant(n).sub(held.sum(2))));
  return { d, gradient, working, settled: w.arena.filled(1, rows, -1), busy: busy.ones() };
}

function pass(program: Program, state: State, { width }: Pass): State {
  const { arena } = program.w;
  const [, n, rows] = program.w.shape;
  const change = workingStep(program, state, width);
  const toZero = program.least.sub(state.d);
  const blocked = change.below(toZero);
  const room = blocked.select(toZero.div(change), 1);
  const first = room.min(2);
  const length = bestLength(program, state.gradient, change, toZero, first);
  const dropped = blocked.and(room.within(length));
  const d = dropped.select(program.least, state.d.add(change.mul(length)).atLeast(program.least));
  const gradient = gradientAt(program, d);
  const staying = dropped.select(0, state.working);

  const full = first.reaches(1);
  // Rows that are added only to be dropped again were rounding.
  const advanced = staying.sub(state.settled).max(2).above(0);
  const count = staying.sum(2);
  const open = full.and(advanced).and(count.below(slotCount(n, rows)));
  const added = rowsToAdd(program, gradient, staying, open.select(arena.constant(n).sub(count).atLeast(1), 0));
  return {
    d,
    gradient,
    working: staying.add(added),
    settled: full.select(staying, state.settled),
    busy: first.below(1).ones().atLeast(added.max(2)),
  };
}

const gradientAt = ({ w, g, ridge }: Program, d: Real): Real => g.sub(w.outer(d).inner(w)).sub(d.mul(ridge));

/** Ones at the most violated rows that are not working, as many as there is room for. */
function rowsToAdd({ bar, w }: Program, gradient: Real, working: Real, room: Real): Real {
  const violated = gradient.above(bar).and(working.within(0));
  if (w.shape[2] <= w.shape[1]) return firstOf(violated.ones(), room);
  return strongest(violated.select(gradient, 0), room);
}

/** Newton's step on the working rows. Where they are few, they are gathered into `width` slots first. */
function workingStep({ w, ridge }: Program, { gradient, working }: State, width: number): Real {
  const { arena } = w;
  const rows = w.shape[2];
  const solve = (columns: Real, right: Real): Real => {
    const hessian = columns.inner(columns).add(arena.identity(columns.shape[2], ridge));
    return solveWith(factorize(hessian, true), right);
  };
  if (width === 0) return gradient.mul(working);
  return arena.scope(() => {
    if (rows - width <= FEW_IDLE_ROWS) return solve(w.mul(working), gradient.mul(working).transpose()).transpose();
    const slots = selector(working, width);
    return solve(w.outer(slots), slots.outer(gradient)).inner(slots);
  });
}

/** The length at which the projected step gains most. That of the first row to reach zero always gains. */
function bestLength({ w, ridge }: Program, gradient: Real, change: Real, toZero: Real, first: Real): Real {
  const { arena } = w;
  return arena.scope(() => {
    const lengths = first.atLeast(arena.column(PROJECTED_LENGTHS));
    const steps = lengths.times(change).atLeast(toZero);
    const moves = steps.outer(w);
    const gains = rowDots(steps, gradient.sub(steps.mul(ridge / 2))).sub(rowDots(moves, moves).mul(0.5));
    return gains.reaches(gains.max(1)).select(lengths, first).max(1);
  });
}
