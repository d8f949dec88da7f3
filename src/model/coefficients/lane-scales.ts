import {
  each,
  loop,
  maskVariable,
  when,
  type Flag,
  type Index,
  type IndexLike,
  type Mask,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import type { Frame } from '../frame.js';
import { thresholds } from '../thresholds.js';
import { isWithin, type UniformField } from '../uniform.js';

/** All that a lane holds of a field in the uniform region: the factor that each row gets, besides the units. */
export class LaneScales {
  readonly factors: Vector;
  private readonly isWide: Flag;
  private readonly isUneven: Flag;

  constructor(
    private readonly frame: Frame,
    private readonly shared: UniformField,
  ) {
    this.factors = frame.layout.vector(`${shared.field} factors`, shared.length);
    this.isWide = frame.layout.flag();
    this.isUneven = frame.layout.flag();
  }

  /** Leaves the rows as they were given. Returns whether they are finite. */
  reset(): Mask {
    const finite = maskVariable(true);
    each(this.shared.count, (k) => {
      this.factors.set(k, 1);
      finite.require(this.shared.isFinite(k));
    });
    this.isWide.set(false);
    this.isUneven.set(false);
    return finite;
  }

  get(k: IndexLike): Num {
    return this.factors.get(k);
  }

  set(k: Index, factor: Num): void {
    this.noteWide(this.keep(k, factor));
  }

  setEach(factorAt: (k: Index) => Num): void {
    const tame = maskVariable(true);
    loop(0, this.shared.count, (k) => tame.require(this.keep(k, factorAt(k))));
    this.noteWide(tame);
  }

  /** Returns the lanes where the row and its factor are tame. */
  private keep(k: Index, factor: Num): Mask {
    this.factors.set(k, factor);
    return this.shared.isTame(k).and(isWithin(factor, thresholds().tameSize));
  }

  private noteWide(tame: Mask): void {
    this.isWide.setWhere(this.frame.units.wide.get().or(tame.not()), true);
    this.isUneven.set(this.isWide.get().or(this.frame.units.rescaled.get()));
  }

  /** Moves the scales to the vectors around the matrix, unless a lane's are too wide for that. */
  apply(toVectors: () => void, toEntries: () => void): void {
    when(this.isWide.get(), toEntries, toVectors);
  }

  /** The lanes that are wide or have units. In the others, a row's factor is all that applies. */
  uneven(): Mask {
    return this.isUneven.get();
  }

  /** The lanes whose scales are too wide. */
  wide(): Mask {
    return this.isWide.get();
  }
}
