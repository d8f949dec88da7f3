import { along, clamp, type Point } from './geometry.js';

/** The shorter side of the stage spans this much of the plane. */
const SPAN = 5.6;
/** The pixels that a ring and a dot keep from the stage's edge. So a ring always has room beside its dot. */
const RING_MARGIN = 14;
const DOT_MARGIN = 40;

/** Maps the plane, with its origin in the middle and y upwards, to the stage's CSS pixels. */
export class View {
  readonly scale: number;

  constructor(
    readonly width: number,
    readonly height: number,
  ) {
    this.scale = Math.min(width, height) / SPAN;
  }

  static of(stage: Element): View {
    return new View(Math.max(1, stage.clientWidth), Math.max(1, stage.clientHeight));
  }

  toPixels([x, y]: Point): Point {
    return [this.width / 2 + x * this.scale, this.height / 2 - y * this.scale];
  }

  toPlane([left, top]: Point): Point {
    return [(left - this.width / 2) / this.scale, (this.height / 2 - top) / this.scale];
  }

  /** The nearest place at which a shape's dot is in reach. */
  keepInReach([x, y]: Point): Point {
    const [right, top] = this.corner(DOT_MARGIN);
    return [clamp(x, -right, right), clamp(y, -top, top)];
  }

  /** The nearest distance from a dot, in this direction, at which a ring is on the stage and clear of the dot. */
  ringDistance(dot: Point, direction: number, wanted: number): number {
    const corner = this.corner(RING_MARGIN);
    const room = along([0, 0], direction, 1).map(
      (step, axis) => (corner[axis] - Math.sign(step) * dot[axis]) / Math.abs(step),
    );
    return clamp(wanted, (DOT_MARGIN - RING_MARGIN) / this.scale, Math.min(...room));
  }

  private corner(margin: number): Point {
    return this.toPlane([Math.max(this.width / 2, this.width - margin), Math.min(this.height / 2, margin)]);
  }
}
