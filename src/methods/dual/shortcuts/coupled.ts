// For a definite cost and linear rows, the dual function is quadratic, and the NNQP is the whole problem. This solves it
// on the directions' couplings alone, as Goldfarb and Idnani (1983) do, and finds x once at the end. Each pass pushes the
// multiplier of the most broken direction, while the active ones stay on their limits, until that one is met, or reaches
// its price, or an active multiplier reaches a breakpoint.

import {
  assign,
  copy,
  copyWhere,
  each,
  maskVariable,
  pick,
  routine,
  scoped,
  setting,
  variable,
  when,
  whileAny,
  type Index,
  type Mask,
  type MaskVariable,
  type Num,
  type Variable,
  type Vector,
} from '../../../kernel/language.js';
import type { Factor } from '../../../model/factor.js';
import type { Model } from '../../../model/model.js';
import type { RowRange } from '../../../model/frame.js';
import type { Point } from '../../../model/point.js';
import type { Shape } from '../../../model/shape.js';
import type { Answer } from '../../../model/verdicts/answer.js';
import { pieceAt } from '../pieces.js';
import { stiffRows } from '../row-counts.js';
import { dropRow, Slots } from '../slots.js';
import { dualThresholds } from '../thresholds.js';
import { directionsOf } from './choose.js';
import { Couplings } from './couplings.js';
import { Directions } from './directions.js';
import { Limits } from './limits.js';

/** A slot holds its direction with that one's factor, its multiplier, and the ends of the piece on which that moves. */
const CELLS = ['direction', 'factor', 'y', 'least', 'most'] as const;

/** What carries a working set from one solve of an instance to the next. */
export interface Memory {
  begin(): void;
  /** Solves from the last working set in the `warm` lanes, and once more without it where it has cost digits. */
  resumeOrRestart(warm: Mask, solveFrom: (resumed: Mask) => void): void;
  /** Gives these lanes their last working set, where they have one, and the others an empty one. */
  restore(lanes: Mask): void;
  /** Once the values are known: puts the active directions on their limits. */
  settle(): void;
  save(lanes: Mask): void;
  endAttempt(answer: Answer): void;
}

export type Remember = (coupled: Coupled) => Memory;

export const capacityOf = (shape: Shape): number => Math.min(directionsOf(shape), shape.variables + stiffRows(shape));

export class Coupled {
  /** How many directions there are. */
  readonly width: number;
  readonly directions: Directions;
  readonly couplings: Couplings;
  readonly limits: Limits;
  readonly set: Slots<(typeof CELLS)[number]>;
  readonly values: Vector;
  readonly counts: Record<'passes', Index>;

  /** Unless it is `chosen`, it takes next to no storage. */
  constructor(
    readonly model: Model,
    K: Factor,
    readonly candidate: Point,
    chosen: boolean,
  ) {
    const { layout, shape, penalties } = model;
    const [width, capacity] = chosen ? [directionsOf(shape), capacityOf(shape)] : [0, 0];
    this.width = width;
    this.directions = new Directions(model, K, width);
    this.couplings = new Couplings(this.directions, width, capacity);
    this.limits = new Limits(this.directions, width);
    this.set = new Slots(layout, 'coupled', CELLS, { capacity, width: this.couplings.areKeptInSlots ? width : 0 });
    this.values = layout.vector('direction values', width);
    this.counts = layout.counts('coupled method', { passes: (penalties.present ? 8 : 4) * width + 10 });
  }
}

/** The direction that each lane is pushing. */
interface Push extends Record<'direction' | 'sign' | 'y' | 'least' | 'most' | 'compliance', Variable> {
  /** By how much it is still broken. */
  excess: Variable;
}

