// How an attempt ended for each instance.

import type { Mask, Real } from '../../engines/tensor/ops/values.js';
import { statusCode, type Status } from '../../problem/statuses.js';

/** The point of an instance's verdict, or else the best one seen. */
export interface Point {
  x: Real;
  y: Real;
  residual: Real;
}

export interface Outcome extends Point {
  status: Real;
  iterations: Real;
}

export const hasStatus = ({ status }: Outcome, name: Status): Mask => status.sub(statusCode(name)).abs().within(0);
