import * as tf from '@tensorflow/tfjs';
import { expect, test } from 'vitest';
import * as arrays from '../../src/arrays.js';
import { frictionCone, projectionLayer } from '../../src/index.js';
import { dot } from '../support/random.js';
import {
  centralDifferences,
  mapNumbers,
  numbersByLabel,
  sparse,
  structuredBatch,
  weightsOf,
} from '../support/structured.js';
import { expectClose, reloaded, tensorOf } from './support.js';

const modelOf = (args) => tf.sequential({ layers: [projectionLayer({ ...args, inputShape: [2] })] });
const savedVersion = (args) => projectionLayer(args).getConfig().formatVersion;

test('a layer takes structured fields as constants, inputs and weights, and is saved with them', async () => {
  const constraints = structuredBatch({ cones: true });
  delete constraints.objective;
  const points = { data: Float64Array.of(3, 2, -2, 1, -1, 3, 2, 2), shape: [2, 4] };
  const inputs = ['quadratic[1].diagonal', 'inequality[0].a', 'cone[0].d'];
  const learn = ['quadratic[0].factor', 'quadratic[0].target', 'quadratic[2].factor', 'cone[0].a', 'cone[1].a'];
  const fields = numbersByLabel(constraints);
  const fixed = mapNumbers(constraints, (field, label) => (inputs.includes(label) ? undefined : field));
  const symbols = [points, ...inputs.map((label) => fields[label])].map(({ shape }) =>
    tf.input({ shape: shape.slice(1) }),
  );
  const layer = projectionLayer({ constraints: fixed, inputs, learn, onFailure: 'throw' });
  const model = await reloaded(tf.model({ inputs: symbols, outputs: layer.apply(symbols) as tf.SymbolicTensor }));

  const given = [points, ...inputs.map((label) => fields[label])].map((field) => tf.variable(tensorOf(field)));
  const weights = model.trainableWeights.map((weight) => weight.read() as tf.Variable);
  const slopes = weightsOf(0, 8);
  const loss = () => tf.sum(tf.mul(model.apply(given) as tf.Tensor, tf.tensor(slopes, [2, 4]))) as tf.Scalar;
  const { value, grads } = tf.variableGrads(loss, [...given, ...weights]);
  const exact = () => dot(slopes, arrays.project(points, constraints, { tolerance: 1e-12 }).x.data);
  await expectClose(value, [exact()]);
  const expected = centralDifferences({ objective: { center: points }, ...constraints }, exact);
  for (const [k, label] of ['objective.center', ...inputs, ...learn].entries()) {
    await expectClose(grads[[...given, ...weights][k].name], expected[label], 1e-3, label);
  }
  expect(layer.getConstraints().cone![1].a).toMatchObject({ shape: [2, 1, 4], values: expect.any(tf.Tensor) });
});

test('a layer learns a coefficient of friction', async () => {
  const model = modelOf({ constraints: { cone: frictionCone([0, 1], 0.2) }, learn: 'cone.c' });
  model.compile({ optimizer: tf.train.sgd(0.1), loss: 'meanSquaredError' });
  const points = [
    [2, 1],
    [-2, 1],
  ];
  const wanted = tensorOf(arrays.project(points, { cone: arrays.frictionCone([0, 1], 0.5) }).x);
  await model.fit(tf.tensor(points), wanted, { epochs: 30, verbose: 0 });
  await expectClose(model.getWeights()[0], [0, 0.5], 1e-3);
});

test('a learned diagonal stays nonnegative whatever its weight', async () => {
  const model = modelOf({ constraints: { quadratic: { diagonal: [[4, 1]], c: [-0.5] } }, learn: 'quadratic.diagonal' });
  const predict = (one) => one.predict(tf.tensor([[3, 0]]));
  await expectClose(predict(model), [0.5, 0]);
  model.setWeights([tf.tensor([[-4, 1]])]);
  await expectClose(predict(await reloaded(model)), [0.25, 0]);
});

test('only a layer that needs it is saved in the second format', () => {
  const equality = { a: sparse([[0, 1]], [1], 1, 2), b: [0] };
  const layers = [{ constraints: { bounds: { lower: 0 } } }, { constraints: { equality } }, { inputs: ['cone.a'] }];
  expect(layers.map(savedVersion)).toEqual([1, 2, 2]);
});

test("only the sum of a part's matrices must be semidefinite", async () => {
  const model = modelOf({
    constraints: { quadratic: { a: sparse([[0, 0, 0]], [-1], 1, 2, 2), diagonal: [[2, 1]], c: [-0.5] } },
  });
  await expectClose(model.predict(tf.tensor([[3, 0]])), [1, 0]);
});

test.each([
  [
    'nonconvex',
    {
      constraints: {
        quadratic: [
          { b: [[1, 0]], c: [0] },
          { diagonal: [[1, -1]], c: [-1] },
        ],
      },
    },
  ],
  ['infeasible', { constraints: { cone: { a: [[[1, 0]]], d: [-1] } } }],
  ['width 2: cone.a.shape: expected [1,2,2], got [1,2,3]', { constraints: { cone: frictionCone([0, 0, 1], 1) } }],
  ['equality.a.indices[0][1]', { constraints: { equality: { a: sparse([[0, 2]], [1], 1, 2), b: [0] } } }],
  [
    'equality.a.values: expected numbers',
    { constraints: { equality: { a: sparse([[0, 1]], undefined, 1, 2), b: [0] } } },
  ],
  ['belongs in `inputs`', { constraints: { cone: frictionCone([0, 1], [1, 2]) } }],
  [
    'learn a `factor`',
    { constraints: { quadratic: { a: sparse([[0, 0, 1]], [0], 1, 2, 2), c: [-1] } }, learn: 'quadratic.a' },
  ],
  [
    'no negative number where it is learned',
    { constraints: { quadratic: { diagonal: [[-1, 1]], c: [-1] } }, learn: 'quadratic.diagonal' },
  ],
])('a layer is refused: %s', (message, args) => expect(() => modelOf(args)).toThrow(message));
