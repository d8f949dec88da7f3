// A soft row may have lower > b. Both of its sides can then have a multiplier, and an answer has only their difference.

import { loop, routine, when } from '../../kernel/language.js';
import type { Model } from '../../model/model.js';
import { along, denseNormal } from '../../model/rows/row.js';
import type { Loss } from './loss.js';

/** The side that is broken more pays in full, and the other has what the difference leaves. */
export const splitCrossedRows = routine('splitCrossedRows', (model: Model, loss: Loss): void => {
  const { x, y } = loss.answer;
  const { constants, penalties } = model;
  for (const { stated, slopes } of model.planes) {
    stated.withMirror((mirror) =>
      loop(0, stated.count, (k) => {
        const [upper, lower] = [stated.at(k), mirror.at(k)];
        const penalty = penalties.at(upper);
        const crossed = penalty
          .isSoft()
          .and(constants.get(upper).gt(constants.get(lower).neg()))
          .and(loss.solved.get());
        when(crossed, () => {
          const rise = along(denseNormal(slopes.row(k)), x);
          const [over, under] = [constants.get(upper).add(rise), constants.get(lower).sub(rise)];
          const left = penalty.price.mulAdd(penalty.stiffness, over.max(under)).sub(y.get(upper)).sub(y.get(lower));
          const common = penalty.clamp(left).max(0).mulAdd(penalty.stiffness, over.min(under).max(0));
          for (const s of [upper, lower]) y.setWhere(s, crossed, y.get(s).add(common));
        });
      }),
    );
  }
});
