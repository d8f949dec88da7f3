// Carries the coupled method's working set, and the factor of its couplings, from one solve of an instance to the next.
// The matrices and penalties must be the same in both. Units may differ, and the multipliers come from the start.

import {
  assign,
  each,
  fill,
  largestOf,
  loop,
  mask,
  maskVariable,
  num,
  packedLength,
  packedRow,
  pick,
  read,
  routine,
  setting,
  triangle,
  when,
  whileAny,
  write,
  type Cell,
  type Flag,
  type Index,
  type Mask,
  type Num,
  type Vector,
} from '../../../kernel/language.js';
import { thresholds } from '../../../model/thresholds.js';
import type { Answer } from '../../../model/verdicts/answer.js';
import { pieceAt } from '../pieces.js';
import type { Coupled, Memory } from './coupled.js';
import { settle } from './settle.js';

export const KEPT_SET_PORTS = { input: 'start.workingSet', output: 'workingSet' } as const;

/** A record starts with 1 more than its slots in use, or 0 if it is void, and with the size of the cost. */
const [MARK, COST_SIZE, HEADER] = [0, 1, 2];

/** Then come each slot's direction, that direction's factor, and the factor of the couplings. */
export const keptSetLength = (capacity: number): number => HEADER + 2 * capacity + packedLength(capacity);

/** Updates wear a factor down. It is dropped while the answers are still well within the tolerance. */
const WORN_SHARE = 0.25;

/** Multipliers that shrink keep the rounding of their old size, and x shows it. By more than this, they start from 0. */
const MOST_SHRINKING = 32;

export class KeptSet implements Memory {
  readonly header: Vector;
  /** By direction. */
  readonly factors: Vector;
  /** A lane's later attempts neither read its record nor write it. */
  readonly isFirstAttempt: Flag;
  readonly mark: Cell;
  /** The largest multiplier that was restored. */
  readonly largest: Cell;

  constructor(readonly coupled: Coupled) {
    const { layout } = coupled.model;
    this.header = layout.vector('kept header', HEADER);
    this.factors = layout.vector('kept factors', coupled.width);
    this.isFirstAttempt = layout.flag();
    this.mark = layout.cell();
    this.largest = layout.cell();
  }

  begin(): void {
    this.isFirstAttempt.set(true);
    this.mark.set(0);
  }

  resumeOrRestart(warm: Mask, solveFrom: (resumed: Mask) => void): void {
    const [resumed, wanted] = [maskVariable(warm), maskVariable(true)];
    whileAny(
      () => wanted,
      () => {
        solveFrom(resumed);
        wanted.set(largestActive(this.coupled).mul(MOST_SHRINKING).lt(this.largest.get()));
        resumed.require(wanted.not());
      },
    );
  }

  restore(lanes: Mask): void {
    restore(this, lanes.and(this.isFirstAttempt.get()));
  }

  settle(): void {
    settle(this.coupled);
  }

  save(lanes: Mask): void {
    when(this.isFirstAttempt.get(), () => save(this, lanes));
  }

  endAttempt(answer: Answer): void {
    const { header } = this;
    when(this.isFirstAttempt.get(), () => {
      const isSharp = answer.residual.get().le(setting('tolerance').mul(WORN_SHARE));
      const serves = answer.hasStatus('solved').and(answer.iterations.get().eq(1)).and(isSharp);
      header.set(MARK, serves.select(this.mark.get(), 0));
      header.set(COST_SIZE, answer.model.sizes.get(0));
      write(KEPT_SET_PORTS.output, header);
    });
    this.isFirstAttempt.set(false);
  }

  /** Moves the first `top` slots' part of the record. */
  transfer(move: typeof read, port: string, top: Index, directions: Vector, factors: Vector): void {
    const { capacity, gram } = this.coupled.set;
    move(port, directions.slice(0, top), HEADER);
    move(port, factors.slice(0, top), capacity.add(HEADER));
    move(port, gram.matrix.slice(0, triangle(top)), capacity.mul(2).add(HEADER));
  }
}

