// What a part tells the search for units.
//
// With l the logs of the units, an entry of b has the log e + l_i, a diagonal entry e + 2 l_i, and the constant e. The
// multiple of l_i is the entry's "power". The search brings each function's entries close to their mean log.

import {
  addRows,
  each,
  eachDot,
  fill,
  largestOf,
  loop,
  maxNorm,
  num,
  variable,
  type Index,
  type Mask,
  type Num,
  type Readable,
  type Variable,
  type Vector,
} from '../../kernel/language.js';
import type { Frame, RowRange } from '../frame.js';
import { NEGLIGIBLE } from '../thresholds.js';

/** By variable: the best l_i is (pull + inertia l_i + the pull of the functions' means) / weight. */
export interface Totals {
  pull: Vector;
  weight: Vector;
  inertia: Vector;
}

export interface Tally {
  /** Counts the part's entries, once it has been loaded. */
  count(): void;
  addTo(totals: Totals): void;
  /** Adds what the functions' means contribute where all variables have one log. */
  addCommon?(pull: Variable, stiffness: Variable): void;
  /** Adds the pull of each function's mean log. */
  addMeans?(pull: Vector, logs: Vector): void;
}

/** Over a function's entries, the constant aside. */
export interface EntrySums {
  logs: Num;
  powers: Num;
  terms: Num;
  /** The largest entry of b, and the largest of b and the diagonal. */
  steepest: Num;
  largest: Num;
}

/** For one variable of a function: its entries' powers, those squared, and those times their logs. */
export interface VariableSums {
  power: Num;
  squaredPower: Num;
  weightedLog: Num;
}

/** A function's b, and its matrix's diagonal if it has one. */
export interface Entries {
  linear: Readable;
  diagonal?: (i: Index) => Num;
}

export function sumEntries(
  { linear, diagonal }: Entries,
  lanes: Mask,
  use: (i: Index, sums: VariableSums) => void,
): EntrySums {
  const steepest = maxNorm(linear);
  const largest = diagonal ? largestOf(linear.length, diagonal, steepest) : steepest;
  const [logs, powers, terms] = [variable(0), variable(0), variable(0)];
  const note = (entry: Num, counts: Mask): [log: Num, present: Num] => {
    const heard = counts.and(lanes);
    const [log, present] = [heard.select(entry.exponent(), 0), heard.select(1, 0)];
    logs.set(logs.add(log));
    terms.set(terms.add(present));
    return [log, present];
  };
  each(linear.length, (i) => {
    const entry = linear.get(i);
    let [weightedLog, power] = note(entry, entry.abs().gt(steepest.mul(NEGLIGIBLE)));
    let squaredPower = power;
    if (diagonal) {
      const own = diagonal(i);
      const [log, present] = note(own, own.gt(0));
      weightedLog = weightedLog.mulAdd(2, log);
      squaredPower = power.mulAdd(4, present);
      power = power.mulAdd(2, present);
    }
    powers.set(powers.add(power));
    use(i, { power, squaredPower, weightedLog });
  });
  return { logs, powers, terms, steepest, largest };
}

/** The tally of functions that each have an entry for every variable. */
export abstract class FunctionTally implements Tally {
  protected readonly pull: Vector;
  protected readonly weight: Vector;
  private readonly logSums: Vector;
  private readonly powerSums: Vector;
  /** 1 over a function's count of entries, or 0 if it is switched off. */
  private readonly termShares: Vector;

  constructor(
    protected readonly frame: Frame,
    protected readonly rows: RowRange,
  ) {
    const { layout, shape } = frame;
    this.pull = layout.vector(`${rows.name} pull`, shape.variables);
    this.weight = layout.vector(`${rows.name} weight`, shape.variables);
    this.logSums = layout.vector(`${rows.name} log sums`, rows.length);
    this.powerSums = layout.vector(`${rows.name} power sums`, rows.length);
    this.termShares = layout.vector(`${rows.name} term shares`, rows.length);
  }

  /** Adds function k's entries to `pull` and `weight`, in these lanes. */
  protected abstract countEntries(k: Index, lanes: Mask): EntrySums;
  protected abstract powersOf(k: Index): Readable;

  protected restart(): void {
    fill(this.pull, 0);
    fill(this.weight, 0);
  }

  count(): void {
    this.restart();
    loop(0, this.rows.count, (k) => {
      const { on, constant } = this.frame.limitOf(this.rows, k);
      const { logs, powers, terms, steepest, largest } = this.countEntries(k, on);
      const isVisible = constant.abs().gt(largest.max(constant.abs()).mul(NEGLIGIBLE));
      // Without a slope, a positive constant is a contradiction at any size.
      const heard = isVisible.or(steepest.eq(0).and(constant.gt(0))).and(on);
      this.logSums.set(k, logs.add(heard.select(constant.exponent(), 0)));
      this.powerSums.set(k, powers);
      this.termShares.set(k, on.select(num(1).div(terms.add(heard.select(1, 0)).max(1)), 0));
    });
  }

  addTo({ pull, weight }: Totals): void {
    each(pull.length, (i) => {
      pull.set(i, pull.get(i).add(this.pull.get(i)));
      weight.set(i, weight.get(i).add(this.weight.get(i)));
    });
  }

  addCommon(pull: Variable, stiffness: Variable): void {
    this.rows.each((k) => {
      const meanPower = this.powerSums.get(k).mul(this.termShares.get(k));
      pull.addProduct(meanPower, this.logSums.get(k));
      stiffness.subProduct(meanPower, this.powerSums.get(k));
    });
  }

  addMeans(pull: Vector, logs: Vector): void {
    const [means, powersOf] = [this.frame.scratch.columns.take(), this.powersOf.bind(this)];
    eachDot(this.rows.count, powersOf, logs, (sum, k) =>
      means.set(k, sum.add(this.logSums.get(k)).mul(this.termShares.get(k))),
    );
    addRows(pull, this.rows.count, powersOf, (k) => means.get(k));
  }
}

/** Each lane counts its own functions' entries. */
export class LaneTally extends FunctionTally {
  private readonly powers: Vector;

  constructor(
    frame: Frame,
    rows: RowRange,
    private readonly entriesOf: (k: Index) => Entries,
  ) {
    super(frame, rows);
    this.powers = frame.layout.vector(`${rows.name} powers`, rows.length * frame.shape.variables);
  }

  protected countEntries(k: Index, lanes: Mask): EntrySums {
    const { pull, weight } = this;
    const powers = this.powersOf(k);
    return sumEntries(this.entriesOf(k), lanes, (i, { power, squaredPower, weightedLog }) => {
      powers.set(i, power);
      pull.set(i, pull.get(i).sub(weightedLog));
      weight.set(i, weight.get(i).add(squaredPower));
    });
  }

  protected powersOf(k: Index): Vector {
    return this.powers.row(k, this.frame.variables);
  }
}
