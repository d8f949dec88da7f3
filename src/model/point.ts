import type { Vector } from '../kernel/language.js';
import type { Frame } from './frame.js';

/** An x, and a column of multipliers. */
export class Point {
  readonly x: Vector;
  readonly y: Vector;

  constructor({ layout, shape, rowCount }: Frame, name: string) {
    this.x = layout.vector(`${name} x`, shape.variables);
    this.y = layout.vector(`${name} y`, rowCount);
  }
}
