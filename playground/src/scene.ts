// The shapes that the visitor edits.

import { along, angleBetween, clamp, polar, type Point } from './geometry.js';

export type Colour = readonly [red: number, green: number, blue: number];

interface Placed {
  name: string;
  center: Point;
  angle: number;
  colour: Colour;
}

/** Its first radius points along `angle`. */
export interface Ellipse extends Placed {
  kind: 'ellipse';
  radii: [number, number];
}

/** Its edge passes through `center`, and `angle` points out of it. */
export interface HalfPlane extends Placed {
  kind: 'half-plane';
}

/** Its apex is `center`, and it opens away from `angle`, by `spread` to each side. */
export interface Cone extends Placed {
  kind: 'cone';
  spread: number;
}

export type Shape = Ellipse | HalfPlane | Cone;

export const KINDS: readonly Shape['kind'][] = ['ellipse', 'half-plane', 'cone'];

const PALETTE: readonly Colour[] = [
  [56, 189, 248],
  [251, 113, 133],
  [251, 191, 36],
  [74, 222, 128],
  [192, 132, 252],
  [251, 146, 60],
  [45, 212, 191],
  [129, 140, 248],
];

export const MOST_SHAPES = PALETTE.length;
export const INSIDE: Colour = [110, 124, 155];
export const CORNER: Colour = [240, 244, 255];

export const css = (colour: Colour): string => `rgb(${colour.join(' ')})`;

export const firstScene = (): Shape[] => [
  { kind: 'ellipse', name: 'ellipse 1', center: [-0.55, 0.15], radii: [2.1, 1.3], angle: 3.6, colour: PALETTE[0] },
  { kind: 'ellipse', name: 'ellipse 2', center: [0.45, 0.1], radii: [2.1, 1.35], angle: -0.5, colour: PALETTE[1] },
  { kind: 'half-plane', name: 'half-plane 1', center: [0.25, -0.75], angle: -1.3, colour: PALETTE[2] },
];

/** A shape whose name and colour are still free. It holds the origin, and is turned unlike the others. */
export function newShape(kind: Shape['kind'], others: readonly Shape[]): Shape {
  const slot = PALETTE.findIndex((colour) => others.every((other) => other.colour !== colour));
  const name = PALETTE.map((_, k) => `${kind} ${k + 1}`).find((name) => others.every((other) => other.name !== name))!;
  const angle = 2.4 * slot;
  const placed = (away: number): Placed => ({ name, center: along([0, 0], angle, away), angle, colour: PALETTE[slot] });
  if (kind === 'ellipse') return { kind, ...placed(0.4), radii: [1.9, 1] };
  return kind === 'cone' ? { kind, ...placed(0.8), spread: 0.7 } : { kind, ...placed(0.8) };
}

/** The angle between `angle` and each of the two rays that bound a shape with straight edges. */
export const edgeTurn = (shape: HalfPlane | Cone): number =>
  shape.kind === 'cone' ? Math.PI - shape.spread : Math.PI / 2;

/** How far a point lies outside a shape, and negative inside it. For an ellipse, that is exact only at the edge. */
export function distanceOutside(shape: Shape, point: Point): number {
  const { direction, distance } = polar(shape.center, point);
  const turn = angleBetween(direction, shape.angle);
  if (shape.kind !== 'ellipse') return distance * Math.sin(clamp(edgeTurn(shape) - turn, -Math.PI / 2, Math.PI / 2));
  const [first, second] = shape.radii;
  const [u, v] = [Math.cos(turn) / first, Math.sin(turn) / second];
  const growth = Math.hypot(u, v);
  return ((distance * growth - 1) * growth) / Math.hypot(u / first, v / second);
}
