// What gradients cost: beside the solve alone, and beside differentiating an unrolled iteration.

import type { Scalar, Tensor } from '@tensorflow/tfjs';
import { gradients, solve, type GradientOptions } from 'qpqc/arrays';
import { native } from '../../src/engines/native/runner.js';
import { backwardFigure } from '../goals.js';
import { timeInTurns, type Figure } from '../timing.js';
import { mapFields, paperRecipe, parseShape, sharedProjection, verify, type DenseProblem } from '../workloads.js';

const ONE_THREAD = { engine: 'wasm', threads: 1 } as const;
const SCHEDULE = { rounds: 7, turnMs: 60, warmMs: 400 } as const;
const WORKLOADS = { 'no field shared': paperRecipe, 'shared constraints': sharedProjection };
const UNROLLED_STEPS = 50;

type TensorFlow = typeof import('@tensorflow/tfjs');

/** Moves every number of the problem a little, and compares the change in the sum of x with what the gradients say. */
function verifyGradients(problem: DenseProblem, ones: number[], options: GradientOptions): void {
  const result = solve(problem, options);
  verify(problem, result);
  const found = gradients(problem, result, { x: ones }, options) as DenseProblem;
  const step = 1e-7;
  const sumAt = (length: number): number => {
    const moved = mapFields(problem, ({ data, shape }) => ({
      data: data.map((v, k) => v + length * Math.sin(k)),
      shape,
    }));
    return [...solve(moved, { ...ONE_THREAD, tolerance: 1e-13 }).x.data].reduce((sum, value) => sum + value, 0);
  };
  let expected = 0;
  mapFields(found, ({ data }) => data.forEach((value, k) => (expected += value * Math.sin(k))));
  const measured = (sumAt(step) - sumAt(-step)) / (2 * step);
  if (!(Math.abs(measured - expected) <= 1e-4 * Math.max(1, Math.abs(expected)))) {
    throw new Error(`the gradients give a slope of ${expected}, and central differences give ${measured}`);
  }
}

async function backwardCost(
  workload: keyof typeof WORKLOADS,
  shapeName: string,
  count: number,
  options: GradientOptions = ONE_THREAD,
): Promise<Figure> {
  const shape = parseShape(shapeName);
  const problem = WORKLOADS[workload](shape, count);
  const ones = new Array<number>(shape.variables).fill(1);
  verifyGradients(WORKLOADS[workload](shape, 100), ones, options);
  verify(problem, solve(problem, options));
  const { forward, both } = await timeInTurns(
    {
      forward: { count, run: () => solve(problem, options) },
      both: { count, run: () => gradients(problem, solve(problem, options), { x: ones }, options) },
    },
    SCHEDULE,
  );
  const engine = `${options.engine}${options.threads === 1 ? '' : ' on all threads'}`;
  const figure = backwardFigure(engine, shapeName, workload, both.median / forward.median);
  return { ...figure, note: `${figure.note}; ${forward.median.toFixed(1)} and ${both.median.toFixed(1)} µs a problem` };
}

/**
 * Projects by gradient ascent on the dual, in ops that TensorFlow.js differentiates. Those have no linear solve, so x
 * follows its minimiser by one gradient step for each step of the multipliers.
 */
function unrolledProjection(tf: TensorFlow, points: Tensor, a: Tensor, b: Tensor, c: Tensor): Tensor {
  const [count, n] = points.shape as number[];
  const p = c.size;
  const stacked = tf.reshape(a, [p * n, n]);
  let x = points;
  let y = tf.zeros([count, p]);
  for (let step = 0; step < UNROLLED_STEPS; step++) {
    const bends = tf.reshape(tf.matMul(x, stacked, false, true), [count, p, n]);
    const values = tf.add(tf.sum(tf.mul(tf.add(tf.mul(bends, 0.5), b), tf.expandDims(x, 1)), 2), c);
    y = tf.relu(tf.add(y, tf.mul(values, 0.05)));
    const pull = tf.sum(tf.mul(tf.add(bends, b), tf.expandDims(y, 2)), 1);
    x = tf.sub(x, tf.div(tf.add(tf.sub(x, points), pull), tf.add(tf.sum(y, 1, true), 1)));
  }
  return x;
}

async function trainingStep(backend: string): Promise<Figure> {
  // Loaded only now, as a program on arrays never loads it: its heap slows the collection of large arrays.
  const [tf, { projectionLayer }] = await Promise.all([import('@tensorflow/tfjs'), import('qpqc')]);
  await import('@tensorflow/tfjs-backend-wasm');
  tf.enableProdMode();
  await tf.setBackend(backend);
  const problem = sharedProjection(parseShape('8x4'), 256);
  const quadratic = problem.quadratic!;
  const [features, a, b, c] = [problem.objective.center!, quadratic.a, quadratic.b!, quadratic.c].map(
    ({ data, shape }) => tf.tensor(Float32Array.from(data), shape),
  );
  const layer = projectionLayer({ constraints: { quadratic }, solver: ONE_THREAD, onFailure: 'throw' });
  const projections = {
    layer: (points: Tensor) => layer.apply(points) as Tensor,
    unrolled: (points: Tensor) => unrolledProjection(tf, points, a, b, c),
  };
  const exact = solve(problem);
  verify(problem, exact);
  const errorOf = (project: typeof projections.layer): number =>
    tf.tidy(
      () => tf.max(tf.abs(tf.sub(tf.reshape(project(features), [-1]), Float32Array.from(exact.x.data)))).dataSync()[0],
    );
  if (!(errorOf(projections.layer) < 1e-4)) throw new Error("the layer's projections are wrong");

  const stepThrough = (project: typeof projections.layer): { run: () => void } => {
    const [weights, optimiser] = [tf.variable(tf.eye(8)), tf.train.sgd(1e-4)];
    const loss = (): Scalar => tf.mean(tf.squaredDifference(project(tf.matMul(features, weights)), features));
    return { run: () => void optimiser.minimize(loss, false, [weights]) };
  };
  const times = await timeInTurns(
    { layer: stepThrough(projections.layer), unrolled: stepThrough(projections.unrolled) },
    { ...SCHEDULE, rounds: 3 },
  );
  return {
    figure: `Training step against ${UNROLLED_STEPS} unrolled steps, ${backend} backend`,
    value: times.unrolled.median / times.layer.median,
    unit: 'times',
    atLeast: 10,
    note: `8x4, batch 256; the unrolled x is still off by up to ${errorOf(projections.unrolled).toPrecision(1)}`,
  };
}

async function sharedOnNative(): Promise<Figure[]> {
  if (!(await native.diagnose()).runs) return [];
  const oneThread = { engine: 'native', threads: 1 } as const;
  return [
    await backwardCost('shared constraints', '3x5', 10_000, oneThread),
    await backwardCost('shared constraints', '8x4', 5000, oneThread),
    await backwardCost('shared constraints', '16x8', 2000, oneThread),
    await backwardCost('shared constraints', '32x16', 500, oneThread),
    await backwardCost('shared constraints', '16x8', 10_000, { engine: 'native' }),
  ];
}

export async function measure(): Promise<Figure[]> {
  return [
    await backwardCost('no field shared', '8x4', 2000),
    await backwardCost('no field shared', '16x8', 500),
    await backwardCost('shared constraints', '8x4', 2000),
    await backwardCost('shared constraints', '16x8', 500),
    ...(await sharedOnNative()),
    await trainingStep('cpu'),
    await trainingStep('wasm'),
  ];
}
