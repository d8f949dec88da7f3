// Two-sided and soft rows as tensors, on any backend.

import * as tf from '@tensorflow/tfjs';
import { expect, test } from 'vitest';
import * as arrays from '../../src/arrays.js';
import { ellipsoid, evaluate, project, projectionLayer, solve } from '../../src/index.js';
import { mapFields } from '../../src/problem/map-fields.js';
import { fieldsOf, shaped } from '../gradients/support.js';
import { expectClose, reloaded, tensorOf } from './support.js';

const KINDS = ['quadratic', 'inequality', 'equality'];

/** Every way to give a field: batched, shared, as one number, and left out. */
const problem = shaped({
  objective: {
    a: [
      [1, 0],
      [0, 2],
    ],
    center: [
      [4, 3],
      [-3, 2],
      [0.5, -4],
    ],
  },
  quadratic: [arrays.ball([0, 0], 9), { ...arrays.ball([0, 0], 1), price: 0.1, stiffness: [0.05] }],
  inequality: [
    {
      a: [
        [1, 0],
        [0, 1],
      ],
      lower: [-0.5, -0.25],
      b: [0.5, Infinity],
      price: [
        [0.5, 0.3],
        [0.2, 0.4],
        [0.3, 0.6],
      ],
    },
    { a: [[1, 1]], lower: [-0.5] },
    { a: [[1, -1]], b: [-0.25], stiffness: 0.5 },
  ],
  equality: [{ a: [[1, 2]], b: [0.3], price: 0.25 }],
});

const pick = (outputs, path: string) => path.split('.').reduce((inner, key) => inner[key], outputs);
const PRICED_OUTPUTS = ['objective', ...KINDS.map((kind) => `violations.${kind}`)];

/** Compares the gradient of each output's sum of squares, in every field, with central differences on arrays. */
async function expectSlopes(paths: string[], onTensors, onArrays) {
  const fields = fieldsOf(problem) as Record<string, arrays.Shaped>;
  const labels = Object.keys(fields);
  for (const path of paths) {
    const total = () => pick(onArrays(problem), path).data.reduce((sum, value) => sum + value * value, 0);
    const loss = (...tensors) => {
      const output = pick(onTensors(mapFields(problem, (_, label) => tensors[labels.indexOf(label)])), path);
      return tf.sum(tf.mul(output, output));
    };
    const variables = Object.values(fields).map((field) => tf.variable(tensorOf(field)));
    const { grads } = tf.variableGrads(() => loss(...variables), variables);
    for (const [k, label] of labels.entries()) {
      const { data } = fields[label];
      const slopes = [...data].map((value, j) => {
        const [above, below] = [1e-5, -1e-5, 0].map((step) => ((data[j] = value + step), total()));
        return (above - below) / 2e-5;
      });
      await expectClose(grads[variables[k].name] ?? tf.zerosLike(variables[k]), slopes, 1e-3, `${path} in ${label}`);
    }
    tf.dispose([grads, variables]);
  }
}

export function softRowSolving(options = {}) {
  test('soft rows as tensors give the answer of the arrays, with violations that are disposed', async () => {
    const [tensors, exact] = [mapFields(problem, tensorOf), arrays.solve(problem)];
    const before = tf.memory().numTensors;
    const result = await solve(tensors, options).read();
    for (const path of ['x', ...PRICED_OUTPUTS]) {
      expect(pick(result, path).shape).toEqual(pick(exact, path).shape);
      await expectClose(pick(result, path), [...pick(exact, path).data], 1e-3, path);
    }
    await expectClose(
      result.violations!.equality,
      [0, 1, 2].map((i) => result.at(i).violations!.equality),
    );
    tf.dispose(result);
    expect(tf.memory().numTensors).toBe(before);
  });

  test('soft rows have gradients in every field, also from violations', async () => {
    const exact = (given) => arrays.solve(given, { tolerance: 1e-13 });
    await expectSlopes(['x', ...PRICED_OUTPUTS], (tensors) => solve(tensors, options), exact);
  });
}

