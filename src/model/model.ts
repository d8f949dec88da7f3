// A problem inside a kernel, one instance a lane. It knows no method.

import {
  anyOf,
  copy,
  fill,
  inlineRoutine,
  maskVariable,
  range,
  routine,
  sumOfProducts,
  when,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../kernel/language.js';
import { Cost } from './cost.js';
import { Frame } from './frame.js';
import type { Part } from './part.js';
import type { QuadraticFunctions } from './quadratic-functions.js';
import { Bounds } from './rows/bounds.js';
import type { Domain } from './rows/domain.js';
import { Equalities } from './rows/equalities.js';
import { Inequalities } from './rows/inequalities.js';
import { Quadratics } from './rows/quadratics.js';
import type { RowBlock } from './rows/row-block.js';
import type { Row } from './rows/row.js';

/** Runs `body` for each of the parts that has rows. */
export function eachPresent<One extends Pick<Part, 'rows'>>(parts: readonly One[], body: (part: One) => void): void {
  for (const part of parts) when(part.rows.count, () => body(part));
}

export class Model extends Frame {
  readonly cost = new Cost(this);
  readonly quadratics = new Quadratics(this);
  readonly planes = [new Inequalities(this), new Equalities(this)];
  readonly lower = new Bounds(this, 'lower');
  readonly upper = new Bounds(this, 'upper');
  /** The constraints, in the order in which they were made, which is that of their rows. */
  readonly blocks: readonly RowBlock[] = [this.quadratics, ...this.planes, this.lower, this.upper];
  readonly parts: readonly Part[] = [this.cost, ...this.blocks];
  /** All functions that have a matrix. */
  readonly curved: readonly QuadraticFunctions[] = [this.cost.functions, this.quadratics.functions];

  /** 1 if any function has a centre, else 0. */
  get isCentred(): Index {
    return anyOf(...this.curved.map((functions) => functions.isCentred));
  }

  eachBlock(body: (block: RowBlock) => void): void {
    eachPresent(this.blocks, body);
  }

  eachRow(body: (row: Row) => void): void {
    this.eachBlock((block) => block.eachRow(body));
  }

  /** For a short body. Neighbouring blocks with one domain share a loop. */
  eachMultiplier(body: (s: Index, domain: Domain) => void): void {
    let first = this.blocks[0].rows.first;
    this.blocks.forEach(({ rows, domain }, k) => {
      if (this.blocks[k + 1]?.domain === domain) return;
      const end = rows.at(rows.count);
      range(first, end, (s) => body(s, domain));
      first = end;
    });
  }

  /** The lanes whose row has a multiplier of either sign. */
  isFree(row: Num): Mask {
    const free = maskVariable(false);
    this.eachBlock(({ rows, domain }) => domain.isFree && free.set(free.or(rows.holds(row))));
    return free;
  }

  /** Sets every row's value and slope. */
  evaluate(x: Vector): void {
    evaluateGeneral(this, x);
    eachPresent([this.lower, this.upper], (bounds) => bounds.evaluate(x));
  }

  /** The same without the bounds. */
  evaluateGeneral(x: Vector): void {
    evaluateGeneral(this, x);
  }

  /** Sets the constraints' slopes at the cost's origin, which is x. */
  findSlopesAtOrigin(x: Vector): void {
    const { slopes, linears } = this.quadratics.functions;
    when(
      this.isCentred,
      () => this.evaluate(x),
      () => copy(slopes.all, linears.all),
    );
  }

  /** into = J' weights, where J holds the constraints' slopes. */
  applyTranspose(into: Vector, weights: Vector): void {
    applyTranspose(this, into, weights);
  }

  /** into = the slope of the constraint that each lane names. Row 0 stands for none, and leaves garbage. */
  gatherSlope(into: Vector, row: Num): void {
    const [first] = this.blocks.filter(({ rows }) => rows.count.known !== 0);
    this.eachBlock((block) => {
      const lanes = block.rows.holds(row);
      const k = lanes.select(row.sub(block.rows.first.toNumber()), 0);
      if (block === first) block.slopes.gather(into, k);
      else when(lanes, () => block.gatherSlopeWhere(lanes, into, k));
    });
  }

  /** matrix += the sum of the constraints' matrices, each times its weight. */
  addCurvature(matrix: Vector, weights: Vector): void {
    when(this.quadratics.rows.count, () => this.quadratics.functions.addCurvature(matrix, weights));
  }

  /** The sum over the constraints of one column's entry times another's. */
  sumOverRows(one: Vector, other: Vector): Num {
    return sumOfProducts(this.rows.sub(1), (k) => [one.get(k.add(1)), other.get(k.add(1))]);
  }
}

const applyTranspose = inlineRoutine('applyTranspose', (model: Model, into: Vector, weights: Vector): void => {
  fill(into, 0);
  model.eachBlock(({ slopes, rows }) => slopes.addRows(into, rows.of(weights)));
});

const evaluateGeneral = routine('evaluateRows', (model: Model, x: Vector): void => {
  model.cost.functions.evaluate(x);
  eachPresent([model.quadratics, ...model.planes], (block) => block.evaluate(x));
});
