// Gradients from the optimality conditions. With J the gradients of the active rows, solve
//
//     K u + J'v = -dL/dx        J u = -dL/dy
//
// The gradient in the data of function s is then that of y_s u' grad f_s(x) + v_s f_s(x), with y = 1 and v = 0 for
// the cost. The optimal value and the constraints' values depend on the data directly too, which adds to v.

import type { Numbers } from '../../engines/tensor/ops/device.js';
import { firstOf, selector } from '../../engines/tensor/ops/selection.js';
import { columnDots, type Mask, type Real } from '../../engines/tensor/ops/values.js';
import type { Stream } from '../../problem/batch.js';
import type { FieldName } from '../../problem/layout.js';
import { mapMultipliers, multiplierSizes, type OutputGradients, type Solution } from '../../problem/solution.js';
import type { Multipliers } from '../../problem/types.js';
import { addDiagonal, diagonalOf, factorize, solveWith } from './factor.js';
import { bend, blend, evaluate, evaluateAll, offsetsOf, type Functions } from './functions.js';
import { slotCount } from './nnqp.js';
import { loadProblem, loadRows, loadStream, rowSpans, type Part, type Problem } from './problem.js';
import { REFINEMENTS, TENSOR_THRESHOLDS } from './thresholds.js';
import { entriesOf, findUnits } from './units.js';

/** The point, the multipliers, their adjoints, and the weight of the cost's own value. */
interface Adjoint {
  x: Real;
  y: Real;
  u: Real;
  v: Real;
  costWeight: Real;
  /** Where the instance is solved and all of these are finite. */
  counts: Mask;
}

/** The gradient in each wanted field: [instances, 1, size], or summed over the instances for a shared field. */
export function adjointOfPart(
  part: Part,
  solution: Solution,
  given: OutputGradients<Numbers>,
  wanted: readonly FieldName[],
): Real[] {
  const problem = loadProblem(part);
  const adjoint = part.arena.scope(() => solveAdjoint(part, problem, solution, given));
  return wanted.map((name) => part.arena.scope(() => fieldGradient(part, problem, adjoint, name)));
}

const eachInstance = (data: Numbers, size: number): Stream<Numbers> => ({ data, size, stride: size });

function solveAdjoint(part: Part, problem: Problem, solution: Solution, given: OutputGradients<Numbers>): Adjoint {
  const { batch, arena } = part;
  const n = batch.variables;
  const column = (data: Numbers | undefined, size: number): Real =>
    data ? loadStream(part, eachInstance(data, size), size, 1) : arena.filled(size, 1, 0);
  const rows = (kinds: Partial<Multipliers<Numbers>> = {}): Real =>
    loadRows(
      part,
      mapMultipliers(multiplierSizes(batch), (size, kind) => kinds[kind] && eachInstance(kinds[kind], size)),
    );

  const [x, y] = [column(solution.x, n), rows(solution.multipliers)];
  const status = Float64Array.from(solution.status.subarray(part.start, part.start + part.length));
  const costWeight = column(given.objective, 1).add(column(given.dualObjective, 1));
  const rowWeights = rows({ quadratic: given.constraints });
  let [u, v] = [arena.filled(n, 1, 0), rowWeights.add(y.mul(costWeight))];
  if (given.x || given.constraints || Object.values(given.multipliers ?? {}).some(Boolean)) {
    const { slopes } = evaluateAll(problem.blocks, x);
    const [inX, inY] = [column(given.x, n).add(slopes.outer(rowWeights)), rows(given.multipliers)];
    const found = solveConditions(problem, y, slopes, inX.neg(), inY.neg());
    [u, v] = [found.u, v.add(found.v)];
  }
  const finite = u.sum(1).add(v.sum(2)).add(costWeight).isFinite();
  return { x, y, u, v, costWeight, counts: arena.load(status, 0, [part.length, 1, 1]).within(0).and(finite) };
}

