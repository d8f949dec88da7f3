import { assign, fill, when, type Cell, type Flag, type Vector, type WorkLayout } from '../kernel/language.js';

/** Each variable's unit: a power of two, so that it changes no digit. The caller's x is the model's times its unit. */
export class Units {
  readonly unit: Vector;
  readonly reciprocal: Vector;
  /** The least size that a variable counts as: the smaller of its best unit and the caller's, in the unit in use. */
  readonly floor: Vector;
  readonly leastFloor: Cell;
  /** The lanes where a unit may differ from 1. */
  readonly rescaled: Flag;
  /** The lanes where a unit is beyond `tameUnit`. */
  readonly wide: Flag;
  /** Only with a uniform region: the lanes where a unit differs from the one that the lane had last. */
  readonly changed: Flag;
  /** The lanes that were told to keep the caller's units, however unsuitable. */
  readonly kept: Flag;

  constructor(layout: WorkLayout, variables: number) {
    this.unit = layout.vector('units', variables);
    this.reciprocal = layout.vector('reciprocal units', variables);
    this.floor = layout.vector('floors', variables);
    this.leastFloor = layout.cell();
    this.rescaled = layout.flag();
    this.wide = layout.flag();
    this.changed = layout.flag();
    this.kept = layout.flag();
  }

  /** Runs `body` with a slope, or a sum of slopes, in the caller's units, and then brings it back. */
  inCallersUnits(slope: Vector, body: () => void): void {
    const multiply = (by: Vector): void =>
      when(this.rescaled.get(), () => assign(slope, (i) => slope.get(i).mul(by.get(i))));
    multiply(this.reciprocal);
    body();
    multiply(this.unit);
  }

  /** For a kernel that does not scale. */
  keepCallers(): void {
    for (const vector of [this.unit, this.reciprocal]) fill(vector, 1);
    this.rescaled.set(false);
  }
}
