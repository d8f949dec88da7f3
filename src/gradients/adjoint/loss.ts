import {
  assign,
  fill,
  has,
  read,
  readOrZero,
  routine,
  when,
  type Cell,
  type Flag,
  type Num,
  type Vector,
} from '../../kernel/language.js';
import { eachPresent, type Model } from '../../model/model.js';
import { Point } from '../../model/point.js';
import type { RowBlock } from '../../model/rows/row-block.js';
import { finiteOrZero } from '../../model/sensitivity.js';
import type { RowKind } from '../../problem/parts.js';
import { statusCode } from '../../problem/statuses.js';
import type { InputPort } from './ports.js';

/** An answer, and a loss's gradients in it. An instance that was not solved gets zeros, and so do its gradients. */
export class Loss {
  readonly solved: Flag;
  /** The cost's multiplier is 1. */
  readonly answer: Point;
  /** dL/dx and dL/dy */
  readonly slope: Point;
  /** By quadratic: dL/df_s */
  readonly inConstraints: Vector;
  /** A column, in a problem with soft rows. Both sides of a row have its entry. */
  readonly inViolations: Vector;
  /** dL/dobjective + dL/ddualObjective: the two are one function of the data. */
  readonly inValue: Cell;

  constructor(private readonly model: Model) {
    this.solved = model.layout.flag();
    this.answer = new Point(model, 'answer');
    this.slope = new Point(model, 'gradient');
    this.inConstraints = model.layout.vector('gradient constraints', model.shape.quadratics);
    this.inViolations = model.penalties.column('gradient violations');
    this.inValue = model.layout.cell();
  }

  read(): void {
    const { model, answer, slope, inViolations, inValue } = this;
    const number = model.scratch.numbers.take();
    readOrZero('status', number);
    const solved = number.get(0).eq(statusCode('solved'));
    this.solved.set(solved);
    const readClean = (port: InputPort, into: Vector, fetch = (): void => read(port, into)): void =>
      when(
        has(port),
        () => {
          fetch();
          assign(into, (j) => finiteOrZero(into.get(j), solved));
        },
        () => fill(into, 0),
      );
    const readRows = (port: InputPort, block: RowBlock, column: Vector, mirrored: (given: Num) => Num): void =>
      readClean(port, block.rows.of(column), () => block.readRows(port, column, mirrored));
    readClean('x', answer.x);
    readClean('gradient x', slope.x);
    answer.y.set(0, 1);
    model.eachBlock((block) => {
      readRows(`multipliers.${block.kind}`, block, answer.y, (net) => net.neg());
      readRows(`gradient multipliers.${block.kind}`, block, slope.y, (net) => net.neg());
      const sides = block.rows.of(answer.y);
      block.stated.withMirror(() => assign(sides, (k) => sides.get(k).max(0)));
    });
    when(model.penalties.arePresent, () => {
      fill(inViolations, 0);
      eachPresent([model.quadratics, ...model.planes], (block) =>
        readRows(`gradient violations.${block.kind as RowKind}`, block, inViolations, (same) => same),
      );
    });
    readClean('gradient constraints', this.inConstraints);
    readClean('gradient objective', inValue.asVector());
    readClean('gradient dualObjective', number);
    inValue.set(inValue.get().add(number.get(0)));
  }
}

export const readLoss = routine('readLoss', (loss: Loss): void => loss.read());