/** K u + J'v = top and J u = bottom, on the active rows, in the units of the variables and with rows of length 1. */
function solveConditions(problem: Problem, y: Real, slopes: Real, top: Real, bottom: Real): { u: Real; v: Real } {
  const { arena } = y;
  const [, n, rows] = slopes.shape;
  const units = findUnits(entriesOf(problem));
  let k = arena.filled(n, n, 0);
  if (problem.cost.a) k = k.add(blend(problem.cost.a, arena.constant(1)));
  if (problem.blocks[0].a) k = k.add(blend(problem.blocks[0].a, y));
  k = k.mul(units).mul(units.transpose());
  const largest = diagonalOf(k).max(1);
  const size = largest.above(arena.tiny).select(largest, 1);

  const slots = slotCount(n, rows);
  const pressed = y.abs().above(0);
  const idleEqualities = firstOf(pressed.select(0, problem.free), arena.constant(slots).sub(pressed.ones().sum(2)));
  const active = selector(pressed.ones().add(idleEqualities), slots);
  const j = slopes.outer(active).mul(units);
  const lengths = columnDots(j, j).sqrt();
  const perLength = lengths.above(0).ones().relativeTo(lengths);

  const right = active.outer(bottom).mul(perLength.transpose());
  const { u, v } = solveSaddle(k.div(size), j.mul(perLength), top.mul(units).div(size), right);
  return { u: u.mul(units), v: v.transpose().mul(perLength).mul(size).times(active) };
}

/**
 * Adding J'J makes K definite wherever u is unique. Ridges keep the rest finite, and refinement against the system
 * without them removes their bias wherever there is a solution.
 */
function solveSaddle(k: Real, j: Real, top: Real, bottom: Real): { u: Real; v: Real } {
  const { arena } = k;
  const { adjointRidge: ridge } = TENSOR_THRESHOLDS[arena.device.precision];
  const stiff = k.add(j.outer(j));
  const diagonal = diagonalOf(stiff);
  const primal = factorize(addDiagonal(stiff, diagonal.above(0).select(diagonal.mul(ridge), 1)), false);
  const w = primal.forward(j);
  const schur = w.inner(w);
  const dual = factorize(addDiagonal(schur, diagonalOf(schur).atLeast(1).mul(ridge)), false);
  let [u, v] = [arena.filled(j.shape[1], 1, 0), arena.filled(j.shape[2], 1, 0)];
  for (let pass = 0; pass < REFINEMENTS; pass++) {
    const miss = bottom.sub(j.inner(u));
    const forward = primal.forward(top.sub(k.times(u)).add(j.times(miss.sub(v))));
    const change = solveWith(dual, w.inner(forward).sub(miss));
    [u, v] = [u.add(primal.backward(forward.sub(w.times(change)))), v.add(change)];
  }
  return { u, v };
}

function fieldGradient(part: Part, { cost, blocks }: Problem, adjoint: Adjoint, name: FieldName): Real {
  const { x, u, counts } = adjoint;
  const shared = part.batch.fields[name]?.stride === 0;
  const counted = (value: Real): Real => counts.select(value, 0);
  const total = (columns: Real): Real => (shared ? counted(columns).sum(0) : counted(columns)).transpose();
  const [kind, field] = name.split('.') as ['objective' | 'quadratic' | 'inequality' | 'equality' | 'bounds', string];
  const span = kind === 'objective' ? undefined : rowSpans(part.batch)[kind === 'bounds' ? (field as 'lower') : kind];
  const y = span ? adjoint.y.columns(span.start, span.length) : part.arena.constant(1);
  const v = span ? adjoint.v.columns(span.start, span.length) : adjoint.costWeight;

  if (kind === 'bounds') return total(field === 'lower' ? v : v.neg());
  if (kind === 'inequality' || kind === 'equality') {
    if (field === 'b') return total(v.neg());
    if (!shared) return total(u.times(y).add(x.times(v)));
    const overBatch = (rows: Real, column: Real): Real =>
      counted(rows)
        .permute(1, 2, 0)
        .outer(counted(column).permute(2, 1, 0));
    return overBatch(y, u).add(overBatch(v, x));
  }
  const functions: Functions = kind === 'objective' ? cost : blocks[0];
  const offsets = offsetsOf(functions, x);
  if (field === 'c') return total(v);
  if (field === 'b') return total(u.mul(y).add(offsets.mul(v)));
  if (field === 'a') return matrixGradient(counted(u.mul(y).add(offsets.mul(v).mul(0.5))), counted(offsets), shared);
  const along = evaluate(functions, x).slopes.mul(v);
  return total((functions.a ? along.add(bend(functions.a, u.spread(part.length)).mul(y)) : along).neg());
}

/** The symmetric part of each left column times its right column, or times the only one. */
function matrixGradient(left: Real, right: Real, shared: boolean): Real {
  const [count, n, k] = left.shape;
  const each = right.add(left.arena.filled(1, k, 0));
  const stack = (columns: Real): Real =>
    shared ? columns.permute(2, 1, 0) : columns.transpose().reshape(count * k, n, 1);
  const products = stack(left).outer(stack(each));
  return products.add(products.transpose()).mul(0.5);
}
