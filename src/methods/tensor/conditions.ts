// The linear system of the adjoint. A row that is met holds u to J u = bottom. One that is broken pulls on it like a
// spring, with v = stiffness (J u - bottom).

import { firstOf, selector } from '../../engines/tensor/ops/selection.js';
import { columnDots, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import { addDiagonal, diagonalOf, factorize, solveWith } from './factor.js';
import { blend } from './functions.js';
import { slotCount } from './nnqp.js';
import type { Problem } from './problem.js';
import { REFINEMENTS, TENSOR_THRESHOLDS } from './thresholds.js';
import { entriesOf, findUnits } from './units.js';

/** The rows at an answer. */
export interface Standing {
  y: Real;
  slopes: Real;
  /** Only if the problem has soft rows. */
  broken?: Mask;
}

export interface Response {
  u: Real;
  v: Real;
  /** J u - bottom for each broken row: the loss's gradient in its multiplier, with x free to follow. */
  give?: Real;
}

/** Solves K u + J'v = top with the rows' conditions, in the units of the variables and with rows of length 1. */
export function solveConditions(problem: Problem, { y, slopes, broken }: Standing, top: Real, bottom: Real): Response {
  const { arena } = y;
  const [, n, rows] = slopes.shape;
  const units = findUnits(entriesOf(problem));
  const normals = slopes.mul(units);
  let [k, force] = [curvatureOf(problem, y).mul(units).mul(units.transpose()), top.mul(units)];

  const slots = slotCount(n, rows);
  const met = broken ? broken.not().ones().mul(problem.on) : arena.constant(1);
  const pressed = y.abs().above(0).select(met, 0);
  let held = pressed.add(
    firstOf(pressed.above(0).select(0, problem.free.mul(met)), arena.constant(slots).sub(pressed.sum(2))),
  );

  // A spring joins K, unless it is so stiff that it would drown K's digits and there is a slot for it.
  const springs = broken?.select(problem.prices!.stiffness, 0);
  const strengths = springs?.mul(columnDots(normals, normals));
  const seated =
    strengths && firstOf(strengths.above(diagonalOf(k).max(1)).ones(), arena.constant(slots).sub(held.sum(2)));
  let fallback = arena.constant(1);
  if (springs && strengths && seated) {
    const joined = normals.mul(seated.above(0).select(0, springs));
    [k, force, held] = [k.add(joined.outer(normals)), force.add(joined.outer(bottom)), held.add(seated)];
    fallback = seated.max(2).above(0).select(seated.above(0).select(strengths, arena.huge).min(2), 1);
  }
  const largest = diagonalOf(k).max(1);
  const size = largest.above(arena.tiny).select(largest, fallback);

  const active = selector(held, slots);
  const j = normals.outer(active);
  const lengths = columnDots(j, j).sqrt();
  const perLength = lengths.above(0).ones().relativeTo(lengths);
  const found = solveSaddle({
    k: k.div(size),
    j: j.mul(perLength),
    compliance: seated ? active.outer(seated.above(0).select(size.div(strengths), 0)) : arena.constant(0),
    top: force.div(size),
    bottom: active.outer(bottom).mul(perLength.transpose()),
  });
  const [u, v] = [found.u.mul(units), found.v.transpose().mul(perLength).mul(size).times(active)];
  if (!broken || !springs || !seated) return { u, v };
  const give = broken.select(seated.above(0).select(v.div(springs), u.inner(slopes).sub(bottom)), 0);
  return { u, v: broken.select(give.mul(springs), v), give };
}

function curvatureOf({ cost, blocks: [{ a }] }: Problem, y: Real): Real {
  const n = cost.b.shape[1];
  const own = cost.a ? blend(cost.a, y.arena.constant(1)) : y.arena.filled(n, n, 0);
  return a ? own.add(blend(a, y)) : own;
}

/**
 * K u + J'v = top and J u - compliance v = bottom. Adding a share of J'J makes K definite wherever u is unique. Ridges
 * keep the rest finite, and refinement against the system without them removes their bias wherever there is a solution.
 */
function solveSaddle({
  k,
  j,
  compliance,
  top,
  bottom,
}: Record<'k' | 'j' | 'compliance' | 'top' | 'bottom', Real>): Response {
  const { arena } = k;
  const { adjointRidge: ridge } = TENSOR_THRESHOLDS[arena.device.precision];
  const share = arena.constant(1).div(compliance.add(1));
  const stiff = k.add(j.mul(share.transpose()).outer(j));
  const diagonal = diagonalOf(stiff);
  const primal = factorize(addDiagonal(stiff, diagonal.above(0).select(diagonal.mul(ridge), 1)), false);
  const w = primal.forward(j);
  const schur = addDiagonal(w.inner(w), compliance.div(share));
  const dual = factorize(addDiagonal(schur, diagonalOf(schur).atLeast(1).mul(ridge)), false);
  let [u, v] = [arena.filled(j.shape[1], 1, 0), arena.filled(j.shape[2], 1, 0)];
  for (let pass = 0; pass < REFINEMENTS; pass++) {
    const miss = bottom.sub(j.inner(u)).add(compliance.mul(v));
    const forward = primal.forward(top.sub(k.times(u)).add(j.times(miss.mul(share).sub(v))));
    const change = solveWith(dual, w.inner(forward).sub(miss));
    [u, v] = [u.add(primal.backward(forward.sub(w.times(change)))), v.add(change.div(share))];
  }
  return { u, v };
}
