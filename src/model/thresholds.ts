// The thresholds by which a problem is scaled and an answer is judged, whatever the method. Each has one meaning.
// They apply to the scaled problem, whose largest entries are near 1.

import { precision } from '../kernel/language.js';
import type { Precision } from '../problem/types.js';

/** Those that depend on the precision. */
export interface Thresholds {
  // Arithmetic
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

  // Shared matrices. Within 2 to these powers, either way, scales can move from a matrix to the vectors around it.
  tameUnit: number;
  tameSize: number;
  tameEntry: number;

  // Huge costs
  /** If any cost is the first many times the others, those above the second many times are lowered to that. */
  hugeCost: number;
  loweredCost: number;

  // Convexity
  /** A matrix is factored with this share of its diagonal added, so that rounding does not make a pivot negative. */
  roundingShift: number;
  /** A negative eigenvalue beyond this share of the largest entry makes a matrix nonconvex. */
  convex: number;
  /** The same in the caller's units, where a small entry may be a small unit. */
  convexUnscaled: number;
  /** A matrix with a relative pivot below this is not safely definite. */
  definite: number;
  /** Nor is one with a diagonal entry below this. */
  leastDiagonal: number;
  /** An ellipsoid of radius 0 is widened by this share of its constant. */
  widening: number;
  /** That widening, where the ellipsoid is known exactly. */
  exactWidening: number;

  // Optimality
  /** The share by which multipliers and cancelled terms may enlarge a residual's scale. */
  slack: number;
  /** The weight of the constraints' rounding against the cost. */
  noise: number;
  /** Once its terms are this large, the cost's slope is taken for rounding. */
  lostSlope: number;
  /** A multiplier within this share of its row's price has reached it. */
  paid: number;

  // Infeasibility
  /** A certificate must hold this many times beyond the problem's scale. */
  far: number;
  /** The ridge of the descent to a certificate's lowest point, relative to each diagonal entry. */
  certificateRidge: number;

  // Endless descent
  /** A ray that a function bends or raises by less than this is flat for it. */
  flat: number;
  /** A ray's entry below this does not move its variable. */
  still: number;
  /** In a cone program: a matrix's row is flat along a ray if its terms cancel to this share. */
  flatImage: number;
  /** There, a ray's entry below this is left over from the point that it was found at. */
  stray: number;
  /** The most curvature that a matrix may have along a flat ray. */
  flatCurvature: number;
  /** A ray that is only this flat in our units may still be judged in the caller's. */
  roughlyFlat: number;
  /** A step this close to a flat ray is worth cleaning. */
  nearlyFlat: number;
  /** A row is level along a ray if its terms cancel to this share of the largest. */
  cancelled: number;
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
    tameUnit: 100,
    tameSize: 200,
    tameEntry: 400,
    hugeCost: 1e7,
    loweredCost: 1024,
    roundingShift: 1e-14,
    convex: 1e-6,
    convexUnscaled: 1e-15,
    definite: 1e-6,
    leastDiagonal: 1e-6,
    widening: 1e-14,
    exactWidening: 1e-20,
    slack: 1e-5,
    noise: 2e-21,
    lostSlope: 3e8,
    paid: 1e-7,
    far: 1e7,
    certificateRidge: 1e-10,
    flat: 1e-13,
    still: 1e-13,
    flatImage: 1e-14,
    stray: 1e-9,
    flatCurvature: 1e-15,
    roughlyFlat: 1e-10,
    nearlyFlat: 1e-4,
    cancelled: 1e-4,
    outrun: 1e3,
    rayRidge: 1e-10,
  },
  float32: {
    epsilon: 2 ** -23,
    tiny: 1e-25,
    huge: 1e32,
    widestExponent: 124,
    widestUnit: 30,
    tameUnit: 10,
    tameSize: 20,
    tameEntry: 60,
    hugeCost: 1e4,
    loweredCost: 64,
    roundingShift: 1e-7,
    convex: 1e-5,
    convexUnscaled: 1e-8,
    definite: 1e-4,
    leastDiagonal: 1e-4,
    widening: 1e-7,
    exactWidening: 1e-11,
    slack: 1e-1,
    noise: 1e-9,
    lostSlope: 3e5,
    paid: 1e-4,
    far: 1e4,
    certificateRidge: 1e-4,
    flat: 1e-5,
    still: 1e-5,
    flatImage: 1e-6,
    stray: 1e-4,
    flatCurvature: 1e-7,
    roughlyFlat: 1e-4,
    nearlyFlat: 1e-2,
    cancelled: 1e-2,
    outrun: 10,
    rayRidge: 1e-4,
  },
};

