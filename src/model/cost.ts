import {
  copy,
  fill,
  index,
  maxNorm,
  readOrZero,
  when,
  type Cell,
  type Flag,
  type Index,
  type Mask,
  type Vector,
} from '../kernel/language.js';
import type { Frame } from './frame.js';
import { Part } from './part.js';
import { QuadraticFunctions } from './quadratic-functions.js';
import { writeQuadraticGradients } from './quadratic-gradients.js';
import type { Tally } from './scaling/tally.js';
import { writeGradient, type Sensitivity } from './sensitivity.js';

/** Row 0. */
export class Cost extends Part {
  readonly functions: QuadraticFunctions;
  /** It is added back at the end, so that it costs no digits. */
  readonly constant: Cell;
  /** The lanes where its matrix is safely definite. */
  readonly definite: Flag;
  private readonly convex: Flag;

  constructor(frame: Frame) {
    super(frame, 'objective', 1, ['objective.a', 'objective.b']);
    this.functions = new QuadraticFunctions(frame, this.rows, 'objective');
    this.constant = frame.layout.cell();
    this.definite = frame.layout.flag();
    this.convex = frame.layout.flag();
  }

  get linear(): Vector {
    return this.functions.linears.row(0);
  }

  /** At the point that was evaluated last. */
  get slope(): Vector {
    return this.functions.slopes.row(0);
  }

  /** Once it is scaled: the lanes where it is constant. */
  isZero(): Mask {
    return maxNorm(this.linear, this.functions.bends.get(0)).eq(0);
  }

  /** into = its centre, or 0 if it has none. */
  copyOrigin(into: Vector): void {
    when(
      this.functions.isCentred,
      () => copy(into, this.functions.center(0)),
      () => fill(into, 0),
    );
  }

  load(): Mask {
    this.frame.constants.set(0, 0);
    this.frame.isOn.set(0, 1);
    return this.functions.load();
  }

  override loadUnscaled(perUnit?: Vector): Mask {
    readOrZero('objective.c', this.constant.asVector());
    return this.constant.get().isFinite().and(this.functions.loadCenters(perUnit));
  }

  createTally(): Tally {
    return this.functions.createTally();
  }

  scale(): void {
    const { convex, definite } = this.functions.scale(index(0), { depth: false });
    this.convex.set(convex);
    this.definite.set(definite);
  }

  override isConvex(): Mask {
    return this.convex.get();
  }

  writeGradients(at: Sensitivity, earlier: Index): void {
    writeQuadraticGradients(this.functions, at, earlier);
    writeGradient('objective.c', this.frame.scratch.numbers, earlier, 1, () => at.v.get(0));
  }
}
