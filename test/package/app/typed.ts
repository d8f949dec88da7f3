// Compiled as an ES module, as CommonJS and for a bundler. It is never run.
import * as tf from '@tensorflow/tfjs';
import * as tensors from 'qpqc';
import { ball, frictionCone, gradients, jacobian, solve, solveAndKeep } from 'qpqc/arrays';
import type { Field, GradientOptions, Gradients, Problem, ProblemInput, Quadratic, Shaped, Status } from 'qpqc/arrays';

const problem: Problem = { objective: { b: [3, 4] }, quadratic: ball([0, 0], 1) };
export const status: Status = solve(problem).at(0).status;
export const data: Float64Array | Float32Array = solve(problem, { engine: 'wasm' }).x.data;
export const x: tf.Tensor = tensors.project(tf.ones([2]), { quadratic: tensors.ball([0, 0], 1) }).x;
export const model = tf.sequential({ layers: [tensors.projectionLayer({ constraints: { bounds: { lower: 0 } } })] });

// @ts-expect-error There is no such engine.
solve(problem, { engine: 'quantum' });
// @ts-expect-error A problem needs an objective.
tensors.solve({ bounds: { lower: tf.zeros([2]) } });

// Fields that a `Problem` must have can be read without a check, and the functions take more than that.
export const fields: Field[] = [problem.objective.b, problem.inequality!.a, problem.inequality!.b, problem.equality!.b];
export const whole: Required<Quadratic<Shaped>> = ball([0], 1);
export const normals = (given: tensors.LayerConstraints): tensors.TensorField | undefined => given.inequality?.a;
const inequality = [{ a: [[1]], lower: [0], price: 1 }];
const wider: ProblemInput = { objective: { a: [[1]] }, quadratic: { ...whole, stiffness: 2 }, inequality };
export const broken: Shaped | undefined = solve(wider).violations?.inequality;
export const layer = tensors.projectionLayer({ constraints: { inequality } });

// Cones and structured matrices are inputs, and leave what a `Problem` lets a program read as it was.
export const matrix = (given: Problem): Field | undefined => given.objective.a ?? [given.quadratic ?? []].flat()[0].a;
const a = { indices: [[0, 0]], values: [1], shape: [1, 2] };
const conic = {
  objective: { factor: a, target: [1], diagonal: [1, 1] },
  equality: { a, b: [1] },
  cone: frictionCone([0, 1], 1),
};
const answer = solve(conic, { method: 'interior' });
export const found: [string, Shaped | undefined] = [answer.method, answer.multipliers.cone];
const slopes = gradients(conic, answer, { objective: 1 });
export const parts: Shaped[] = [slopes.equality.a.values, slopes.equality.b, slopes.cone.c.values];
const cone = tensors.frictionCone(tf.ones([2]), 1);
export const conicX: tf.Tensor = tf.tidy(() => tensors.project([1, 1], { cone }).x);
export const conicLayer = tensors.projectionLayer({
  constraints: { cone, equality: { a: { indices: a.indices, shape: a.shape } } },
});

// With `fields`, a gradient that was not asked for may be undefined. A declared type, or unknown names, still compile.
const listed = { objective: { a: [[1]], b: [1] }, quadratic: [whole], bounds: { upper: 1 } };
const chosen = gradients(listed, answer, { x: [1] }, { fields: ['objective.b', 'quadratic[0].c'] });
export const asked: Shaped[] = [chosen.objective.b, chosen.quadratic[0].c];
export const unasked = chosen.objective.a?.data ?? chosen.bounds.upper;
// @ts-expect-error It was not asked for.
export const inMatrix: Shaped = chosen.objective.a;
// @ts-expect-error Nor was this one, which is in a list of parts.
export const inCenter: Shaped = chosen.quadratic[0].center;
const kept = solveAndKeep(listed).gradients({ x: [1] }, { fields: ['bounds.upper'] });
// @ts-expect-error A kept solve leaves it out too.
export const keptParts: Shaped[] = [kept.bounds.upper, kept.objective.b];
export const declared: Gradients = gradients(problem, answer, { x: [1] }, { fields: ['objective.b'] });
export const explicit: Shaped = gradients<Problem>(problem, answer, {}, { fields: ['objective.b'] }).objective.b;
export const byNames = (fields: string[], options: GradientOptions): Shaped[] => [
  gradients(listed, answer, {}, { fields }).objective.a,
  gradients(listed, answer, {}, options).objective.a,
  gradients(listed, answer, {}, { threads: 1 }).objective.a,
  jacobian(listed, answer, fields[0]),
];
export const generic = <P extends ProblemInput>(given: P): Gradients<P> =>
  gradients(given, answer, {}, { fields: ['objective.b'] });
export const { objective: destructured } = gradients(listed, answer, {}, { fields: ['objective.b'] });
export const inSlope: Shaped = destructured.b;
