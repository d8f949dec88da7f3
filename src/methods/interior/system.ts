// The one linear system that starts, steps, finishes and differentiates:
//
//   [ P   A' ] [dx]   [ top  ]
//   [ A  -H  ] [dz] = [bottom]
//
// H^-1 has a weight for each row. A cone adds one term of rank one to that: its spare row is the sum of its other rows,
// each times its entry of the cone's axis, and has a weight of its own. So H is diagonal in the rows that are stored.

import {
  fill,
  loop,
  num,
  routine,
  setting,
  variable,
  when,
  type Cell,
  type Index,
  type IndexLike,
  type Num,
  type NumLike,
  type Vector,
} from '../../kernel/language.js';
import { SparseFactor } from '../../kernel/sparse/factor.js';
import { eliminate, joinGroups, type Column, type OrderingRules } from '../../kernel/sparse/ordering.js';
import { cellAt, numberAt, type Stored, type Table } from '../../kernel/sparse/storage.js';
import { Sums, type Product } from '../../kernel/sparse/sums.js';
import type { ConicModel } from '../../model/conic/model.js';
import { thresholds } from '../../model/thresholds.js';
import { EQUALITY_TOLERANCES, interiorThresholds } from './thresholds.js';

/** Before a solve, x and z are the top and the bottom. After it, `image` is A dx. */
export type Direction = Record<'x' | 'z' | 'image', Vector>;

export class System {
  /** By row. */
  readonly weights: Stored;
  readonly axes: Stored;
  /** The least that a variable has on the diagonal, and what is added to that. */
  readonly ridge: Cell;
  readonly shift: Cell;
  /** The least pivot of a variable. It shortens a step along a flat direction, and along no other. */
  readonly damping: Cell;
  readonly factor: SparseFactor;
  /** By node, which is a variable or a row after those: the diagonal before elimination. */
  readonly diagonals: Stored;
  readonly assembly: Sums;
  readonly spareRows: Record<'ofQuadratics' | 'ofCones', Sums>;
  /** Places in the factor: by variable, by row that is apart, by row of one entry, and by strip that is eliminated. */
  readonly places: Record<'variables' | 'singles' | 'strips', Table<'at'>> & { apart: Table<'row' | 'at'> };
  readonly counts: Record<'firstApart', Index>;
  /** By variable, in the kernels that smooth: how many rows that are apart have it. */
  readonly ties?: Table<'count'>;

  constructor(
    readonly model: ConicModel,
    spend: OrderingRules['spend'],
  ) {
    const { storage, matrix, form, apart } = model;
    const { rows, columns, hessian } = form;
    const factor = (this.factor = new SparseFactor(storage, 'system', orderOf(model, spend), spend));
    [this.weights, this.axes] = ['weights', 'axes'].map((name) => storage.vector(name, rows.length));
    this.diagonals = storage.vector('diagonals', columns + rows.length);
    [this.ridge, this.shift, this.damping] = [0, 1, 2].map(() => storage.cell());
    this.counts = storage.counts('system', { firstApart: matrix.firstApart });

    const [variables, singles, strips] = ['variables', 'singles', 'strips'].map((name) =>
      storage.table(`places of ${name}`, ['at']),
    );
    this.places = { variables, singles, strips, apart: storage.table('places of rows', ['row', 'at']) };
    this.assembly = new Sums(storage, 'assembly');
    hessian.forEach((entries, i) => {
      variables.add({ at: factor.place(i, i) });
      for (const [j, entry] of entries) if (j <= i) this.assembly.copy(entry, factor.place(i, j));
    });
    for (const row of apart) {
      this.places.apart.add({ row, at: factor.place(columns + row, columns + row) });
      for (const [j, entry] of rows[row].entries) this.assembly.copy(entry, factor.place(columns + row, j));
    }
    if (model.barrier) {
      const counts = hessian.map(() => 0);
      for (const row of apart) for (const j of rows[row].entries.keys()) counts[j]++;
      this.ties = storage.table('ties', ['count']);
      for (const count of counts) this.ties.add({ count });
    }
    for (const { column } of matrix.singleRows) singles.add({ at: factor.place(column, column) });
    for (const strip of matrix.rowStrips.slice(0, matrix.firstApart))
      strips.add({ at: factor.listPairs(strip.columns) });

    const [ofQuadratics, ofCones] = ['quadratics', 'cones'].map((name) => new Sums(storage, `spare rows of ${name}`));
    this.spareRows = { ofQuadratics, ofCones };
    form.cones.forEach(({ head, spare }, k) => {
      const products = new Map([...rows[spare].entries.keys()].map((j) => [j, [] as Product[]]));
      for (let row = head; row < spare; row++) {
        for (const [j, entry] of rows[row].entries) products.get(j)!.push([entry, this.axes.place(row)]);
      }
      const sums = k < model.pattern.sizes.quadratics ? ofQuadratics : ofCones;
      for (const [j, entry] of rows[spare].entries) sums.set(products.get(j)!, entry);
    });
  }

