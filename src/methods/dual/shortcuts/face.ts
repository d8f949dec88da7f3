// A face of the box: some variables are held at a bound, and K is factored on the others. Each lane gathers its free
// variables to the front, so the factor is only as large as the group's largest face.

import {
  assign,
  each,
  fill,
  loop,
  maskVariable,
  num,
  packedRow,
  pick,
  put,
  routine,
  variable,
  when,
  type Cell,
  type Flag,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import type { Factor } from '../../../model/factor.js';
import type { Model } from '../../../model/model.js';
import { thresholds } from '../../../model/thresholds.js';

export class Face {
  /** By variable: -1 if it is held at its lower bound, 1 if at its upper one, and 0 if it is free. */
  readonly sides: Vector;
  /** The free variables in order, and each variable's place among them. */
  readonly members: Vector;
  readonly places: Vector;
  readonly size: Cell;
  /** Where no lane's K has entries off its diagonal, this is all of the factor: 1 over each pivot, or 0 if it is held. */
  readonly reciprocals: Vector;
  readonly coupled: Flag;

  constructor(
    readonly model: Model,
    readonly K: Factor,
    variables: number,
  ) {
    const { layout } = model;
    [this.sides, this.places, this.reciprocals] = ['sides', 'places', 'reciprocals'].map((name) =>
      layout.vector(`face ${name}`, variables),
    );
    this.members = layout.vector('face members', variables + 1);
    [this.size, this.coupled] = [layout.cell(), layout.flag()];
  }

  isFree(j: Index): Mask {
    return this.sides.get(j).eq(0);
  }

  /**
   * Factors K(y), and returns the lanes where it is safely definite on the face. If as few variables are free as
   * `pinned` rows fix, then K has no say, and any pivot will do.
   */
  factor(y: Vector, lanes: Mask, pinned: Num): Mask {
    return factor(this, y, lanes, pinned);
  }

  /** v = K^-1 v on the face, and 0 off it. */
  solve(v: Vector): void {
    solve(this, v);
  }
}

const factor = routine('factorFace', (face: Face, y: Vector, lanes: Mask, pinned: Num): Mask => {
  const { model, K } = face;
  const size = variable(0);
  each(model.variables, (j) => size.set(size.add(lanes.and(face.isFree(j)).select(1, 0))));
  face.size.set(size);
  const definite = maskVariable(true);
  const guard = (pivot: Num, entry: Num, used: Mask): Num => {
    const clear = used.and(pivot.gt(entry.mul(thresholds().definite))).and(entry.gt(thresholds().tiny));
    definite.require(clear.or(used.not()));
    return clear.select(pivot, entry.max(1));
  };
  when(
    face.coupled.get(),
    () => {
      model.cost.functions.curvature.copyTo(0, K.matrix);
      model.addCurvature(K.matrix, y);
      gatherFree(face, lanes);
      K.leading(size.largestLane()).factorise((pivot, entry, i) => guard(pivot, entry, i.toNumber().lt(size)));
    },
    () => {
      const { reciprocals } = face;
      const { functions, rows } = model.quadratics;
      assign(reciprocals, (j) => model.cost.functions.curvature.diagonal(0, j));
      loop(0, rows.count, (k) =>
        assign(reciprocals, (j) => reciprocals.get(j).mulAdd(y.get(rows.at(k)), functions.curvature.diagonal(k, j))),
      );
      assign(reciprocals, (j) => {
        const [entry, free] = [reciprocals.get(j), face.isFree(j)];
        return free.select(num(1).div(guard(entry, entry, free)), 0);
      });
    },
  );
  return definite.or(size.le(pinned));
});

/** Packs the free rows and columns of K to its front. An entry never moves back, so that can be done in place. */
function gatherFree(face: Face, lanes: Mask): void {
  const { members, places, model } = face;
  const [matrix, size, count] = [face.K.matrix, face.size.get(), variable(0)];
  fill(members, 0);
  loop(0, model.variables, (j) => {
    put(members, count, j.toNumber());
    places.set(j, count);
    count.set(count.add(lanes.and(face.isFree(j)).select(1, 0)));
  });
  when(lanes.and(size.lt(model.variables.toNumber())), () =>
    loop(0, size.largestLane(), (i) => {
      const [used, member] = [i.toNumber().lt(size), members.get(i)];
      const [row, first] = [packedRow(matrix, i), used.select(member.mul(member.add(1)).mul(0.5), 0)];
      assign(row, (j) => used.select(pick(matrix, first.add(members.get(j))), 0));
    }),
  );
}

const solve = routine('solveOnFace', (face: Face, v: Vector): void => {
  when(
    face.coupled.get(),
    () => {
      const size = face.size.get();
      const top = size.largestLane();
      const packed = face.model.scratch.vectors.take();
      assign(packed.slice(0, top), (i) =>
        i
          .toNumber()
          .lt(size)
          .select(pick(v, face.members.get(i)), 0),
      );
      face.K.leading(top).solve(packed);
      assign(v, (j) => face.isFree(j).select(pick(packed, face.places.get(j).min(size.sub(1)).max(0)), 0));
    },
    () => assign(v, (j) => face.isFree(j).select(v.get(j).mul(face.reciprocals.get(j)), 0)),
  );
});
