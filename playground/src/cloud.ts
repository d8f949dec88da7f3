// The points to project, and one frame's answer for them.

import 'qpqc/interior';
import { solveAsync, type Result } from 'qpqc/arrays';
import { constraintsOf } from './constraints.js';
import type { Shape } from './scene.js';
import type { View } from './view.js';

export type Engine = 'wasm' | 'webgpu';

/** All that the visitor has chosen for a frame. */
export interface Setting {
  shapes: readonly Shape[];
  soft: boolean;
  count: number;
  engine: Engine;
  view: View;
}

export interface Frame extends Setting {
  /** [count, 2] */
  points: Float32Array;
  result: Result;
  milliseconds: number;
}

// Steps by the powers of this number fill a square evenly, and so does every start of the sequence.
const PLASTIC_NUMBER = 1.324717957244746;
/** Shares of the view a second. */
const DRIFT = [0.008, 0.005];

/** Points spread over the view, where they have drifted to by this time. */
function driftingPoints(count: number, view: View, seconds: number): Float32Array {
  const points = new Float32Array(2 * count);
  [view.width, view.height].forEach((pixels, axis) => {
    const [step, side, start] = [PLASTIC_NUMBER ** -(axis + 1), pixels / view.scale, seconds * DRIFT[axis]];
    for (let i = 0; i < count; i++) {
      const share = start + i * step;
      points[2 * i + axis] = (share - Math.floor(share) - 0.5) * side;
    }
  });
  return points;
}

export async function solveFrame(setting: Setting, seconds: number, signal: AbortSignal): Promise<Frame> {
  const { soft, count, engine, view } = setting;
  // The visitor goes on dragging while the engine works.
  const shapes = structuredClone(setting.shapes);
  const points = driftingPoints(count, view, seconds);
  const identity = { data: [1, 0, 0, 1], shape: [2, 2] };
  const objective = { a: identity, b: [0, 0], center: { data: points, shape: [count, 2] } };
  const problem = { objective, ...constraintsOf(shapes, soft) };
  const start = performance.now();
  const result = await solveAsync(problem, { engine, signal, precision: 'float32' });
  signal.throwIfAborted();
  return { ...setting, shapes, points, result, milliseconds: performance.now() - start };
}
