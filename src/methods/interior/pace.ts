// What the finish learns from the sizes of its steps: when to stop, and how firmly to hold the active rows.

import { setting, variable, type Mask, type Num } from '../../kernel/language.js';
import { thresholds } from '../../model/thresholds.js';
import type { InteriorMethod } from './method.js';
import {
  BARRIER_STEP,
  FREE_STEPS,
  interiorThresholds,
  MOST_FINISH_STEPS,
  NOTICED_MISFIT,
  RELEASED_STEP,
} from './thresholds.js';

/** A step's size beside the point's, and how far it left the active rows from their limits. */
export type StepSizes = Record<'size' | 'misfit', Num>;

export class Pace {
  /** The factor on the active rows' weight. */
  readonly firmness = variable(1);
  private readonly steps = variable(0);
  private readonly lastSize = variable(thresholds().huge);
  /** The next step is no better than the last unless it is shorter than this. */
  private readonly allowed = variable(thresholds().huge);
  private readonly shortEnough: Num;

  constructor({ model }: InteriorMethod) {
    // The error after a step is about the square of its size, and less where no surface is curved and no factor is squared.
    const { settled } = interiorThresholds();
    const curved = model.cones.length.add(model.counts.fits).toNumber().gt(0);
    const usual = curved.select(setting('tolerance').sqrt().min(settled), settled);
    // A barrier bends within a distance of its weight.
    const { barrier } = model;
    const bent = barrier?.weight.get().min(1).mul(setting('tolerance')).sqrt().mul(BARRIER_STEP);
    this.shortEnough = barrier ? barrier.isOn().select(bent!, usual) : usual;
  }

  hasStepsLeft(): Mask {
    return this.steps.lt(MOST_FINISH_STEPS);
  }

  /** Slow steps mean that the weight lets the rows give way, or else that its rounding hides a small curvature. */
  note(lanes: Mask, { size, misfit }: StepSizes): Record<'settled' | 'promising', Mask> {
    const { firmness, steps, lastSize, allowed } = this;
    const { brisk } = interiorThresholds();
    const givesWay = misfit.gt(setting('tolerance').mul(NOTICED_MISFIT).max(thresholds().epsilon).div(firmness.min(1)));
    const slow = size.mul(brisk).gt(lastSize);
    const promising = size.lt(allowed).or(steps.lt(FREE_STEPS)).and(size.isFinite());
    const changed = firmness.mul(givesWay.select(brisk, 1 / brisk));
    firmness.setWhere(lanes.and(slow), changed.min(brisk ** 3).max(brisk ** -3));
    steps.setWhere(lanes, steps.add(1));
    allowed.setWhere(lanes, slow.select(size.max(RELEASED_STEP), size));
    lastSize.setWhere(lanes, size);
    return { settled: size.le(this.shortEnough).andNot(slow.and(givesWay)), promising };
  }
}
