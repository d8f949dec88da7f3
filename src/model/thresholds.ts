import type { Precision } from '../problem/types.js';

/** The thresholds of the default method that depend on the precision. They apply to the scaled problem, whose largest entries are near 1. */
export interface Thresholds {
  /** The spacing of numbers near 1. */
  epsilon: number;
  /** Stands in for a zero that is divided by. */
  tiny: number;
  /** Stands in for infinity. */
  huge: number;
  /** 2 to this power, either way, is a normal number with room to spare. */
  widestExponent: number;
  /** No unit of a variable is beyond 2 to this power, either way. */
  widestUnit: number;
  /** Added to the NNQP's diagonal, relative to each entry. */
  ridge: number;
  /** Half the squared radius below which an exactly known ellipsoid counts as a point. */
  leastHair: number;
  /** A cost with a relative pivot below this gets the proximal term. */
  definite: number;
  /** The proximal weight falls no further than this, divided by the size of x. */
  leastRho: number;
  /** The proximal term's pull counts as rounding below this. */
  settled: number;
  /** The last move of the proximal anchor may have lowered the cost by this share of it. */
  lastFall: number;
  /** A negative eigenvalue beyond this share of the largest entry makes a matrix nonconvex. */
  convex: number;
  /** A certificate of infeasibility must hold this many times beyond the problem's scale. */
  far: number;
  /** A ray that a function bends or raises by less than this is flat for it. */
  flat: number;
  /** The share by which multipliers and cancelled terms may enlarge a residual's scale. */
  slack: number;
  /** The weight of the constraints' rounding against the cost. */
  noise: number;
  /** A step this close to a flat ray is worth cleaning. */
  nearlyFlat: number;
  /** An endless ray promises at least this many times the fall in cost made so far, whatever rounding hides. */
  outrun: number;
  /** The ridge of the projection that cleans a ray. */
  rayRidge: number;
}

export const THRESHOLDS: Record<Precision, Thresholds> = {
  float64: {
    epsilon: 2 ** -52,
    tiny: 1e-100,
    huge: 1e200,
    widestExponent: 1020,
    widestUnit: 250,
    ridge: 1e-13,
    leastHair: 1e-20,
    definite: 1e-6,
    leastRho: 1e-14,
    settled: 1e-14,
    lastFall: 1,
    convex: 1e-6,
    far: 1e7,
    flat: 1e-13,
    slack: 1e-5,
    noise: 2e-21,
    nearlyFlat: 1e-4,
    outrun: 1e3,
    rayRidge: 1e-10,
  },
  float32: {
    epsilon: 2 ** -23,
    tiny: 1e-25,
    huge: 1e32,
    widestExponent: 124,
    widestUnit: 30,
    ridge: 1e-6,
    leastHair: 1e-11,
    definite: 1e-4,
    leastRho: 1e-2,
    settled: 1e-5,
    lastFall: 1e-4,
    convex: 1e-5,
    far: 1e4,
    flat: 1e-5,
    slack: 1e-1,
    noise: 1e-9,
    nearlyFlat: 1e-2,
    outrun: 10,
    rayRidge: 1e-4,
  },
};

// The thresholds below are the same in both precisions.

// Units
/** An entry this far below its function's largest is taken for rounding, and has no say. */
export const NEGLIGIBLE = 1e-14;
export const MOST_SWEEPS = 8;
/** Holds a variable that appears nowhere at the unit 1. */
export const LEAST_WEIGHT = 0.01;

// Attempts
/** The iterations that a warm start gets. */
export const WARM_PATIENCE = 25;
/** A start in our own units gets half of the iterations that are left, and at least this many. */
export const COLD_PATIENCE = 45;
/** An attempt goes on for as long as it halves its residual within this many iterations. */
export const HALVING_PATIENCE = 12;

// The line search
/** A trial is taken once its slope is this share of the first. */
export const FLAT_ENOUGH = 0.25;
export const LONGEST_STEP = 1e3;

// Optimality
/** The multipliers' terms may make a scale at most this many times the cost's own. */
export const MOST_ENLARGEMENT = 100;
/** A distance to a centre counts as no less than this many roundings of x, over the tolerance. */
export const ROUNDINGS = 16;
/** A constraint whose rounding is beyond this share of its linear terms is not known to hold. */
export const MOST_DOUBT = 1e-3;
/** A slope within this many roundings of its terms says nothing. */
export const SLOPE_ROUNDINGS = 64;
/** The cost is settled to this many tolerances. */
export const STAKE_MARGIN = 1e3;
/** The cost's slope is taken for rounding from this many times `far` on. */
export const LOST_BEYOND = 30;

// Infeasibility
/** The combination's value must be this many times what rounding could have put there. */
export const BEYOND_ROUNDING = 4;
/** A multiplier below this share of 1 / far is left over from balancing the cost. */
export const LEFTOVER = 0.01;
export const DESCENT_PASSES = 3;

// Endless descent
/** A ray must lower the cost by this many tolerances a unit, from a point that is feasible to as many. */
export const RAY_MARGIN = 100;
/** That margin grows no further with a loose tolerance. */
export const WIDEST_RAY_MARGIN = 1e-3;
export const CLEANING_PASSES = 3;
