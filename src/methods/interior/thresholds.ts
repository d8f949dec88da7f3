// The thresholds of the interior method. They apply to the scaled problem, whose largest entries are near 1.

import { precision } from '../../kernel/language.js';
import type { Precision } from '../../problem/types.js';

interface InteriorThresholds {
  /** The least that a variable has on the system's diagonal. */
  ridge: number;
  /** A pivot below this share of its diagonal entry is rounding. */
  lostPivot: number;
  /** The weight of an equality, which stands in for infinity. */
  equalityWeight: number;
  /** The same for a constraint that binds in the finish. Its rounding is added to the cost's curvature. */
  activeWeight: number;
  /** A step that is not this much shorter than the last is slow. That weight then changes by as much, at most three times. */
  brisk: number;
  /** The finish is first tried at this error. */
  finishFrom: number;
  /** It goes on at least until its steps are this short. */
  settled: number;
  /** A certificate is worth checking once its slope is this small beside its height. */
  nearCertificate: number;
}

const THRESHOLDS: Record<Precision, InteriorThresholds> = {
  float64: {
    ridge: 1e-9,
    lostPivot: 1e-14,
    equalityWeight: 1e12,
    activeWeight: 1e8,
    finishFrom: 1e-5,
    settled: 1e-3,
    nearCertificate: 1e-7,
    brisk: 50,
  },
  float32: {
    ridge: 1e-5,
    lostPivot: 1e-7,
    equalityWeight: 1e6,
    activeWeight: 5e2,
    finishFrom: 1e-3,
    settled: 3e-4,
    nearCertificate: 1e-4,
    brisk: 6,
  },
};

export const interiorThresholds = (): InteriorThresholds => THRESHOLDS[precision()];

/** An equality's weight is at most this over the tolerance. */
export const EQUALITY_TOLERANCES = 100;

// The path
/** A step goes a share of the way to the cones' surface: the first if the predictor was stuck, and the second if it was free. */
export const [SHYEST_SHARE, BOLDEST_SHARE] = [0.9, 0.999];
/** A predictor that gets less far than this says less about the second-order term. */
export const TRUSTED_PREDICTOR = 0.3;
/** A shorter step than this ends the attempt. */
export const SHORTEST_STEP = 1e-4;
/** The embedding's kappa falls to zero if there is an answer. From this size on, proofs are looked for. */
export const SUSPECT_KAPPA = 10;
/** So they are from this length of x on, since rounding can end a ray before kappa shows it. */
export const SUSPECT_LENGTH = 1e3;
/** An x this close to a ray is worth cleaning. */
export const NEARLY_FLAT = 1e-3;
/** An attempt in the method's own units may take this many iterations, or else half of all. */
export const PATIENCE = 50;

// A barrier
/** The finish is first tried once each product s z is within this share of its weight. */
export const CENTRED = 0.1;
/** A step has no second-order term if a product is below this share of its weight. */
export const STARVED = 0.2;
/** The finish goes on until its steps are this share of the root of the tolerance times the weight. */
export const BARRIER_STEP = 0.03;
/** After so many iterations, the ridge is at most this share of the weight over x squared. */
export const [SLOW_CENTRING, RIDGE_SHARE] = [25, 0.01];

// The finish
export const MOST_FINISH_STEPS = 9;
/** So many steps may grow while the active set settles. */
export const FREE_STEPS = 2;
/** After a failed finish, the error must fall by this factor before the next. */
export const RETRY_FACTOR = 30;
/** So may one that follows a change of weight, up to this size. */
export const RELEASED_STEP = 0.1;
/** The weight is too small if it leaves the active rows more than this share of the tolerance from their limits. */
export const NOTICED_MISFIT = 1e-3;
/** A pivot is at least this many times the residual, up to a limit. That keeps a step on a flat face short. */
export const DAMPING = 30;
export const MOST_DAMPING = 1e-3;
