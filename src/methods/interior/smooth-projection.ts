// Under a barrier, s z = weight is z = p(z - s), where p(v) = (v + sqrt(v^2 + 4 weight)) / 2 is the projection with its
// corner rounded. On a cone p acts on the two eigenvalues. So the finish and the adjoint need only another projection.

import { loop, num, routine, type Index, type Mask, type Num, type Vector } from '../../kernel/language.js';
import type { ConeRows, ConicModel } from '../../model/conic/model.js';
import { projectCone } from './linearise.js';
import type { System } from './system.js';

/** p(v), and the root in it. p(v) over that root is p's derivative. */
function round(v: Num, weight: Num): Record<'value' | 'root', Num> {
  const root = weight.mul(4).mulAdd(v, v).sqrt();
  const larger = root.add(v.abs()).mul(0.5);
  return { value: v.gt(0).select(larger, weight.div(larger)), root };
}

/** p of the two eigenvalues of z - s, the share of its tails that p keeps, and their direction. */
export function roundCone(
  model: ConicModel,
  cone: ConeRows,
): Record<'up' | 'down', ReturnType<typeof round>> & { share: Num; side(row: Index): Num } {
  const { side, ...eigenvalues } = projectCone(model, cone);
  const product = model.barrier!.weights.get(cone.spare).mul(2);
  const [up, down] = [eigenvalues.up, eigenvalues.down].map((v) => round(v, product));
  return { up, down, side, share: up.value.add(down.value).div(up.root.add(down.root)) };
}

/** It follows `linearise`, and replaces what that set for each row that has a barrier, and for limits that meet. */
export const lineariseBarrier = routine(
  'lineariseBarrier',
  (system: System, projected: Vector, misfit: Vector, activeWeight: Num): void => {
    const { model, weights, axes } = system;
    const { s, z } = model;
    const barrier = model.barrier!;
    const over = (row: Index): Num => z.get(row).sub(s.get(row));
    const roundRow = (row: Index): void => {
      const [lanes, weight] = [barrier.holds(row), barrier.weights.get(row)];
      const { value } = round(over(row), weight);
      const slack = weight.div(value);
      projected.setWhere(row, lanes, value);
      misfit.setWhere(row, lanes, s.get(row).sub(slack));
      weights.setWhere(row, lanes, value.div(slack));
    };
    model.eachPlane(roundRow);
    // One side always binds, even with no multiplier.
    barrier.eachMeeting((upper, lower, lanes) => {
      const net = z.get(upper).sub(z.get(lower));
      const set = (row: Index, binds: Mask): void => {
        projected.setWhere(row, lanes, binds.select(net.abs(), 0));
        misfit.setWhere(row, lanes, binds.select(s.get(row), 0));
        weights.setWhere(row, lanes, binds.select(activeWeight, 0));
      };
      set(lower, net.lt(0));
      set(upper, net.lt(0).not());
    });
    model.eachQuadratic(({ head, spare }) => {
      roundRow(spare);
      loop(head.add(2), spare, (row) => weights.set(row, projected.get(spare)));
    });

    // The rounded z and its s are on the central path, where the axis of Nesterov and Todd's scaling is along z.
    model.eachCone(model.counts.quadratics, (cone) => {
      const { up, down, share } = roundCone(model, cone);
      const [lanes, depth] = [barrier.holds(cone.spare), up.value.mul(down.value)];
      const [weight, perSize] = [depth.div(barrier.weights.get(cone.spare).mul(2)), num(1).div(depth.sqrt())];
      const set = (row: Index, value: Num, own: Num): void => {
        misfit.setWhere(row, lanes, z.get(row).sub(value));
        projected.setWhere(row, lanes, value);
        axes.setWhere(row, lanes, value.mul(perSize));
        weights.setWhere(row, lanes, own);
      };
      set(cone.head, up.value.add(down.value).mul(0.5), weight.neg());
      cone.tails((row) => set(row, over(row).mul(share), weight));
      weights.setWhere(cone.spare, lanes, weight.mul(2));
    });
    system.spareRows.ofCones.compute();
  },
);