/** Replaces the candidate in the lanes that get to the end, and returns those. */
export const solveCoupled = routine(
  'solveCoupled',
  (coupled: Coupled, memory: Memory | undefined, lanes: Mask, warm: Mask): Mask => {
    const sound = maskVariable(lanes);
    const solveFrom = (resumed: Mask): void => {
      sound.set(lanes.and(coupled.limits.load()));
      start(coupled, memory, memory ? sound.and(resumed) : resumed);
      pushUntilMet(coupled, sound);
    };
    if (memory) memory.resumeOrRestart(warm, solveFrom);
    else solveFrom(warm);
    memory?.save(sound);
    when(sound, () => propose(coupled, sound));
    return sound;
  },
);

/** Finds the values at multipliers of 0, or in the `resumed` lanes with the last working set on its limits. */
function start(coupled: Coupled, memory: Memory | undefined, resumed: Mask): void {
  const { model, directions, couplings, set, values } = coupled;
  directions.prepare();
  couplings.prepare();
  if (memory) memory.restore(resumed);
  else set.empty();
  scoped(() => {
    const x = model.scratch.vectors.take();
    copy(x, model.cost.linear);
    if (memory) addRestingPull(coupled, x);
    findX(coupled, x);
    directions.measure(values, x);
  });
  memory?.settle();
}

/** Takes the lanes that do not get to the end out of `sound`. */
function pushUntilMet(coupled: Coupled, sound: MaskVariable): void {
  const [direction, sign, y, least, most, compliance, excess] = Array.from({ length: 7 }, () => variable(0));
  const push: Push = { direction, sign, y, least, most, compliance, excess };
  const [open, pushing, passesLeft] = [
    maskVariable(sound),
    maskVariable(false),
    variable(coupled.counts.passes.toNumber()),
  ];
  whileAny(
    () => {
      open.require(choose(coupled, push, open.andNot(pushing)).or(pushing));
      return open;
    },
    () => {
      const { blocked, stuck } = pushOn(coupled, push, open);
      pushing.set(blocked);
      passesLeft.set(passesLeft.sub(1));
      // What cannot be mended is either rounding, or a sign that there is no feasible point.
      sound.require(
        stuck
          .and(excess.gt(setting('tolerance')))
          .or(open.and(passesLeft.eq(0)))
          .not(),
      );
      open.require(sound.andNot(stuck));
    },
  );
}

/** Adds the pull of the multipliers that the limits hold, and leaves those in the place of the values. */
function addRestingPull({ directions, limits, values }: Coupled, slope: Vector): void {
  limits.copyRests(values);
  directions.addPull(slope, values);
}

/** Turns the Lagrangian's slope at the cost's origin into its least point. */
function findX({ model, directions }: Coupled, slope: Vector): void {
  const origin = model.scratch.vectors.take();
  model.cost.copyOrigin(origin);
  directions.solve(slope);
  assign(slope, (j) => origin.get(j).sub(slope.get(j)));
}

/** Brings the values up to date, and sets these lanes to push their most broken direction. Returns those that have one. */
function choose({ model, couplings, limits, values }: Coupled, push: Push, lanes: Mask): Mask {
  const { direction, excess } = limits.findMostBroken(values, (d) => couplings.changed(values.get(d), d));
  const found = lanes.and(excess.gt(model.units.leastFloor.get().mul(dualThresholds().leastViolation)));
  when(found, () => {
    const own = limits.of(direction);
    const sign = pick(values, direction).gt(own.ceiling).select(1, -1);
    const piece = pieceAt(own.penalty, own.rest, sign, own.lower.eq(own.upper));
    const chosen = {
      direction,
      sign,
      excess,
      y: own.rest,
      least: piece.least,
      most: piece.most,
      compliance: piece.compliance,
    };
    for (const [name, value] of Object.entries(chosen)) push[name as keyof Push].setWhere(found, value);
  });
  return found;
}

