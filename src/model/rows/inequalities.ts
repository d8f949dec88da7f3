// lower <= a x <= b. With `lower`, each of the caller's rows is two of the model's, which share its normal.

import { maskVariable, type Mask } from '../../kernel/language.js';
import { readLimits } from '../fields.js';
import type { Frame } from '../frame.js';
import { hasPort } from '../shape.js';
import { NONNEGATIVE } from './domain.js';
import { LinearRows } from './linear.js';

export class Inequalities extends LinearRows {
  readonly domain = NONNEGATIVE;

  constructor(frame: Frame) {
    super(
      frame,
      'inequality',
      frame.shape.inequalities,
      ['inequality.lower'],
      hasPort(frame.shape, 'inequality.lower'),
    );
  }

  protected loadConstants(): Mask {
    const { frame, stated } = this;
    const valid = maskVariable(readLimits(frame, stated, 'inequality.b', -1));
    stated.withMirror((mirror) => valid.require(readLimits(frame, mirror, 'inequality.lower', 1)));
    return valid;
  }
}
