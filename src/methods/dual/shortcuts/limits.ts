// Each direction's limits, and where its multiplier rests while it is not active.

import {
  assign,
  each,
  eachBlock,
  gather,
  index,
  isSolo,
  maskVariable,
  num,
  put,
  scatter,
  variable,
  when,
  type Cell,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import type { Model } from '../../../model/model.js';
import { Penalty } from '../../../model/penalties.js';
import { thresholds } from '../../../model/thresholds.js';
import type { Directions } from './directions.js';

/** Between `floor` and `ceiling`, a direction's value asks for no change in its multiplier. */
const NAMES = ['floor', 'ceiling', 'rest', 'lower', 'upper', 'price', 'stiffness'] as const;
const CHANGING = 3;

type Entry<Value> = Record<(typeof NAMES)[number], Value>;

const entryIn = (all: Vector, apart: IndexLike = 1): Entry<Cell> =>
  Object.fromEntries(NAMES.map((name, k) => [name, all.cell(index(apart).mul(k))])) as Entry<Cell>;

export class Limits {
  private readonly model: Model;
  /** It has one entry to spare, for lanes that have nothing to write. */
  private readonly table: Vector;
  private readonly passing: Vector;

  constructor(
    private readonly directions: Directions,
    length: number,
  ) {
    const { layout } = (this.model = directions.model);
    this.table = layout.vector('limits', (length + 1) * NAMES.length);
    this.passing = layout.vector('passing limits', NAMES.length);
  }

  /** Puts every multiplier at 0, and returns the lanes where no limits cross. */
  load(): Mask {
    const { model, directions } = this;
    const { constants, penalties } = model;
    const { huge } = thresholds();
    const sound = maskVariable(true);
    const begin = (d: Index, lower: Num, upper: Num, s?: Index): void => {
      const entry = this.at(d);
      sound.require(lower.le(upper));
      const first = { floor: lower, ceiling: upper, rest: 0, lower, upper };
      for (const [name, value] of Object.entries(first)) entry[name as keyof typeof first].set(value);
      when(penalties.arePresent, () => {
        const penalty = s ? penalties.at(s) : new Penalty(num(huge), num(0));
        entry.price.set(penalty.price);
        entry.stiffness.set(penalty.stiffness);
        setWindow(entry, { lower, upper, penalty }, num(0));
      });
    };
    directions.eachPlanes((block, first) =>
      block.stated.each((k, s) => {
        const [lower, upper] = [variable(-huge), variable(constants.get(s).neg())];
        block.stated.withMirror((mirror) => lower.set(constants.get(mirror.at(k))));
        if (block.domain.isFree) {
          const needed = block.weightOf!(k).gt(0);
          lower.setWhere(needed, upper);
          upper.set(needed.select(upper, huge));
        }
        begin(first.add(k), lower, upper, s);
      }),
    );
    each(directions.count.sub(directions.firstAxis), (j) =>
      begin(directions.firstAxis.add(j), model.lower.limitOrNone(j), model.upper.limitOrNone(j)),
    );
    return sound;
  }

  findMostBroken(values: Vector, valueAt: (d: Index) => Num): { direction: Num; excess: Num } {
    const [direction, excess, here] = [variable(0), variable(0), variable(0)];
    const excessOf = (d: Index, value: Num): Num =>
      value.sub(this.at(d).ceiling.get()).max(this.at(d).floor.get().sub(value));
    const update = (d: Index): Num => {
      const value = valueAt(d);
      values.set(d, value);
      return excessOf(d, value);
    };
    if (isSolo()) {
      // Neither loop needs what its earlier passes found, so both can be spread.
      each(values.length, (d) => excess.raiseTo(update(d)));
      when(excess.gt(0), () =>
        each(values.length, (d) => direction.raiseTo(excessOf(d, values.get(d)).eq(excess).select(d.toNumber(), 0))),
      );
      return { direction, excess };
    }
    const consider = (d: Index): void => {
      const own = update(d);
      // Directions come in rising order, so the last to have led is the largest.
      direction.raiseTo(own.gt(excess).select(here, 0));
      excess.raiseTo(own);
      here.set(here.add(1));
    };
    eachBlock(values.length, 4, (run) => run.forEach(consider));
    return { direction, excess };
  }

  /** Those of the direction that each lane names. */
  of(direction: Num): Record<'ceiling' | 'rest' | 'lower' | 'upper', Num> & { penalty: Penalty } {
    if (!isSolo()) gather(this.passing.slice(0, NAMES.length), this.table, direction);
    const { ceiling, rest, lower, upper, ...soft } = isSolo()
      ? this.at(direction.largestLane())
      : entryIn(this.passing);
    const [price, stiffness] = [variable(thresholds().huge), variable(0)];
    when(this.model.penalties.arePresent, () => {
      price.set(soft.price.get());
      stiffness.set(soft.stiffness.get());
    });
    const penalty = new Penalty(price, stiffness);
    return { ceiling: ceiling.get(), rest: rest.get(), lower: lower.get(), upper: upper.get(), penalty };
  }

  /** In these lanes a direction becomes active, if it `enters`, or else comes to rest. */
  change(lanes: Mask, direction: Num, enters: Mask, rest: Num): void {
    const { huge } = thresholds();
    const row = this.orSpare(lanes, direction);
    const entry = isSolo() ? this.at(row.largestLane()) : entryIn(this.passing);
    when(lanes.andNot(enters), () => setWindow(entry, this.of(direction), rest));
    entry.floor.setWhere(enters, -huge);
    entry.ceiling.setWhere(enters, huge);
    entry.rest.set(rest);
    if (!isSolo()) scatter(this.passing.slice(0, CHANGING), this.table, row, NAMES.length);
  }

  /** With soft rows: in these lanes, each multiplier that equals its price rests there. */
  restAtPrices(lanes: Mask, multipliers: Vector): void {
    each(multipliers.length, (d) => {
      const [entry, y] = [this.at(d), multipliers.get(d)];
      const penalty = new Penalty(entry.price.get(), entry.stiffness.get());
      const rest = lanes.and(y.abs().eq(penalty.price)).select(y, 0);
      entry.rest.set(rest);
      setWindow(entry, { lower: entry.lower.get(), upper: entry.upper.get(), penalty }, rest);
    });
  }

  setRest(lanes: Mask, direction: Num, rest: Num): void {
    const row = this.orSpare(lanes, direction);
    if (isSolo()) this.at(row.largestLane()).rest.set(rest);
    else put(this.table, num(NAMES.indexOf('rest')).mulAdd(NAMES.length, row), rest);
  }

  copyRests(into: Vector): void {
    assign(into, (d) => this.at(d).rest.get());
  }

  /** A solo program keeps each kind of number together, for the loops that it spreads. */
  private at(d: Index): Entry<Cell> {
    if (isSolo()) return entryIn(this.table.slice(d, 0), this.directions.count.add(1));
    return entryIn(this.table.row(d, NAMES.length));
  }

  private orSpare(lanes: Mask, direction: Num): Num {
    return lanes.select(direction, this.directions.count.toNumber());
  }
}

/** A multiplier at its price can grow no further, unless its row is stiff. It falls again once its row is met. */
function setWindow(
  entry: Entry<Cell>,
  { lower, upper, penalty }: { lower: Num; upper: Num; penalty: Penalty },
  rest: Num,
): void {
  const { huge } = thresholds();
  entry.ceiling.set(rest.lt(penalty.cap()).select(rest.lt(0).select(lower, upper), huge));
  entry.floor.set(rest.neg().lt(penalty.cap()).select(rest.gt(0).select(upper, lower), -huge));
}
