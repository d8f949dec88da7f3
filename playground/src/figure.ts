// One shape in SVG: its outline in a lower layer, and its handles in an upper one.

import { addSvg, setAttributes } from './dom.js';
import { along, type Point } from './geometry.js';
import { handlesOf, type Handle } from './handles.js';
import { css, edgeTurn, type Shape } from './scene.js';
import type { View } from './view.js';

/** In pixels. */
const HANDLE_RADIUS = { dot: 8, ring: 6.5 };
const ARROW = { spacing: 64, halfWidth: 4, height: 8 };

/** Paths in pixels about the shape's centre, with x along its angle. Arrows on straight edges point to the kept side. */
function pathsOf(shape: Shape, view: View): { outline: string; arrows: string } {
  if (shape.kind === 'ellipse') {
    const [first, second] = shape.radii.map((radius) => radius * view.scale);
    const halfTo = (x: number): string => `A${first},${second} 0 0 0 ${x},0`;
    return { outline: `M${first},0${halfTo(-first)}${halfTo(first)}`, arrows: '' };
  }
  const far = view.width + view.height;
  const onEdge = (side: number, distance: number): Point => along([0, 0], side * edgeTurn(shape), distance);
  let arrows = '';
  for (const side of [-1, 1]) {
    for (let at = ARROW.spacing / 2; at < far; at += ARROW.spacing) {
      const tip = along(onEdge(side, at), side * (edgeTurn(shape) + Math.PI / 2), ARROW.height);
      arrows += `M${onEdge(side, at - ARROW.halfWidth)}L${tip}L${onEdge(side, at + ARROW.halfWidth)}Z`;
    }
  }
  return { outline: `M${onEdge(-1, far)}L0,0L${onEdge(1, far)}`, arrows };
}

export class Figure {
  readonly handles: { handle: Handle; element: SVGElement }[];
  private readonly body: SVGElement;
  private readonly outline: SVGElement;
  private readonly arrows: SVGElement;
  private readonly spokes: SVGElement;

  constructor(
    readonly shape: Shape,
    lower: Element,
    upper: Element,
  ) {
    const color = css(shape.colour);
    this.body = addSvg(lower, 'g', { color, 'data-shape': shape.name });
    this.outline = addSvg(this.body, 'path', { class: 'outline' });
    this.arrows = addSvg(this.body, 'path', { class: 'arrows' });
    this.spokes = addSvg(lower, 'path', { color, class: 'spoke' });
    const group = addSvg(upper, 'g', { color, role: 'group', 'aria-label': shape.name });
    this.handles = handlesOf(shape).map((handle) => {
      const access = { tabindex: 0, role: 'button', 'aria-label': handle.label, 'aria-describedby': 'hint' };
      const element = addSvg(group, 'circle', { class: handle.kind, r: HANDLE_RADIUS[handle.kind], ...access });
      return { handle, element };
    });
  }

  draw(view: View): void {
    const { shape } = this;
    const center = view.toPixels(shape.center);
    const { outline, arrows } = pathsOf(shape, view);
    setAttributes(this.body, { transform: `translate(${center}) rotate(${(-shape.angle * 180) / Math.PI})` });
    setAttributes(this.outline, { d: outline });
    setAttributes(this.arrows, { d: arrows });
    let spokes = '';
    for (const { handle, element } of this.handles) {
      const [cx, cy] = view.toPixels(handle.position(view));
      setAttributes(element, { cx, cy });
      spokes += `M${center}L${cx},${cy}`;
    }
    setAttributes(this.spokes, { d: spokes });
  }

  highlight(on: boolean): void {
    this.body.classList.toggle('pointed-at', on);
  }
}
