// What a shape's dot and rings do to it, by pointer and by key.

import { along, angleBetween, clamp, polar, type Point } from './geometry.js';
import { edgeTurn, type Shape } from './scene.js';
import type { View } from './view.js';

const RADII = [0.08, 8] as const;
const SPREADS = [0.1, 1.45] as const;
/** How far from the dot a ring lies if it stretches nothing. */
const LEVER = 0.55;
const KEY_STEP = 0.05;
const KEY_TURN = Math.PI / 36;

export interface Handle {
  kind: 'dot' | 'ring';
  label: string;
  /** What the keys do. */
  hint: string;
  position(view: View): Point;
  /** Begins a drag, and returns what takes the handle to each new position. */
  grab(view: View): (to: Point) => void;
  /** Takes one step of an arrow key, which points this way. */
  nudge(arrow: Point, view: View): void;
}

/** Where a ring belongs, as seen from the dot, and how its shape follows when it is put elsewhere. */
interface Lever {
  direction(): number;
  distance(): number;
  put(direction: number, distance: number): void;
}

function dotOf(shape: Shape): Handle {
  const moveTo = (to: Point, view: View): void => void (shape.center = view.keepInReach(to));
  return {
    kind: 'dot',
    label: `Move ${shape.name}`,
    hint: `The arrow keys move ${shape.name}. Tab goes on to ${shape.kind === 'half-plane' ? 'its ring' : 'its rings'}.`,
    position: () => shape.center,
    grab: (view) => (to) => moveTo(to, view),
    nudge: ([right, up], view) => moveTo([shape.center[0] + right * KEY_STEP, shape.center[1] + up * KEY_STEP], view),
  };
}

function ringOf(shape: Shape, label: string, hint: string, { direction, distance, put }: Lever): Handle {
  const shownDistance = (view: View): number => view.ringDistance(shape.center, direction(), distance());
  return {
    kind: 'ring',
    label,
    hint,
    position: (view) => along(shape.center, direction(), shownDistance(view)),
    grab(view) {
      // A ring that was drawn elsewhere, to stay in reach, stretches its shape in proportion.
      const gearing = distance() / shownDistance(view);
      return (to) => {
        const pulled = polar(shape.center, to);
        put(pulled.direction, gearing * pulled.distance);
      };
    },
    nudge: ([right, up]) => put(direction() - right * KEY_TURN, distance() + up * KEY_STEP),
  };
}

function ringsOf(shape: Shape): Handle[] {
  const { name } = shape;
  if (shape.kind === 'ellipse') {
    return ['first', 'second'].map((ordinal, axis) =>
      ringOf(shape, `Turn ${name} and stretch its ${ordinal} axis`, `← and → turn ${name}. ↑ and ↓ stretch it.`, {
        direction: () => shape.angle + (axis * Math.PI) / 2,
        distance: () => shape.radii[axis],
        put(direction, distance) {
          shape.angle = direction - (axis * Math.PI) / 2;
          shape.radii[axis] = clamp(distance, ...RADII);
        },
      }),
    );
  }
  const turning = ringOf(shape, `Turn ${name}`, `← and → turn ${name}.`, {
    direction: () => shape.angle,
    distance: () => LEVER,
    put: (direction) => (shape.angle = direction),
  });
  if (shape.kind === 'half-plane') return [turning];
  const widening = ringOf(shape, `Widen ${name}`, `→ widens ${name}, and ← narrows it.`, {
    direction: () => shape.angle + edgeTurn(shape),
    distance: () => 2 * LEVER,
    put: (direction) => (shape.spread = clamp(angleBetween(direction, shape.angle + Math.PI), ...SPREADS)),
  });
  return [turning, widening];
}

/** The dot comes first. */
export const handlesOf = (shape: Shape): Handle[] => [dotOf(shape), ...ringsOf(shape)];