const save = routine('saveWorkingSet', (kept: KeptSet, lanes: Mask): void => {
  const { set, couplings } = kept.coupled;
  const [top, [directions, factors]] = [set.inUse(), set.scratch.bySlot.takeMany(2)];
  loop(0, top, (k) => {
    directions.set(k, set.slot(k).direction.get());
    factors.set(k, pick(kept.factors, directions.get(k)));
  });
  kept.transfer(write, KEPT_SET_PORTS.output, top, directions, factors);
  kept.mark.set(lanes.andNot(couplings.wide.get()).select(set.size.get().add(1), 0));
});

/** Whatever the record and the start hold, this leaves a working set whose multipliers lie on their pieces. */
const restore = routine('restoreWorkingSet', (kept: KeptSet, lanes: Mask): void => {
  const { coupled, header } = kept;
  const { model, couplings, limits, set, values: multipliers } = coupled;
  couplings.findFactors(kept.factors);
  read(KEPT_SET_PORTS.input, header);
  const size = header.get(MARK).sub(1);
  const resumes = lanes.andNot(couplings.wide.get()).and(size.ge(0)).and(size.le(set.capacity.toNumber()));
  set.size.set(resumes.select(size.round(), 0));
  netMultipliers(coupled, multipliers);
  when(model.penalties.arePresent, () => limits.restAtPrices(resumes, multipliers));

  const [top, [directions, ratios]] = [set.inUse(), set.scratch.bySlot.takeMany(2)];
  kept.transfer(read, KEPT_SET_PORTS.input, top, directions, ratios);
  const costRatio = model.sizes.get(0).div(header.get(COST_SIZE));
  loop(0, top, (k) => {
    const [isUsed, given] = [k.toNumber().lt(set.size.get()), directions.get(k)];
    const isKnown = isUsed.and(given.ge(0)).and(given.le(coupled.width - 1));
    const direction = isKnown.select(given.round(), 0);
    seat(coupled, k, isUsed, direction, isUsed.select(pick(multipliers, direction), 0));

    // A row that is now switched off has the factor 0, and is about to be dropped.
    const factor = pick(kept.factors, direction);
    const [ratio, row] = [factor.gt(0).select(factor.div(ratios.get(k)), 1), packedRow(set.gram.matrix, k)];
    const perRatio = num(1).div(ratio);
    each(k, (j) => row.set(j, isUsed.select(row.get(j).mul(ratio.mul(ratios.get(j))), 0)));
    row.set(k, isUsed.select(row.get(k).mul(perRatio.mul(perRatio).div(costRatio)), 0));
    ratios.set(k, perRatio);
  });
  kept.largest.set(largestActive(coupled));
});

const largestActive = ({ set }: Coupled): Num => largestOf(set.inUse(), (k) => set.slot(k).y.get().abs());

/** Makes a direction active in slot k. One that cannot stay, or whose piece is in doubt, gets a piece of no length. */
function seat({ couplings, limits, set }: Coupled, k: Index, lanes: Mask, direction: Num, y: Num): void {
  const { lower, upper, penalty } = limits.of(direction);
  const { least, most } = pieceAt(penalty, y, y, lower.eq(upper));
  const hasLimit = y.gt(0).select(upper, lower).abs().lt(thresholds().huge);
  const atBreakpoint = y.eq(0).or(penalty.isStiff().and(y.abs().eq(penalty.price)));
  const stays = hasLimit.andNot(atBreakpoint);
  const own = hasLimit.select(y, 0);
  const cells = {
    direction,
    factor: couplings.factorOf(direction),
    y: own,
    least: stays.select(least, own),
    most: stays.select(most, own),
  };
  for (const [name, value] of Object.entries(cells))
    set.slot(k)[name as keyof typeof cells].set(lanes.select(value, 0));
  limits.change(lanes, direction, mask(true), own);
}

/** into = the candidate's multipliers, one for each direction. */
function netMultipliers({ model, directions, candidate }: Coupled, into: Vector): void {
  directions.eachPlanes((block, first) => {
    const net = block.netOf(candidate.y);
    assign(into.slice(first, block.stated.count), (k) => net.get(k));
  });
  const axes = directions.axesOf(into);
  fill(axes, 0);
  for (const bounds of [model.lower, model.upper]) {
    bounds.rows.each((j, s) => axes.set(j, axes.get(j).add(bounds.signed(candidate.y.get(s)))));
  }
}
