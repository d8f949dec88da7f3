// Solves for u on the null space of the active rows, and then for v.

import {
  addProduct,
  addScaled,
  anyOf,
  assign,
  copy,
  copyWhere,
  diagonalEntry,
  dot,
  each,
  eachBlock,
  fill,
  has,
  index,
  packedLength,
  packedRow,
  routine,
  scatter,
  setting,
  variable,
  when,
  type Cell,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { Factor } from '../../model/factor.js';
import type { Sensitivity } from '../../model/sensitivity.js';
import { findHeldBounds, reduceActiveRows } from './active-rows.js';
import { settleBrokenRows } from './broken-rows.js';
import type { Echelon } from './echelon.js';
import { addStiffRows, enterStiffRows, findStiffGives } from './stiff-rows.js';

const ROWS_AT_ONCE = 4;

/** The quadratic g'u + u'K u / 2, as variables are eliminated from it. */
interface Reduced {
  K: Vector;
  g: Vector;
  /** By variable: the size of the terms that its diagonal entry is summed from. */
  curvature: Vector;
  /** K's column at the next slot's pivot. */
  column: Vector;
}

interface Factored extends Record<'K' | 'moves', Vector> {
  /** How many slots there are, with the stiff rows'. */
  slots: Cell;
}

export class AdjointSystem implements Sensitivity {
  readonly x: Vector;
  readonly y: Vector;
  readonly u: Vector;
  /** A column, with a spare entry after it for lanes that have nothing to write. */
  private readonly paddedV: Vector;
  /** By variable: the sign of the bound that holds it, or 0. */
  readonly sides: Vector;
  /** How many of the slots are those of active rows. Stiff rows have the rest. */
  readonly activeSlots: Cell;

  /** Only where there are many right-hand sides: the factor of the reduced K, and by variable 1 if that moves it. */
  readonly kept?: Factored;

  constructor(
    readonly echelon: Echelon,
    keepsFactor?: boolean,
  ) {
    const { layout, shape, rowCount } = echelon.model;
    ({ x: this.x, y: this.y } = echelon.linear.loss.answer);
    this.u = layout.vector('u', shape.variables);
    this.paddedV = layout.vector('v', rowCount + 1);
    this.sides = layout.vector('sides', shape.variables);
    this.activeSlots = layout.cell();
    if (keepsFactor) {
      const K = layout.vector('reduced K', packedLength(shape.variables));
      this.kept = { K, moves: layout.vector('moves', shape.variables), slots: layout.cell() };
    }
  }

  get v(): Vector {
    return this.paddedV.slice(0, this.echelon.model.rows);
  }

  /** u and v must be zero. */
  solve(): void {
    this.factorise();
    this.findV();
  }

  /** It also finds u, unless the factor is kept. */
  factorise(): void {
    const { echelon } = this;
    holdBounds(this);
    reduceActiveRows(echelon);
    when(echelon.model.penalties.arePresent, () => addStiffSlots(this));
    reduce(this);
    this.kept?.slots.set(echelon.rank.get());
  }

  /** With the kept factor, for a new g and a loss that has no other term. */
  solveAgain(needsV: Index): void {
    this.echelon.rank.set(this.kept!.slots.get());
    for (const vector of [this.u, this.v]) fill(vector, 0);
    solveWithKept(this);
    when(needsV, () => this.findV());
  }

  private findV(): void {
    const { echelon } = this;
    when(echelon.model.penalties.arePresent, () => {
      settleBrokenRows(echelon.broken, this.u, this.v);
      echelon.rank.set(this.activeSlots.get());
    });
    solveForV(this);
  }
}

/** An active bound needs no slot: it fixes one entry of u. */
const holdBounds = routine('holdBounds', ({ echelon, sides, u }: AdjointSystem): void => {
  const { model, linear } = echelon;
  findHeldBounds(linear, sides);
  assign(echelon.free, (j) => sides.get(j).eq(0).select(1, 0));
  for (const bounds of [model.lower, model.upper]) {
    bounds.rows.each((j, s) =>
      u.setWhere(j, sides.get(j).eq(bounds.sign), bounds.signed(linear.loss.slope.y.get(s)).neg()),
    );
  }
});

/** Scratch that holds the unit vector of slot k's pivot, or zero in a lane that has not filled the slot. */
function pivotAxis(echelon: Echelon, k: Index): Vector {
  const axis = echelon.model.scratch.vectors.take();
  const pivot = echelon.pivotOf(k);
  assign(axis, (j) => pivot.eq(echelon.positions.get(j)).select(1, 0));
  return axis;
}

/** The pivots of the new slots stay free. */
const addStiffSlots = routine('addStiffSlots', ({ echelon, activeSlots }: AdjointSystem): void => {
  const free = echelon.model.scratch.vectors.take();
  activeSlots.set(echelon.rank.get());
  copy(free, echelon.free);
  fill(echelon.noise, 0);
  enterStiffRows(echelon);
  copy(echelon.free, free);
});

/** u minimises g'u + u'K u / 2 subject to the slots' equations and the held bounds. */
const reduce = routine('reduce', (system: AdjointSystem): void => {
  const { echelon, u, kept } = system;
  const { model, linear } = echelon;
  const [g, curvature, column] = model.scratch.vectors.takeMany(3);
  const { K, moves } = kept ?? { K: model.takePackedPair()[0], moves: model.scratch.vectors.take() };
  const reduced = { K, g, curvature, column };
  rewrite(echelon, reduced, index(0), (i) => (j) => packedRow(linear.K, i).get(j));
  copy(g, linear.g);
  assign(curvature, (j) => diagonalEntry(K, j).max(0));
  echelon.eachSlot((k) => substitute(echelon, k, reduced));
  when(model.penalties.arePresent, () => addStiffRows(echelon, K, g, curvature));
  when(anyOf(has('gradient multipliers.lower'), has('gradient multipliers.upper')), () => addProduct(g, K, u));

  assign(moves, (j) => echelon.free.get(j).mul(curvature.get(j)).gt(0).select(1, 0));
  const factor = new Factor(K, () => model.variables);
  factor.keepFree(moves);
  // Along a flat direction x has no derivative. A rigid pivot there makes the gradient zero, not huge.
  factor.factorise((pivot, _, j) => {
    const scale = moves.cell(j).getMask().select(curvature.get(j), 1);
    return pivot.gt(scale.mul(setting('flat'))).select(pivot, scale.mul(setting('rigid')));
  });
  if (!kept) solveForU(system, factor, moves, g);
});

const solveWithKept = routine('solveWithKept', (system: AdjointSystem): void => {
  const { echelon, kept } = system;
  const { model, linear } = echelon;
  const g = model.scratch.vectors.take();
  copy(g, linear.g);
  echelon.eachSlot((k) => addScaled(g, echelon.isFilled(k).select(echelon.atPivot(k, g).neg(), 0), echelon.slot(k).t));
  solveForU(system, new Factor(kept!.K, () => model.variables), kept!.moves, g);
});

/** From the reduced g, which it overwrites. */
function solveForU({ echelon, u }: AdjointSystem, factor: Factor, moves: Vector, change: Vector): void {
  const { model } = echelon;
  assign(change, (j) => moves.cell(j).getMask().select(change.get(j).neg(), 0));
  factor.solve(change);
  assign(u, (j) => u.get(j).add(change.get(j)));
  when(model.penalties.arePresent, () => findStiffGives(echelon, u));

  echelon.eachSlotBackwards((k) => {
    const { t, beta } = echelon.slot(k);
    addScaled(u, beta.get().sub(dot(t, u)), pivotAxis(echelon, k));
  });
}

/** Puts slot k's equation into the quadratic, in place of its pivot variable: a change of rank two. */
function substitute(echelon: Echelon, k: Index, reduced: Reduced): void {
  const { K, g, curvature, column } = reduced;
  const { t, beta } = echelon.slot(k);
  const [axis, partner] = [pivotAxis(echelon, k), echelon.model.scratch.vectors.take()];
  addScaled(g, beta.get(), column);
  addScaled(g, dot(g, axis).neg(), t);
  const [half, pivotCurvature] = [dot(column, axis).mul(-0.5), dot(curvature, axis)];
  assign(partner, (i) => column.get(i).mulAdd(half, t.get(i)));
  assign(curvature, (i) => curvature.get(i).max(t.get(i).mul(pivotCurvature).mul(t.get(i))));
  rewrite(echelon, reduced, k.add(1), (i) => {
    const [row, ownT, ownPartner] = [packedRow(K, i), t.get(i), partner.get(i)];
    return (j) => row.get(j).mulSub(ownT, partner.get(j)).mulSub(ownPartner, t.get(j));
  });
}

/** Gives K new rows, and picks out its column at slot k's pivot on the way, which spares a second pass over it. */
function rewrite(echelon: Echelon, { K, column }: Reduced, k: Index, newRow: (i: Index) => (j: Index) => Num): void {
  const pivot = echelon.pivotOf(k);
  const isPivot = (j: Index): Mask => pivot.eq(echelon.positions.get(j));
  eachBlock(column.length, ROWS_AT_ONCE, (run) => {
    const rows = run.map((i) => ({ row: packedRow(K, i), entryAt: newRow(i), picked: variable(0) }));
    const rewriteColumn = (j: Index, from: number): void => {
      const [picks, entries] = [isPivot(j), rows.slice(from).map(({ entryAt }) => entryAt(j))];
      rows.slice(from).forEach(({ row, picked }, r) => {
        row.set(j, entries[r]);
        picked.setWhere(picks, entries[r]);
      });
    };
    each(run[0], (j) => rewriteColumn(j, 0));
    run.forEach(rewriteColumn);
    run.forEach((i, r) => column.set(i, rows[r].picked));
    run.forEach((i, r) => when(isPivot(i), () => copyWhere(isPivot(i), column.slice(0, i), rows[r].row)));
  });
}

/** J'v = -(g + K u), read off at the pivots. What remains at a held variable belongs to its bound. */
const solveForV = routine('solveForV', ({ echelon, sides, u, v }: AdjointSystem): void => {
  const { model, linear } = echelon;
  const [rest, bySlot] = model.scratch.vectors.takeMany(2);
  copy(rest, linear.g);
  addProduct(rest, linear.K, u);
  echelon.eachSlot((k) => {
    const share = echelon.isFilled(k).select(echelon.atPivot(k, rest).neg(), 0);
    bySlot.set(k, share);
    addScaled(rest, share, echelon.slot(k).t);
  });
  echelon.eachSlotBackwards((k) => {
    const { reciprocal, factors, row } = echelon.slot(k);
    const own = model.scratch.numbers.take();
    own.set(0, bySlot.get(k).mul(reciprocal.get()));
    addScaled(bySlot.slice(0, k), own.get(0).neg(), factors);
    scatter(own, v, echelon.isFilled(k).select(row.get(), model.rows.toNumber()));
  });
  for (const bounds of [model.lower, model.upper]) {
    bounds.rows.each((j, s) =>
      v.set(
        s,
        sides
          .get(j)
          .eq(bounds.sign)
          .select(bounds.signed(rest.get(j)).neg(), 0),
      ),
    );
  }
});