/** Those of the kernel that is being recorded. */
export const thresholds = (): Thresholds => THRESHOLDS[precision()];

// Units
/** An entry this far below its function's largest is taken for rounding, and has no say. */
export const NEGLIGIBLE = 1e-14;
/** Nor has a bound whose limit is this many times larger or smaller than 1. */
export const WIDEST_LIMIT = 1e14;
export const MOST_SWEEPS = 8;
/** The sweeps end once no unit's log moves by more than this. */
export const SETTLED_LOG = 0.25;
/** Units whose logs are all this close to 0 are not worth having. */
export const HARMLESS_LOG = 2.5;
/** Holds a variable that appears nowhere at the unit 1. */
export const LEAST_WEIGHT = 0.01;

// Convexity
/** An ellipsoid is a point if its squared radius is within this many widenings of 0, and is then given as many. */
export const POINT_WIDENINGS = 4;

// Optimality
/** The multipliers' terms may make a scale at most this many times the cost's own. */
export const MOST_ENLARGEMENT = 100;
/** A variable whose share of the cost's slope is below this is not judged alone. */
export const LEAST_COST_SHARE = 1e-14;
/** Nor is it rounding unless it is also below that share of this, in the caller's units. */
export const ORDINARY_COST = 100;
/** Where the variables that rest on bounds have costs this many times the others', those alone set the scale. */
export const RESTING_COST = 1e3;
/** A variable is stiff if its curvature alone, at its floor, costs this many times the least of the others, and of 1. */
export const STIFF_COST = 1e4;
/** A row's constant of more than this many tolerances, in the caller's units, is meant and is no rounding. */
export const MEANT_CONSTANT = 1e3;
/** However large x is, a row may miss by at most the first share of such a constant, and its rounding may hide the second. */
export const [MISSED_CONSTANT, HIDDEN_CONSTANT] = [1e-4, 1e-2];
/** A distance to a centre counts as no less than this many roundings of x, over the tolerance. */
export const ROUNDINGS = 16;
/** Beside a centre, a slope is excused this many roundings of x, times its function's curvature. */
export const CENTER_ROUNDINGS = 2;
/** A constraint whose rounding is beyond this share of its linear terms is not known to hold. */
export const MOST_DOUBT = 1e-3;
/** A slope within this many roundings of its terms says nothing. */
export const SLOPE_ROUNDINGS = 64;
/** The cost that the errors could hide must be within this many tolerances. */
export const HIDDEN_COST_MARGIN = 1e3;

// Infeasibility
/** The combination's value must be this many times what rounding could have put there. */
export const BEYOND_ROUNDING = 4;
/** A multiplier below this share of 1 / far is left over from balancing the cost. */
export const LEFTOVER = 0.01;
/** A certificate must hold this many times beyond the farthest plane of the problem, in it or not. */
export const PLANE_MARGIN = 100;
export const DESCENT_PASSES = 3;

// Endless descent
/** A ray must lower the cost by this many tolerances a unit, from a point that is feasible to as many. */
export const RAY_MARGIN = 100;
/** That margin grows no further with a loose tolerance. */
export const WIDEST_RAY_MARGIN = 1e-3;
/** The cost is taken to curve along a ray by at least this many roundings of its terms. */
export const CURVATURE_ROUNDINGS = 0.25;
export const CLEANING_PASSES = 3;
