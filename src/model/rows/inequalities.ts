import type { Mask } from '../../kernel/language.js';
import { readLimits } from '../fields.js';
import type { Frame } from '../frame.js';
import { NONNEGATIVE } from './domain.js';
import { LinearRows } from './linear.js';

/** a x <= b */
export class Inequalities extends LinearRows {
  readonly domain = NONNEGATIVE;

  constructor(frame: Frame) {
    super(frame, 'inequality', frame.shape.inequalities);
  }

  protected loadConstants(): Mask {
    return readLimits(this.frame, this.rows, 'inequality.b', -1);
  }
}
