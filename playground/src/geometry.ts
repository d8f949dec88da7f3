export type Point = [x: number, y: number];

export const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(most, value));

export const dot = ([x, y]: Point, [u, v]: Point): number => x * u + y * v;

export function along([x, y]: Point, direction: number, distance: number): Point {
  return [x + distance * Math.cos(direction), y + distance * Math.sin(direction)];
}

/** The inverse of `along`. */
export function polar(from: Point, to: Point): { direction: number; distance: number } {
  const [dx, dy] = [to[0] - from[0], to[1] - from[1]];
  return { direction: Math.atan2(dy, dx), distance: Math.hypot(dx, dy) };
}

/** From 0 to pi. */
export const angleBetween = (first: number, second: number): number => Math.acos(Math.cos(first - second));
