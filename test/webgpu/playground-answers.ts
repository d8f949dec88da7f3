// Judges the playground's answers by plain geometry, with none of its code.

import { expect } from 'vitest';
import type { Point } from '../../playground/src/geometry.js';
import type { Shape } from '../../playground/src/scene.js';
import type { Sample } from './playground-page.js';

const EDGE_POINTS = 20_000;
const STIFFNESS = 10;

/** One number for each edge of the shape, positive beyond it. */
function excesses(shape: Shape, [x, y]: Point): number[] {
  const [dx, dy, cos, sin] = [x - shape.center[0], y - shape.center[1], Math.cos(shape.angle), Math.sin(shape.angle)];
  const [along, across] = [dx * cos + dy * sin, dy * cos - dx * sin];
  if (shape.kind === 'half-plane') return [along];
  if (shape.kind === 'ellipse') return [Math.hypot(along / shape.radii[0], across / shape.radii[1]) - 1];
  return [across, -across].map((side) => along * Math.sin(shape.spread) + side * Math.cos(shape.spread));
}

/** Positive outside the shape. */
export const excess = (shape: Shape, point: Point): number => Math.max(...excesses(shape, point));

/** The shape's edge in its own axes, for t from -pi to pi. */
function edgeAt(shape: Shape, t: number): Point {
  if (shape.kind === 'ellipse') return [shape.radii[0] * Math.cos(t), shape.radii[1] * Math.sin(t)];
  if (shape.kind === 'half-plane') return [0, 2 * t];
  return [-2 * Math.abs(t) * Math.cos(shape.spread), 2 * t * Math.sin(shape.spread)];
}

/** Close points along the edge of the shapes' intersection. */
function boundary(shapes: Shape[]): Point[] {
  const edges = shapes.flatMap((shape) =>
    Array.from({ length: EDGE_POINTS }, (_, k): Point => {
      const [u, v] = edgeAt(shape, Math.PI * ((2 * k) / EDGE_POINTS - 1));
      const [cos, sin] = [Math.cos(shape.angle), Math.sin(shape.angle)];
      return [shape.center[0] + u * cos - v * sin, shape.center[1] + u * sin + v * cos];
    }),
  );
  return edges.filter((point) => shapes.every((shape) => excess(shape, point) < 1e-9));
}

export function expectProjections({ shapes, points, projected }: Sample) {
  const edge = boundary(shapes);
  points.forEach((point, i) => {
    const distanceTo = ([x, y]: Point) => Math.hypot(x - point[0], y - point[1]);
    const inside = shapes.every((shape) => excess(shape, point) <= 0);
    const least = inside ? 0 : edge.reduce((least, other) => Math.min(least, distanceTo(other)), Infinity);
    expect(Math.max(...shapes.map((shape) => excess(shape, projected[i])))).toBeLessThan(1e-4);
    expect(Math.abs(distanceTo(projected[i]) - least)).toBeLessThan(1e-3);
  });
}

/** What a point pays for lying outside a soft shape, as docs/playground.md has it. */
function penalty(shape: Shape, point: Point): number {
  const broken = excesses(shape, point).map((value) => Math.max(0, value));
  const violations =
    shape.kind === 'ellipse' ? [(Math.sqrt(shape.radii[0] * shape.radii[1]) * ((broken[0] + 1) ** 2 - 1)) / 2] : broken;
  return (STIFFNESS * Math.hypot(...violations) ** 2) / 2;
}

/** The cost is convex, so an answer that is better than the points on a small circle around it is right. */
export function expectSoftProjections({ shapes, points, projected }: Sample) {
  points.forEach((point, i) => {
    const cost = (at: Point) =>
      shapes.reduce((sum, shape) => sum + penalty(shape, at), Math.hypot(at[0] - point[0], at[1] - point[1]) ** 2 / 2);
    const [x, y] = projected[i];
    const around = Array.from({ length: 44 }, (_, k) => cost([x + 1e-3 * Math.cos(k / 7), y + 1e-3 * Math.sin(k / 7)]));
    expect(cost([x, y])).toBeLessThan(Math.min(...around));
  });
}