export function softRowSuite() {
  softRowSolving();

  test('a priced part without rows gives violations of zero', async () => {
    const constraints = { inequality: { a: [], b: [], price: 1 }, equality: { a: [[1]], b: [2] } };
    await expectClose(project(tf.ones([3, 1]), constraints).violations!.equality, [0, 0, 0]);
  });

  test('evaluate prices soft rows, and is differentiable in them', async () => {
    const x = [
      [2, 1],
      [-2, -1],
      [0.2, 0.1],
    ];
    const [found, exact] = [evaluate(mapFields(problem, tensorOf), x), arrays.evaluate(problem, x)];
    const paths = ['violation', ...PRICED_OUTPUTS];
    for (const path of paths) await expectClose(pick(found, path), [...pick(exact, path).data], 1e-5, path);
    await expectSlopes(
      paths,
      (tensors) => evaluate(tensors, x),
      (given) => arrays.evaluate(given, x),
    );
    const equality = { a: [[1]], b: [0], price: tf.tensor([[-1], [2], [Infinity]]) };
    expect([...(await evaluate({ objective: {}, equality }, [3]).objective.data())]).toEqual([NaN, 6, 0]);
    expect(
      evaluate({ objective: {}, equality: { ...equality, price: 1 } }, tf.zeros([0, 1])).violations!.equality.shape,
    ).toEqual([0, 1]);
  });

  test('evaluate charges both sides of a soft row whose limits cross', async () => {
    const crossed = { objective: {}, inequality: { a: [[1]], lower: [2], b: [1], stiffness: 2 } };
    const cost = (x) => evaluate(crossed, x).objective;
    await expectClose(tf.concat([cost(tf.tensor([[1.25]])), tf.grad(cost)(tf.tensor([1.25]))]), [0.625, -1]);
  });

  test('an ellipsoid on some variables is differentiable', async () => {
    const nearest = (matrix, center) =>
      project([1, 7, 9], { quadratic: ellipsoid(matrix, center, 2, { indices: [2, 0], variables: 3 }) }).x;
    const given = [
      tf.tensor([
        [4, 0],
        [0, 1],
      ]),
      tf.tensor([5, 1]),
    ];
    await expectClose(nearest(given[0], given[1]), [1, 7, 6]);
    const [inMatrix, inCenter] = tf.grads((matrix, center) => tf.sum(tf.mul(nearest(matrix, center), [0, 0, 1])))(
      given,
    );
    await expectClose(inMatrix, [-0.125, 0, 0, 0]);
    await expectClose(inCenter, [1, 0]);
  });

  test('a layer takes lists, limits and prices as constants or inputs, and is saved with them', async () => {
    const layer = projectionLayer({
      constraints: {
        inequality: [
          { a: [[1, 0, 0]], lower: [null], b: [1] },
          { a: [[0, 1, 0]], stiffness: 1 },
        ],
        equality: [{ a: [[0, 0, 1]], b: [0] }],
      },
      inputs: ['inequality[1].lower', 'equality[0].price'],
    });
    const inputs = [[3], [1], [1]].map((shape) => tf.input({ shape }));
    const model = await reloaded(tf.model({ inputs, outputs: layer.apply(inputs) }));
    const samples = [tf.fill([2, 3], 4), tf.tensor([[8], [0]]), tf.tensor([[1], [Infinity]])];
    await expectClose(model.predict(samples), [1, 6, 3, 1, 4, 0]);
  });

  test('a layer learns a price', async () => {
    const constraints = { equality: { a: [[1]], b: [0], price: 1 } };
    const layer = projectionLayer({ constraints, learn: 'equality.price', inputShape: [1] });
    const model = tf.sequential({ layers: [layer] });
    model.compile({ optimizer: tf.train.sgd(0.5), loss: 'meanSquaredError' });
    await model.trainOnBatch(tf.tensor([[5], [-7]]), tf.tensor([[2], [-4]]));
    await expectClose((await reloaded(model)).layers[0].getConstraints().equality.price, 3);
  });
}
