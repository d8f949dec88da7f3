// The thresholds of the adjoint. Each has one meaning.

import { THRESHOLDS } from '../../model/thresholds.js';
import type { Precision } from '../../problem/types.js';

/** How well the answer is known: `coarse` is float64 arithmetic on data or an answer that came as float32. */
type Accuracy = 'fine' | 'coarse' | 'float32';

/** A row depends on others if all but this share of it cancels. */
const DEPENDENT: Record<Accuracy, number> = { fine: 1e-8, coarse: 2e-6, float32: 1e-5 };

/** x is on a row if it is within this share of its limit. */
const TOUCHING: Record<Accuracy, number> = { fine: 1e-6, coarse: 2e-4, float32: 1e-3 };

/** A row's pivot must bear this share of the largest force that the row puts on a variable. */
const FAIR_SHARE: Record<Accuracy, number> = { fine: 1e-4, coarse: 1.4e-3, float32: 3.2e-3 };

/** A direction is flat if all but this share of its curvature cancels. */
const FLAT: Record<Precision, number> = { float64: 1e-12, float32: 1e-6 };

/** A multiplier within this share of its price has reached it. */
const AT_PRICE: Record<Accuracy, number> = { fine: 1e-14, coarse: 5e-7, float32: 5e-7 };

/** A stiff row takes a slot if it is this many times as stiff as the variable that it would replace. */
export const OVERWHELMING = 16;

/** Stiff rows take their slots in this many turns. Each but the last is for rows within this factor of the strongest. */
export const STRENGTH_BANDS = 4;
export const STRENGTH_BAND = 256;

/** A variable without curvature counts as this much softer than the forces on it suggest. */
export const FLAT_SOFTNESS = 2 ** 30;

/** Those that the kernel takes at run time. `rigid` is the relative pivot that holds a flat direction still. */
export function adjointSettings(precision: Precision, coarse: boolean, roundedCost: boolean): Record<string, number> {
  const accuracy = precision === 'float32' ? precision : coarse ? 'coarse' : 'fine';
  return {
    dependent: DEPENDENT[accuracy],
    touching: TOUCHING[accuracy],
    fairShare: FAIR_SHARE[accuracy],
    roundedUp: 1 + AT_PRICE[accuracy],
    flat: FLAT[roundedCost ? 'float32' : precision],
    rigid: THRESHOLDS[precision].epsilon ** -2,
  };
}