/** One pass. The `blocked` lanes have lost an active direction on the way, and the `stuck` ones cannot move. */
function pushOn(coupled: Coupled, push: Push, lanes: Mask): { blocked: Mask; stuck: Mask } {
  const { couplings, limits, set } = coupled;
  const { dependent, huge } = dualThresholds();
  const [top, size] = [set.inUse(), set.size.get()];
  const incoming = set.asSlot(set.scratch.slots.take());
  const leaving = variable(set.capacity.toNumber());
  const [enters, stuck] = [maskVariable(false), maskVariable(false)];
  scoped(() => {
    const [eliminated, rates] = set.scratch.bySlot.takeMany(2);
    incoming.direction.set(push.direction);
    const ownProduct = couplings.findProducts(eliminated, incoming, set, top);
    const pivot = set.eliminate(eliminated, top, ownProduct).max(0).add(push.compliance);
    // How fast each active multiplier changes, as the pushed one moves by 1 its own way.
    each(top, (k) => rates.set(k, eliminated.get(k).mul(push.sign).neg()));
    set.gram.leading(top).solveUpper(rates);

    const independent = pivot.gt(ownProduct.mul(dependent)).and(size.lt(set.capacity.toNumber()));
    const toLimit = independent.select(push.excess.div(pivot), huge);
    // An endless push would make something of the rounding in a rate.
    const leastRate = independent.select(0, dependent);
    const end = variable(push.sign.gt(0).select(push.most, push.least));
    const [length, resting] = [variable(toLimit.min(end.sub(push.y).abs())), variable(push.direction)];
    each(top, (k) => {
      const [slot, rate] = [set.slot(k), rates.get(k)];
      const own = rate.lt(0).select(slot.least.get(), slot.most.get());
      const room = own.sub(slot.y.get()).abs();
      const blocks = lanes.and(rate.abs().gt(leastRate)).and(rate.abs().mul(length).gt(room));
      when(blocks, () => {
        length.setWhere(blocks, room.div(rate.abs()));
        leaving.setWhere(blocks, k.toNumber());
        resting.setWhere(blocks, slot.direction.get());
        end.setWhere(blocks, own);
      });
    });
    stuck.set(lanes.andNot(length.lt(Math.sqrt(huge))));
    const moves = lanes.andNot(stuck);
    leaving.setWhere(stuck, set.capacity.toNumber());
    enters.set(moves.and(leaving.eq(set.capacity.toNumber())).and(length.eq(toLimit)));
    length.set(moves.select(length, 0));

    each(top, (k) => {
      const { y, least, most } = set.slot(k);
      y.set(y.get().mulAdd(length, rates.get(k)).max(least.get()).min(most.get()));
    });
    push.y.addProduct(length, push.sign);
    push.excess.subProduct(length, independent.select(pivot, 0));
    couplings.weigh(moves, incoming, length.mul(push.sign).neg(), set, top, (k) => length.mul(rates.get(k)).neg());

    limits.change(moves, resting, enters, end);
    when(enters, () => {
      for (const name of ['y', 'least', 'most'] as const) incoming[name].set(push[name]);
      set.append(enters, incoming, eliminated, top, pivot);
    });
  });
  const blocked = leaving.lt(set.capacity.toNumber());
  when(blocked, () => dropRow(set, leaving));
  return { blocked, stuck };
}

function propose(coupled: Coupled, lanes: Mask): void {
  const { model, directions, limits, set, candidate, values: multipliers } = coupled;
  const x = model.scratch.vectors.take();
  each(set.inUse(), (k) =>
    limits.setRest(k.toNumber().lt(set.size.get()), set.slot(k).direction.get(), set.slot(k).y.get()),
  );
  copy(x, model.cost.linear);
  addRestingPull(coupled, x);
  findX(coupled, x);
  copyWhere(lanes, candidate.x, x);

  const keep = (rows: RowRange, from: Vector, part: (y: Num) => Num): void =>
    rows.each((k, s) => candidate.y.setWhere(s, lanes, part(from.get(k))));
  directions.eachPlanes(({ stated, domain }, first) => {
    const own = multipliers.slice(first, stated.count);
    keep(stated, own, domain.project);
    stated.withMirror((mirror) => keep(mirror, own, (y) => y.neg().max(0)));
  });
  for (const bounds of [model.lower, model.upper]) {
    keep(bounds.rows, directions.axesOf(multipliers), (y) => bounds.signed(y).max(0));
    bounds.snap(candidate, lanes);
  }
}
