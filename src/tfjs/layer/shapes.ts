// The shapes of a layer's inputs and outputs. A length that only a call will tell is null.

import { mismatch, showShape } from '../../problem/errors.js';
import { layoutOf, type Piece } from '../../problem/layout.js';
import { PROJECTION_LABELS, projectionProblem } from '../../problem/projection.js';
import type { Shaped } from '../../problem/types.js';
import { assemble, specOf, type FieldTable } from './fields.js';
import { PROJECTION } from './kinds.js';
import type { Settings } from './settings.js';

export type Shape = readonly (number | null)[];

export interface InputShapes {
  /** The axes that all inputs share, which number the samples. */
  leading: Shape;
  /** Each input's shape for one sample. */
  samples: Shape[];
}

export interface SampleSizes {
  variables: number;
  /** Of the quadratics, inequalities and equalities together. */
  rows: number | null;
}

const show = (shape: Shape): string => showShape(shape.map(String));

/** The first input shows the leading axes, and the others must have them too. */
export function splitShapes(shapes: readonly Shape[], { kind, inputs, patterns }: Settings): InputShapes {
  const names = kind === PROJECTION ? ['the points', ...inputs] : inputs;
  if (shapes.length !== names.length) {
    throw mismatch('number of inputs', `${names.length} (${names.join(', ')})`, String(shapes.length));
  }
  const [first] = shapes;
  const axes = kind === PROJECTION ? ['n'] : patterns.has(names[0]) ? ['entries'] : specOf(names[0]).axes;
  if (first.length < axes.length) throw mismatch(names[0], `shape ${showShape(['...', ...axes])}`, show(first));
  const leading = first.slice(0, first.length - axes.length);
  const samples = shapes.map((shape, k) => {
    const agrees = (length: number | null, axis: number): boolean =>
      length === null || shape[axis] === null || shape[axis] === length;
    if (shape.length >= leading.length && leading.every(agrees)) return shape.slice(leading.length);
    throw mismatch(names[k], `the leading axes of ${names[0]}, ${show(leading)}`, `shape ${show(shape)}`);
  });
  return { leading, samples };
}

/** Checks that the constants and the inputs make one problem for each sample. */
export function measureSample(samples: readonly Shape[], settings: Settings): SampleSizes {
  const { kind, constants, patterns, inputs } = settings;
  const fields: FieldTable<Shape> = new Map(inputs.map((label, k) => [label, samples.at(k - inputs.length)!]));
  // An unknown number of rows is taken as 1. Only a field with no rows has its data read.
  const standIns = [...fields].map(([label, shape]) => {
    const entries = patterns.get(label)?.indices.shape[0];
    if (kind !== PROJECTION && entries === undefined && specOf(label).axes.at(-1) === 'n' && shape.at(-1) === null) {
      throw mismatch(label, 'a last axis of known length for each sample', `shape ${show(shape)}`);
    }
    return [label, { data: [], shape: shape.map((length) => length ?? entries ?? 1) }] as const;
  });
  const parts = assemble<Pick<Shaped, 'shape'>>([...constants, ...standIns], patterns);
  const { pieces, variables, quadratics, inequalities, equalities } =
    kind === PROJECTION
      ? layoutOf(projectionProblem({ shape: samples[0] as number[] }, parts), PROJECTION_LABELS)
      : layoutOf(parts);
  for (const piece of pieces) checkAxes(piece, fields.get(piece.label));
  const rowsVary = [...fields].some(([label, shape]) => !patterns.has(label) && shape[0] === null);
  return { variables, rows: rowsVary ? null : quadratics + inequalities + equalities };
}

function checkAxes({ label, axes, count, shape, sparse }: Piece, sample: Shape | undefined): void {
  const wanted = sparse ? [sparse.places.length] : axes;
  if (sample && sample.length !== wanted.length) {
    throw mismatch(label, `shape ${showShape(wanted)} for each sample`, show(sample));
  }
  if (count !== undefined && count !== 1) {
    const remedy = 'a field that differs by sample belongs in `inputs`';
    throw mismatch(label, `shape ${showShape(shape.slice(1))}`, `a batch of ${count}`, remedy);
  }
}
