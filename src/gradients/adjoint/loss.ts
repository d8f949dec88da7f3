import { assign, fill, has, read, readOrZero, when, type Cell, type Flag, type Vector } from '../../kernel/language.js';
import type { Model } from '../../model/model.js';
import { Point } from '../../model/point.js';
import { finiteOrZero } from '../../model/sensitivity.js';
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
  /** dL/dobjective + dL/ddualObjective: the two are one function of the data. */
  readonly inValue: Cell;

  constructor(private readonly model: Model) {
    this.solved = model.layout.flag();
    this.answer = new Point(model, 'answer');
    this.slope = new Point(model, 'gradient');
    this.inConstraints = model.layout.vector('gradient constraints', model.shape.quadratics);
    this.inValue = model.layout.cell();
  }

  read(): void {
    const { model, answer, slope, inValue } = this;
    const number = model.scratch.numbers.take();
    readOrZero('status', number);
    const solved = number.get(0).eq(statusCode('solved'));
    this.solved.set(solved);
    const readClean = (port: InputPort, into: Vector): void =>
      when(
        has(port),
        () => {
          read(port, into);
          assign(into, (j) => finiteOrZero(into.get(j), solved));
        },
        () => fill(into, 0),
      );
    readClean('x', answer.x);
    readClean('gradient x', slope.x);
    answer.y.set(0, 1);
    model.eachBlock(({ kind, rows }) => {
      readClean(`multipliers.${kind}`, rows.of(answer.y));
      readClean(`gradient multipliers.${kind}`, rows.of(slope.y));
    });
    readClean('gradient constraints', this.inConstraints);
    readClean('gradient objective', inValue.asVector());
    readClean('gradient dualObjective', number);
    inValue.set(inValue.get().add(number.get(0)));
  }
}
