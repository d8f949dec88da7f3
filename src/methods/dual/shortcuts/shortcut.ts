import { anyOf, variable, when, type Index, type Mask, type Num } from '../../../kernel/language.js';
import type { Point } from '../../../model/point.js';
import type { DualPoint } from '../dual-function.js';
import { shortcutFor, type ShortcutName } from './choose.js';
import { Coupled, solveCoupled, type Memory, type Remember } from './coupled.js';
import { pivot, Pivoting } from './pivoting.js';

/** Whichever shortcut the shape has, if any. Both work in the dual point's storage, before the iteration needs it. */
export class Shortcut {
  /** Only a program with a table of couplings has one. */
  readonly memory?: Memory;
  private readonly pivoting: Pivoting;
  private readonly coupled: Coupled;
  private readonly chosen: Record<ShortcutName, () => Index>;

  constructor(dual: DualPoint, candidate: Point, remember?: Remember) {
    const name = shortcutFor(dual.model.shape);
    this.pivoting = new Pivoting(dual, candidate, name === 'pivoting');
    this.coupled = new Coupled(dual.model, dual.K, candidate, name === 'coupled');
    if (!this.coupled.couplings.areKeptInSlots) this.memory = remember?.(this.coupled);
    this.chosen = {
      pivoting: dual.model.layout.switch('Pivoting', name === 'pivoting'),
      coupled: dual.model.layout.switch('Coupled', name === 'coupled'),
    };
  }

  /** 1 if the shape has one, else 0. */
  get exists(): Index {
    return anyOf(this.chosen.pivoting(), this.chosen.coupled());
  }

  /** Replaces the candidate wherever it can. Those lanes get the iterations that it counts for, and the others 0. */
  take(lanes: Mask, warm: Mask): Num {
    const iterations = variable(0);
    when(this.chosen.pivoting(), () => iterations.set(pivot(this.pivoting, lanes)));
    when(this.chosen.coupled(), () => {
      const { coupled, memory } = this;
      // Without its working set, a good start is worth more to the NNQP, which takes all of its rows at once.
      const suited = (memory ? lanes : lanes.andNot(warm)).and(coupled.model.cost.definite.get());
      when(suited, () => iterations.set(solveCoupled(coupled, memory, suited, warm).select(1, 0)));
    });
    return iterations;
  }
}
