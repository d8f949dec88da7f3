// What the tensor engine's adjoint must do on every backend.

import * as tf from '@tensorflow/tfjs';
import { expect, it } from 'vitest';
import { tensorAdjoint } from '../../../src/methods/tensor/run.js';
import { solveFused } from '../../../src/methods/fused.js';
import { readProblem } from '../../../src/problem/batch.js';
import { MULTIPLIER_KINDS } from '../../../src/problem/solution.js';
import { expectClose } from '../../solver/close.js';
import { diagonal, mapFields, mapValues, plantedProblems } from '../../solver/support.js';
import { stack } from '../../support/planted.js';
import { dot, seeded, times } from '../../support/random.js';
import { OUTCOMES } from './solving.js';

const solutionOf = (batch) => solveFused(batch, { engine: 'wasm', tolerance: 1e-12 }).solution;

/** The gradient in every field, as plain numbers. */
export function adjointOf(batch, given) {
  const found = tensorAdjoint(batch, solutionOf(batch), given, Object.keys(batch.fields) as never);
  const numbers = mapValues(found, (tensor) => [...tensor.dataSync()]);
  tf.dispose(found);
  return numbers;
}

/** A loss that is linear in one output, with seeded weights. */
function lossIn(output: string, batch) {
  const isKind = MULTIPLIER_KINDS.includes(output as never);
  const read = (solution) => [...(isKind ? solution.multipliers : solution)[output]];
  const weights = seeded(5).vector(read(solutionOf(batch)).length);
  const given = { [output]: Float64Array.from(weights) };
  return { given: isKind ? { multipliers: given } : given, at: (moved) => dot(read(solutionOf(moved)), weights) };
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
  const outputs = ['x', 'objective', 'dualObjective', 'constraints', ...MULTIPLIER_KINDS];

  it.each(outputs.flatMap((output) => Object.keys(layouts).map((layout) => [output, layout])))(
    'agrees with central differences of %s in each %s field',
    (output, layout) => {
      const batch = readProblem(layouts[layout]);
      const loss = lossIn(output, batch);
      const found = adjointOf(batch, loss.given);
      for (const [name, stream] of Object.entries(batch.fields)) {
        const direction = seeded(7).vector(stream.data.length);
        const at = (step: number) => {
          const data = stream.data.map((value, k) => value + step * direction[k]);
          return loss.at({ ...batch, fields: { ...batch.fields, [name]: { ...stream, data } } });
        };
        const error = Math.abs(dot(found[name], direction) - (at(1e-6) - at(-1e-6)) / 2e-6);
        expect(error, name).toBeLessThan(within * Math.max(1, Math.hypot(...found[name])));
      }
    },
  );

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
