// What the tensor engine's adjoint must do on every backend.

import * as tf from '@tensorflow/tfjs';
import { expect, it } from 'vitest';
import { tensorAdjoint } from '../../../src/methods/tensor/gradients.js';
import { solveFused } from '../../../src/methods/fused.js';
import { readProblem } from '../../../src/problem/batch.js';
import { SOFT_FIELDS } from '../../../src/problem/parts.js';
import { expectClose } from '../../solver/close.js';
import { diagonal, mapFields, mapValues, plantedProblems } from '../../solver/support.js';
import { stack } from '../../support/planted.js';
import { dot, seeded, times } from '../../support/random.js';
import { OUTCOMES } from './solving.js';

const fusedSolution = (batch) => solveFused(batch, { engine: 'wasm', tolerance: 1e-12 }).solution;

/** The gradient in every field, as plain numbers. */
export function adjointOf(batch, given, solutionOf = fusedSolution) {
  const found = tensorAdjoint(batch, solutionOf(batch), given, Object.keys(batch.fields) as never);
  const numbers = mapValues(found, (tensor) => [...tensor.dataSync()]);
  tf.dispose(found);
  return numbers;
}

/** A loss that is linear in one output, or in one kind of an output that has kinds, with seeded weights. */
function lossIn([output, kind]: string[], solution) {
  const read = (outputs) => [...(kind ? outputs[output][kind] : outputs[output])];
  const weights = seeded(5).vector(read(solution).length);
  const given = Float64Array.from(weights);
  return { given: { [output]: kind ? { [kind]: given } : given }, of: (outputs) => dot(read(outputs), weights) };
}

/** Compares the gradient of each output in each field, along a seeded direction in which no price turns negative. */
export function expectCentralDifferences(
  batch,
  outputs: string[],
  { within, solutionOf = fusedSolution, step = 1e-6 },
) {
  const solution = solutionOf(batch);
  const moves = mapValues(batch.fields, (stream, name) => {
    const direction = seeded(7)
      .vector(stream.data.length)
      .map((value, k) => (SOFT_FIELDS.includes(name) && stream.data[k] === 0 ? 0 : value));
    const [ahead, behind] = [step, -step].map((length) => {
      const data = stream.data.map((value, k) => value + length * direction[k]);
      return solutionOf({ ...batch, fields: { ...batch.fields, [name]: { ...stream, data } } });
    });
    return { direction, ahead, behind };
  });
  const paths = outputs.flatMap((output) =>
    ArrayBuffer.isView(solution[output]) ? [[output]] : Object.keys(solution[output]).map((kind) => [output, kind]),
  );
  for (const path of paths) {
    const loss = lossIn(path, solution);
    const found = adjointOf(batch, loss.given, () => solution);
    for (const [name, { direction, ahead, behind }] of Object.entries(moves)) {
      const error = Math.abs(dot(found[name], direction) - (loss.of(ahead) - loss.of(behind)) / (2 * step));
      expect(error, `${path.join('.')} in ${name}`).toBeLessThan(within * Math.max(1, Math.hypot(...found[name])));
    }
  }
}

export function itDifferentiates(within: number) {
  const problems = plantedProblems(4);
  const [first] = problems;
  const layouts = {
    batched: stack(problems),
    shared: {
      ...first,
      objective: { ...first.objective, center: times(4, (i) => first.objective.center.with(i, i / 9)) },
    },
  };
  const outputs = ['x', 'objective', 'dualObjective', 'constraints', 'multipliers'];

  it.each(Object.keys(layouts))('agrees with central differences of each output in each %s field', (layout) => {
    expectCentralDifferences(readProblem(layouts[layout]), outputs, { within });
  });

  it('is exact at a vertex of a linear program', () => {
    const batch = readProblem({
      objective: { b: [-1, -1] },
      inequality: {
        a: [
          [2, 1],
          [0, 1],
        ],
        b: [4, 1],
      },
    });
    const found = adjointOf(batch, { x: Float64Array.of(1, 0) });
    expectClose([...found['objective.b'], ...found['inequality.b']], [0, 0, 0.5, -0.5], within);
  });

  it('gives zero for an instance that is not solved, also in a shared field', () => {
    const bounds = { upper: [9, Infinity] };
    const given = (count: number) => ({
      x: new Float64Array(2 * count).fill(1),
      objective: new Float64Array(count).fill(1),
    });
    const alone = adjointOf(readProblem({ ...OUTCOMES.solved, bounds }), given(1));
    const mixed = adjointOf(readProblem({ ...stack(Object.values(OUTCOMES)), bounds }), given(5));
    for (const name in alone)
      expectClose(
        mixed[name],
        mixed[name].map((_, k) => alone[name][k] ?? 0),
        within,
      );
    expect(alone['quadratic.c'].some(Boolean)).toBe(true);
  });

  it('is finite where there is no derivative', () => {
    const flat = {
      objective: { a: diagonal(0, 0), b: [0, -1] },
      inequality: {
        a: [
          [0, 1],
          [0, 1],
        ],
        b: [1, 1],
      },
    };
    const repeated = {
      objective: { a: diagonal(1, 1), b: [0, 0] },
      equality: {
        a: [
          [1, 1],
          [2, 2],
          [0, 0],
        ],
        b: [1, 2, 0],
      },
    };
    for (const problem of [flat, repeated]) {
      const found = adjointOf(readProblem(mapFields(problem, (field) => [field])), { x: Float64Array.of(1, 2) });
      expect(Object.values(found).flat().every(Number.isFinite)).toBe(true);
      expect(found['objective.b'].some(Boolean)).toBe(true);
    }
  });
}
