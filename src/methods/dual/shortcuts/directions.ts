// A problem without quadratics, seen from its rows. Each linear row and each bounded variable is one "direction", with one
// value between two limits and one multiplier of either sign. With the directions' normals as the rows of J, a multiplier
// of 1 on direction e lowers the values by its "couplings", column e of J K^-1 J'.

import {
  assign,
  copy,
  copyWhere,
  each,
  index,
  inlineRoutine,
  routine,
  scoped,
  when,
  type Index,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { factoriseShifted } from '../../../model/coefficients/convexity.js';
import type { Factor } from '../../../model/factor.js';
import type { Model } from '../../../model/model.js';
import type { LinearRows } from '../../../model/rows/linear.js';

export class Directions {
  private readonly counts: Record<'all', Index>;

  constructor(
    readonly model: Model,
    readonly K: Factor,
    length: number,
  ) {
    this.counts = model.layout.counts('directions', { all: length });
  }

  get count(): Index {
    return this.counts.all;
  }

  /** Visits each block of linear rows, with its first direction. */
  eachPlanes(body: (block: LinearRows, first: Index) => void): void {
    let first = index(0);
    for (const block of this.model.planes) {
      when(block.stated.count, () => body(block, first));
      first = first.add(block.stated.count);
    }
  }

  /** The variables' part of a vector with an entry for each direction. It is empty without bounds. */
  axesOf(vector: Vector): Vector {
    return vector.slice(this.firstAxis, this.count.sub(this.firstAxis));
  }

  get firstAxis(): Index {
    return this.model.planes.reduce((sum, { stated }) => sum.add(stated.count), index(0));
  }

  /** Factors the cost's matrix, unless the batch has. */
  prepare(): void {
    const { model, K } = this;
    const { functions } = model.cost;
    when(functions.curvature.lacksFactor?.() ?? 1, () => {
      functions.curvature.copyTo(0, K.matrix);
      factoriseShifted(K, functions.bends.get(0), functions.isCoupled(0));
    });
  }

  /** v = K^-1 v */
  solve(v: Vector): void {
    solve(this, v);
  }

  /** values = J x */
  measure(values: Vector, x: Vector): void {
    measure(this, values, x);
  }

  /** into += J' multipliers */
  addPull(into: Vector, multipliers: Vector): void {
    this.eachPlanes(({ normals, stated }, first) => normals.addRows(into, multipliers.slice(first, stated.count)));
    const axes = this.axesOf(multipliers);
    each(axes.length, (j) => into.set(j, into.get(j).add(axes.get(j))));
  }

  /** into = the couplings of the direction that each lane names. */
  findCouplings(into: Vector, direction: Num): void {
    findCouplings(this, into, direction);
  }
}

const solve = routine('solveWithCost', ({ model, K }: Directions, v: Vector): void => {
  const { functions } = model.cost;
  const { curvature } = functions;
  const inLanes = (): void => K.solve(v, functions.isCoupled(0));
  if (curvature.lacksFactor) when(curvature.lacksFactor(), inLanes, () => curvature.solve!(0, v));
  else inLanes();
});

const measure = inlineRoutine('measureDirections', (directions: Directions, values: Vector, x: Vector): void => {
  directions.eachPlanes(({ normals }, first) => normals.eachDot(x, (product, k) => values.set(first.add(k), product)));
  copy(directions.axesOf(values), x);
});

const findCouplings = inlineRoutine('findCouplings', (directions: Directions, into: Vector, direction: Num): void => {
  const { scratch } = directions.model;
  scoped(() => {
    const normal = scratch.vectors.take();
    const axis = direction.sub(directions.firstAxis.toNumber());
    assign(normal, (j) => axis.eq(j.toNumber()).select(1, 0));
    directions.eachPlanes(({ normals, stated }, first) => {
      const k = direction.sub(first.toNumber());
      const lanes = k.ge(0).and(k.lt(stated.count.toNumber()));
      when(lanes, () => {
        const row = scratch.vectors.take();
        normals.gather(row, lanes.select(k, 0));
        copyWhere(lanes, normal, row);
      });
    });
    directions.solve(normal);
    directions.measure(into, normal);
  });
});
