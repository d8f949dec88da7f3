// Compiled as an ES module, as CommonJS and for a bundler. It is never run.
import * as tf from '@tensorflow/tfjs';
import * as tensors from 'qpqc';
import { ball, solve } from 'qpqc/arrays';
import type { Field, Problem, ProblemInput, Quadratic, Shaped, Status } from 'qpqc/arrays';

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
