import type { Model } from '../../model/model.js';
import { Point } from '../../model/point.js';
import { Answer } from '../../model/verdicts/answer.js';
import { DualPoint } from './dual-function.js';
import { Line } from './line.js';
import { Nnqp } from './nnqp/nnqp.js';
import { ProximalTerm } from './proximal.js';
import type { Remember } from './shortcuts/coupled.js';
import { Shortcut } from './shortcuts/shortcut.js';

/** What the dual method keeps from one iteration to the next. Each piece owns its storage. */
export class DualMethod {
  readonly dual: DualPoint;
  readonly nnqp: Nnqp;
  readonly line: Line;
  readonly proximal: ProximalTerm;
  readonly candidate: Point;
  readonly answer: Answer;
  readonly shortcut: Shortcut;

  constructor(
    readonly model: Model,
    remember?: Remember,
  ) {
    this.dual = new DualPoint(model);
    this.nnqp = new Nnqp(model, this.dual.K);
    this.line = new Line(model, this.nnqp);
    this.proximal = new ProximalTerm(model);
    this.candidate = new Point(model, 'candidate');
    this.answer = new Answer(model);
    this.shortcut = new Shortcut(this.dual, this.candidate, remember);
  }
}
