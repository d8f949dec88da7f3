// Draws a frame: each point faintly where it is and brightly where it lands, and the way there for a few of them.

import { STATUSES } from 'qpqc/arrays';
import type { Frame } from './cloud.js';
import { ownersOf } from './constraints.js';
import { CORNER, css, INSIDE, type Colour } from './scene.js';

const SOLVED = STATUSES.indexOf('solved');
const UNSOLVED: Colour = [150, 70, 80];
const RAYS = 420;

/** Gives each point's colour: that of the one shape with a positive multiplier, if there is just one. */
function colouring({ shapes, soft, result: { multipliers, status } }: Frame): (i: number) => Colour {
  const owners = ownersOf(shapes, soft);
  const kinds = (['quadratic', 'inequality', 'cone'] as const).map((kind) => ({
    rows: owners[kind],
    values: multipliers[kind]?.data ?? [],
  }));
  return (i) => {
    if (status.data[i] !== SOLVED) return UNSOLVED;
    let colour = INSIDE;
    for (const { rows, values } of kinds) {
      for (let row = 0; row < rows.length; row++) {
        if (values[i * rows.length + row] <= 0) continue;
        colour = colour === INSIDE || colour === rows[row].colour ? rows[row].colour : CORNER;
      }
    }
    return colour;
  };
}

export class Painter {
  private readonly context: CanvasRenderingContext2D;
  private image = new ImageData(1, 1);

  constructor(private readonly canvas: HTMLCanvasElement) {
    this.context = canvas.getContext('2d')!;
  }

  paint(frame: Frame): void {
    const density = Math.min(devicePixelRatio, 2);
    const [width, height] = [frame.view.width, frame.view.height].map((side) => Math.ceil(side * density));
    if (this.image.width !== width || this.image.height !== height) {
      Object.assign(this.canvas, { width, height });
      this.image = new ImageData(width, height);
    }
    const colourOf = colouring(frame);
    this.paintDots(frame, colourOf, density);
    this.paintRays(frame, colourOf, density);
  }

  private paintDots(
    { points, count, soft, view, result }: Frame,
    colourOf: (i: number) => Colour,
    density: number,
  ): void {
    const { width, height, data } = this.image;
    const pixels = new Uint32Array(data.buffer).fill(0);
    const scale = view.scale * density;
    const dot = (at: ArrayLike<number>, i: number, size: number, colour: Colour, opacity: number): void => {
      const left = Math.round(width / 2 + at[2 * i] * scale - size / 2);
      const top = Math.round(height / 2 - at[2 * i + 1] * scale - size / 2);
      if (left < 0 || top < 0 || left + size > width || top + size > height) return;
      const pixel = colour[0] | (colour[1] << 8) | (colour[2] << 16) | (opacity << 24);
      for (let y = top; y < top + size; y++) for (let x = left; x < left + size; x++) pixels[y * width + x] = pixel;
    };

    // Fewer points are drawn larger, so that the picture keeps its brightness.
    const size = Math.max(1, Math.round(Math.sqrt((width * height) / count) / 3));
    const colours = Array.from({ length: count }, (_, i) => colourOf(i));
    colours.forEach((colour, i) => dot(points, i, size, colour, colour === CORNER ? 130 : 200));
    for (const corners of [false, true]) {
      // Soft shapes spread the answers over an area, and hard ones gather them on lines and in corners.
      const landed = soft ? size + 1 : Math.round((corners ? 7 : 4) * density);
      colours.forEach((colour, i) => {
        if (colour === INSIDE || colour === UNSOLVED || (colour === CORNER) !== corners) return;
        dot(result.x.data, i, landed, colour, 255);
      });
    }
    this.context.putImageData(this.image, 0, 0);
  }

  private paintRays({ points, count, view, result }: Frame, colourOf: (i: number) => Colour, density: number): void {
    const { context } = this;
    context.setTransform(density, 0, 0, density, 0, 0);
    context.globalAlpha = 0.22;
    for (let i = 0; i < Math.min(RAYS, count); i++) {
      const colour = colourOf(i);
      if (colour === INSIDE || colour === UNSOLVED) continue;
      context.strokeStyle = css(colour);
      context.beginPath();
      context.moveTo(...view.toPixels([points[2 * i], points[2 * i + 1]]));
      context.lineTo(...view.toPixels([result.x.data[2 * i], result.x.data[2 * i + 1]]));
      context.stroke();
    }
  }
}
