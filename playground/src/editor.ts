// Lets the pointer and the keys change the shapes, which follow at once however long a frame takes.

import { addSvg, say } from './dom.js';
import { Figure } from './figure.js';
import { polar, type Point } from './geometry.js';
import type { Handle } from './handles.js';
import { distanceOutside, type Shape } from './scene.js';
import { View } from './view.js';

const HINT = 'Drag a shape to move it, a ring to turn and stretch it. Arrows point to the kept side.';
/** By how many pixels a pointer may miss. */
const REACH = { finger: 22, other: 12 };
const ARROW_KEYS: Record<string, Point> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

interface Target {
  figure: Figure;
  handle: Handle;
}

function nearest(targets: Target[], distanceOf: (target: Target) => number, reach = Infinity): Target | undefined {
  return targets.filter((target) => distanceOf(target) <= reach).sort((a, b) => distanceOf(a) - distanceOf(b))[0];
}

export class Editor {
  private figures: Figure[] = [];
  /** What follows each pointer that is down, by its id. */
  private readonly drags = new Map<number, (to: Point) => void>();

  constructor(private readonly svg: SVGSVGElement) {
    new ResizeObserver(() => this.fit()).observe(svg);
    svg.onpointerdown = (event) => this.beginDrag(event);
    svg.onpointermove = (event) => {
      const follow = this.drags.get(event.pointerId);
      if (follow) follow(this.locate(event));
      else this.pointAt(this.targetOf(event));
    };
    svg.onpointerup = svg.onpointercancel = (event) => this.drags.delete(event.pointerId);
    svg.onpointerleave = () => this.pointAt(undefined);
  }

  /** Shows these shapes, and changes them in place. */
  edit(shapes: readonly Shape[]): void {
    this.svg.replaceChildren();
    const [lower, upper] = [addSvg(this.svg, 'g', { 'aria-hidden': 'true' }), addSvg(this.svg, 'g', {})];
    this.figures = shapes.map((shape) => new Figure(shape, lower, upper));
    this.figures.forEach((figure) => this.listenForKeys(figure));
    this.fit();
    say('hint', HINT);
  }

  private get view(): View {
    return View.of(this.svg);
  }

  private fit(): void {
    const { view } = this;
    for (const figure of this.figures) {
      figure.shape.center = view.keepInReach(figure.shape.center);
      figure.draw(view);
    }
  }

  private locate({ clientX, clientY }: PointerEvent): Point {
    const { left, top } = this.svg.getBoundingClientRect();
    return this.view.toPlane([clientX - left, clientY - top]);
  }

  /** A handle comes before any edge, and an edge before the inside of any ellipse, whichever is drawn on top. */
  private targetOf(event: PointerEvent): Target | undefined {
    const [{ view }, point] = [this, this.locate(event)];
    const reach = (event.pointerType === 'touch' ? REACH.finger : REACH.other) / view.scale;
    const toHandle = ({ handle }: Target): number => polar(handle.position(view), point).distance;
    const outside = ({ figure }: Target): number => distanceOutside(figure.shape, point);
    const all = this.figures.flatMap((figure) => figure.handles.map(({ handle }) => ({ figure, handle })));
    const dots = all.filter(({ handle }) => handle.kind === 'dot');
    const around = dots.filter((target) => target.figure.shape.kind === 'ellipse' && outside(target) < 0);
    return (
      nearest(all, toHandle, reach) ??
      nearest(dots, (target) => Math.abs(outside(target)), reach) ??
      nearest(around, toHandle)
    );
  }

  private pointAt(target: Target | undefined): void {
    this.svg.style.cursor = target ? { dot: 'move', ring: 'grab' }[target.handle.kind] : '';
    for (const figure of this.figures) figure.highlight(figure === target?.figure);
  }

  private beginDrag(event: PointerEvent): void {
    const target = this.targetOf(event);
    if (!target || event.button !== 0) return;
    const { figure, handle } = target;
    const [from, start, moveTo] = [this.locate(event), handle.position(this.view), handle.grab(this.view)];
    this.svg.setPointerCapture(event.pointerId);
    this.pointAt(target);
    this.drags.set(event.pointerId, (to) => {
      moveTo([start[0] + to[0] - from[0], start[1] + to[1] - from[1]]);
      figure.draw(this.view);
    });
  }

  private listenForKeys(figure: Figure): void {
    for (const { handle, element } of figure.handles) {
      element.onfocus = () => say('hint', handle.hint);
      element.onblur = () => say('hint', HINT);
      element.onkeydown = (event) => {
        const arrow = ARROW_KEYS[event.key];
        // With these, an arrow is the browser's Back or Forward.
        if (!arrow || event.altKey || event.metaKey) return;
        event.preventDefault();
        handle.nudge(arrow, this.view);
        figure.draw(this.view);
      };
    }
  }
}