  /** Roughly how many operations it takes to factor the system, and to solve it three times. */
  get cost(): number {
    const { matrix, form } = this.model;
    let cost = this.factor.cost + 8 * this.factor.size + 60 * (form.rows.length + form.columns);
    matrix.rowStrips.forEach(({ height, columns: { length } }, k) => {
      cost += height * length * (10 + (k < matrix.firstApart ? length / 2 : 0));
    });
    return Math.round(cost);
  }

  /** Room for a direction. */
  reserve(name: string): Stored {
    const { storage, form } = this.model;
    return storage.vector(name, form.columns + 2 * form.rows.length);
  }

  parts(room: Vector): Direction {
    const [columns, rows] = [this.model.x.length, this.model.z.length];
    return { x: room.slice(0, columns), z: room.slice(columns, rows), image: room.slice(columns.add(rows), rows) };
  }

  /** Sets the ridge, and the weights that no point changes. Both shrink with `scale`. */
  weighFitsAndEqualities(scale: NumLike = 1): void {
    const { ridge, equalityWeight } = interiorThresholds();
    // Equalities that agree only to the tolerance must not drive their multipliers apart.
    const weight = num(EQUALITY_TOLERANCES).div(setting('tolerance')).min(equalityWeight).mul(scale);
    for (const cell of [this.shift, this.damping]) cell.set(0);
    this.ridge.set((this.model.barrier?.ridgeFactor.get().mul(ridge) ?? num(ridge)).div(scale));
    loop(0, this.model.counts.fits, (row) => this.weights.set(row, 1));
    this.model.eachEquality((row) => this.weights.set(row, weight));
  }

  /** From the axes. */
  formSpareRows(): void {
    this.spareRows.ofQuadratics.compute();
    this.spareRows.ofCones.compute();
  }

  /** Whatever they held might not be finite. */
  clearSpareRows(): void {
    fill(this.axes, 0);
    this.formSpareRows();
  }

  factorise(): void {
    factorise(this);
  }

  /** For one or two directions at once. The cones before `firstCone` have a spare row that stands for itself. */
  solve(firstCone: IndexLike, ...rooms: Vector[]): void {
    solve(this, firstCone, ...rooms);
  }
}

function orderOf({ form, matrix, apart }: ConicModel, spend: OrderingRules['spend']): Column[] {
  const { rows, columns, hessian, marks, cones } = form;
  const groups: number[][] = [];
  let joined: number[] = [];
  for (const strip of matrix.rowStrips.slice(0, matrix.firstApart)) {
    if (strip.columns.some((j, k) => j !== joined[k])) groups.push((joined = strip.columns));
  }
  hessian.forEach((entries, i) => entries.forEach((_, j) => j < i && groups.push([i, j])));
  for (const row of apart) for (const j of rows[row].entries.keys()) groups.push([columns + row, j]);
  const nodesOf = (list: number[]): number[] => list.filter((row) => apart.has(row)).map((row) => columns + row);
  return eliminate(joinGroups([...hessian.keys(), ...nodesOf([...apart])], groups, spend), {
    hollow: new Set(nodesOf([...apart].filter((row) => row >= marks.fits))),
    last: new Set(nodesOf(cones.map(({ head }) => head))),
    spend,
  });
}

