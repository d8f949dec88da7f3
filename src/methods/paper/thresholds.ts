// The thresholds of the paper's functions. A rounding is the spacing of numbers near 1, in the precision at hand.

/** The paper's eps: both the ridge of the subproblem and the least rise that keeps the iteration going. */
export const PAPER_EPS = 1e-10;
export const MOST_BISECTIONS = 200;
/** At a maximum, a Newton step may still gain this many roundings of the value. */
export const GAIN_ROUNDINGS = 100;

// The subproblem
/** A pivot within this many roundings of its diagonal entry is not known to be positive. */
export const PIVOT_ROUNDINGS = 4;
/** Each shift of the diagonal that fails is followed by one this many times larger, until one exceeds the largest. */
export const SHIFT_GROWTH = 16;
export const LARGEST_SHIFT = 1;
/** A coordinate is added to the working set only if its slope is beyond this many roundings of its first. */
export const ADDING_ROUNDINGS = 4;

// Numeric derivatives
export const MOST_HALVINGS = 48;
export const MOST_EXTRAPOLATIONS = 6;
/** An estimate with this many digits beats one without, whatever their errors. */
export const SOME_DIGITS = 2;
/** Once the best estimate has this many digits, the halving ends at errors that are this many times its own. */
export const ENOUGH_DIGITS = 5;
export const ERROR_GROWTH = 2;