const factorise = routine('factorise', (system: System): void => {
  const { factor, weights, diagonals, places, model } = system;
  const { lostPivot } = interiorThresholds();
  fill(factor.values, 0);
  system.assembly.compute();
  model.matrix.singles.each(({ row, value }, k) => {
    const [cell, entry] = [cellAt(places.singles.at(k).at), numberAt(value)];
    cell.set(cell.get().mulAdd(entry.mul(weights.get(row)), entry));
  });
  model.matrix.eachStrip(
    (strip, rows, k) =>
      strip.addSquares(
        places.strips.at(k).at,
        rows.map((row) => weights.get(row)),
      ),
    {
      to: system.counts.firstApart,
    },
  );
  const [least, shift, damping] = [system.ridge, system.shift, system.damping].map((cell) => cell.get());
  // A far wall's curvature is slight but real. It needs the ridge only where its inverse would swamp a row that is apart.
  const leastOf = (j: Index, own: Num): Num =>
    model.barrier?.isOn().and(own.gt(0)).and(system.ties!.at(j).count.toNumber().eq(0)).select(0, least) ?? least;
  places.variables.each(({ at }, j) => {
    const own = numberAt(at);
    const diagonal = own.max(leastOf(j, own)).add(shift);
    for (const cell of [cellAt(at), diagonals.cell(j)]) cell.set(diagonal);
  });
  places.apart.each(({ row, at }) => {
    const weight = weights.get(row);
    const diagonal = num(-1).div(weight.eq(0).select(thresholds().tiny, weight));
    for (const cell of [cellAt(at), diagonals.cell(model.x.length.add(row))]) cell.set(diagonal);
  });
  // Rounding can cancel a pivot. Its sign is known, so it is put back.
  factor.factorise((pivot, node) => {
    const diagonal = diagonals.get(node);
    const [size, negative] = [diagonal.abs(), diagonal.lt(0)];
    const [signed, rounding] = [negative.select(pivot.neg(), pivot), size.mul(lostPivot)];
    const kept = signed.gt(rounding).select(signed, pivot.abs().max(rounding).max(least));
    return negative.select(kept.neg(), kept.max(damping));
  });
});

const solve = routine('solve', (system: System, firstCone: Index, ...rooms: Vector[]): void => {
  const { model, weights, axes, counts } = system;
  const { matrix } = model;
  const directions = rooms.map((room) => system.parts(room));
  const tops = directions.map(({ x }) => x);
  model.eachCone(firstCone, ({ head, spare }) => {
    const sums = directions.map(() => variable(0));
    loop(head, spare, (row) => directions.forEach(({ z }, v) => sums[v].addProduct(axes.get(row), z.get(row))));
    directions.forEach(({ z }, v) => z.set(spare, sums[v]));
  });
  matrix.singles.each(({ row, column, value }) => {
    const weighted = numberAt(value).mul(weights.get(row));
    for (const { x, z } of directions) x.set(column, x.get(column).mulAdd(weighted, z.get(row)));
  });
  matrix.eachStrip(
    (strip, rows) =>
      strip.addTo(
        tops,
        directions.map(({ z }) => rows.map((row) => z.get(row).mul(weights.get(row)))),
        1,
      ),
    { to: counts.firstApart },
  );

  system.factor.solve(rooms);

  matrix.singles.each(({ row, column, value }) => {
    for (const { x, z, image } of directions) {
      const product = numberAt(value).mul(x.get(column));
      image.set(row, product);
      z.set(row, product.sub(z.get(row)).mul(weights.get(row)));
    }
  });
  matrix.eachStrip((strip, rows, k) => {
    const sums = directions.map(() => rows.map(() => variable(0)));
    const eachSum = (body: (direction: Direction, row: Index, sum: Num) => void): void =>
      directions.forEach((direction, v) => rows.forEach((row, r) => body(direction, row, sums[v][r])));
    strip.addDots(sums, tops, 1);
    eachSum(({ image }, row, sum) => image.set(row, sum));
    when(k.lt(counts.firstApart), () =>
      eachSum(({ z }, row, sum) => z.set(row, sum.sub(z.get(row)).mul(weights.get(row)))),
    );
  });
  model.eachCone(firstCone, ({ head, spare }) => {
    const along = directions.map(({ z }) => z.get(spare));
    loop(head, spare, (row) =>
      directions.forEach(({ z }, v) => z.set(row, z.get(row).mulAdd(axes.get(row), along[v]))),
    );
    for (const { z } of directions) z.set(spare, 0);
  });
});
