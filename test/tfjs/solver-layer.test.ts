import * as tf from '@tensorflow/tfjs';
import { describe, expect, test, vi } from 'vitest';
import * as arrays from '../../src/arrays.js';
import { Workspace } from '../../src/engines/workspace.js';
import { ball, projectionLayer, SolverLayer, solverLayer, STATUSES } from '../../src/index.js';
import { dot, times } from '../support/random.js';
import {
  centralDifferences,
  mapNumbers,
  numbersByLabel,
  sparse,
  structuredBatch,
  weightsOf,
} from '../support/structured.js';
import { expectClose, modelAround, reloaded, tensorOf } from './support.js';

const eye = times(2, (i) => times(2, (j) => Number(i === j)));
const row = (...values) => tf.tensor([values]);
const rows = (width, ...values) => tf.tensor(values, [values.length / width, width]);

test('any field is a constant, an input or a weight, with the gradient of the whole problem, also after saving', async () => {
  const problem = structuredBatch({ cones: true });
  const fields = numbersByLabel(problem);
  const inputs = ['objective.target', 'quadratic[1].diagonal', 'inequality[0].a', 'cone[0].d'];
  const learn = ['objective.factor', 'objective.b', 'quadratic[2].factor', 'cone[1].a'];
  const fixed = mapNumbers(problem, (field, label) => (inputs.includes(label) ? undefined : field));
  const layer = solverLayer({ problem: fixed, inputs, learn, outputs: ['objective', 'x'], onFailure: 'throw' });
  const model = await reloaded(modelAround(layer, ...inputs.map((label) => fields[label].shape.slice(1))));
  expect(model.layers.at(-1)).toBeInstanceOf(SolverLayer);
  expect(model.layers.at(-1)!.getConfig()).toEqual(layer.getConfig());

  const given = inputs.map((label) => tf.variable(tensorOf(fields[label])));
  const variables = [...given, ...model.trainableWeights.map((weight) => weight.read() as tf.Variable)];
  const slopes = weightsOf(0, 8);
  const { value, grads } = tf.variableGrads(() => {
    const [objective, x] = model.apply(given) as tf.Tensor[];
    return tf.add(tf.sum(objective), tf.sum(tf.mul(x, tf.tensor(slopes, [2, 4]))));
  }, variables);
  const exact = () => {
    const { x, objective } = arrays.solve(problem, { tolerance: 1e-12 });
    return dot(slopes, x.data) + objective.data[0] + objective.data[1];
  };
  await expectClose(value, [exact()]);
  const expected = centralDifferences(problem, exact);
  for (const [k, label] of [...inputs, ...learn].entries()) {
    await expectClose(grads[variables[k].name], expected[label], 1e-3, label);
  }
});

describe('shapes', () => {
  test('the first input shows the leading axes, whatever its own rank', async () => {
    const layer = solverLayer({ inputs: ['objective.c', 'objective.a', 'objective.b'], outputs: ['x', 'objective'] });
    expect(modelAround(layer, [3], [3, 2, 2], [3, 2]).outputs.map(({ shape }) => shape)).toEqual([
      [null, 3, 2],
      [null, 3],
    ]);
    const [x, objective] = layer.apply([tf.scalar(10), tf.tensor(eye), tf.tensor([1, -3])]);
    expect([x.arraySync(), objective.arraySync()]).toEqual([[-1, 3], 5]);
    const none = layer.apply([tf.zeros([4, 0]), tf.zeros([4, 0, 2, 2]), tf.zeros([4, 0, 2])]);
    expect(none.map(({ shape }) => shape.join('x'))).toEqual(['4x0x2', '4x0']);
  });

  test('the number of rows may wait for the call', async () => {
    const problem = { objective: { a: eye, center: [3, 3] }, inequality: { price: 1 } };
    const layer = solverLayer({ problem, inputs: ['inequality.a', 'inequality.b'], outputs: 'violations' });
    const model = modelAround(layer, [null, 2], [null]);
    expect(model.outputs[0].shape).toEqual([null, null]);
    await expectClose(model.predict([tf.tensor([eye]), row(0, 2.5)]), [2, 0]);
  });

  test('a mask passes through a layer with several outputs', () => {
    const steps = tf.input({ shape: [2, 1] });
    const layer = projectionLayer({ constraints: { bounds: { upper: 1 } }, outputs: ['status', 'x'] });
    const [, x] = layer.apply(tf.layers.masking({ maskValue: 9 }).apply(steps) as tf.SymbolicTensor);
    const apply = tf.layers.simpleRNN({ units: 1 });
    const seen = vi.spyOn(apply, 'call');
    tf.model({ inputs: steps, outputs: apply.apply(x) as tf.SymbolicTensor }).predict(tf.tensor([[[3], [9]]]));
    expect([...seen.mock.calls[0][1].mask.shape]).toEqual([1, 2]);
  });
});

describe('outputs', () => {
  test('a saved model tells which samples failed, and which of their hard rows are broken', async () => {
    const layer = projectionLayer({
      constraints: { inequality: { a: [[1], [-1]] } },
      inputs: ['inequality.b'],
      outputs: ['status', 'violations', 'x', 'objective'],
      onFailure: 'ignore',
    });
    const model = await reloaded(modelAround(layer, [1], [2]));
    const found = model.predict([rows(1, 3, 3, NaN), rows(2, 1, 0, 0, -1, 1, 0)]) as tf.Tensor[];
    expect(found.map(({ dtype }) => dtype)).toEqual(times(4, () => 'float32'));
    const [status, violations, x, objective] = found.map((tensor) => tensor.arraySync());
    expect(status.map((code) => STATUSES[code])).toEqual(['solved', 'infeasible', 'invalid']);
    expect([violations[0], x[0], objective[0]]).toEqual([[0, 0], [1], 2]);
    expect(violations[1]).toEqual([Math.max(x[1][0], 0), Math.max(1 - x[1][0], 0)]);
  });

  test('violations are the quadratics, the inequalities and the equalities, and may be none', async () => {
    const problem = {
      objective: { diagonal: [1] },
      equality: { a: [[1]], b: [0], price: 1 },
      inequality: { a: [[1]], b: [1], price: 1 },
      quadratic: { b: [[1]], c: [-2], price: 1 },
    };
    const apply = (given) =>
      solverLayer({ problem: given, inputs: ['objective.b'], outputs: ['violations'] }).apply(row(-9));
    await expectClose(apply(problem), [4, 5, 6]);
    expect(apply({ objective: problem.objective }).shape).toEqual([1, 0]);
  });

  test('fit trains on several outputs, and a soft set that starts empty recovers', async () => {
    const constraints = { inequality: { a: [[1], [-1]], b: [-1, -1], stiffness: 5 } };
    const model = modelAround(
      projectionLayer({ constraints, learn: 'inequality.b', outputs: ['violations', 'x'] }),
      [1],
    );
    model.compile({ optimizer: tf.train.sgd(0.5), loss: 'meanSquaredError' });
    await model.fit(rows(1, 0, 0), [tf.zeros([2, 2]), tf.zeros([2, 1])], { epochs: 20, verbose: 0 });
    await expectClose(model.predict(row(0))[0], [0, 0]);
  });
});

describe('whatever its weights', () => {
  const band = [
    [0, 0],
    [0, 1],
    [1, 0],
    [1, 1],
    [0, 2],
    [2, 2],
    [2, 2],
    [3, 3],
  ];
  const values = [4, 1, 1, 2, -2, 1, 2, 0];
  const dense = [
    [4, 1, -1, 0],
    [1, 2, 0, 0],
    [-1, 0, 3, 0],
    [0, 0, 0, 0],
  ];
  const stacked = [0, 1].flatMap((k) => band.map((index) => [k, ...index]));

  test.each([
    ['objective.a', { objective: { a: dense } }],
    ['objective.a', { objective: { a: sparse(band, values, 4, 4) } }],
    ['objective.diagonal', { objective: { diagonal: [1, 2, 3, 0] } }],
    [
      'quadratic.a',
      { quadratic: { a: sparse(stacked, [...values, ...values.map((v) => 2 * v)], 2, 4, 4), c: [-1, -1.5] } },
    ],
    ['equality.price', { objective: { a: dense }, equality: { a: [[1, 1, 1, 0]], b: [1], price: 0.1 } }],
    ['equality.stiffness', { objective: { a: dense }, equality: { a: [[1, 1, 1, 0]], b: [1], stiffness: [2] } }],
  ])('a learned %s starts as given, has the right gradient, and stays valid', async (learn, given) => {
    const problem = { ...given, bounds: { lower: -5, upper: 5 } };
    const b = [1, -2, 3, 1];
    const layer = solverLayer({ problem, inputs: ['objective.b'], learn, outputs: 'objective', onFailure: 'throw' });
    const cost = () => tf.sum(layer.apply(row(...b))) as tf.Scalar;
    await expectClose(cost(), arrays.solve({ ...problem, objective: { ...given.objective, b } }).at(0).objective, 1e-5);

    const [first] = layer.getWeights().map((weight) => weight.clone());
    const random = (seed) => tf.randomNormal(first.shape, 0, 1, 'float32', seed);
    const [slope] = Object.values(tf.variableGrads(cost, layer.getWeights() as tf.Variable[]).grads);
    const costAt = (weight) => (layer.setWeights([weight]), cost().arraySync());
    const [above, below] = [0.003, -0.003].map((step) => costAt(first.add(random(1).mul(step))));
    await expectClose(tf.sum(slope.mul(random(1))), (above - below) / 0.006, 2e-3);
    for (let seed = 2; seed < 12; seed++) expect(costAt(random(seed).mul(3))).toBeLessThan(Infinity);
  });

  test('a sparse matrix whose pivot is only rounding starts as given', async () => {
    const indices = [
      [0, 0],
      [0, 1],
      [1, 0],
      [1, 1],
      [1, 2],
      [2, 1],
      [2, 2],
    ];
    const given = [1, 1, 1, 1 + 1e-12, 1e-4, 1e-4, 1];
    const problem = { objective: { a: sparse(indices, given, 3, 3) } };
    const layer = solverLayer({ problem, inputs: ['objective.b'], learn: 'objective.a' });
    layer.build([null, 3]);
    await expectClose(layer.getProblem().objective.a.values, given, 1e-5);
  });

  test('a price that starts at zero can be learned, and an infinite one keeps its row hard', async () => {
    const constraints = { inequality: { a: eye, b: [0, 0], price: [0, Infinity] } };
    const layer = projectionLayer({ constraints, learn: 'inequality.price' });
    const model = modelAround(layer, [2]);
    model.compile({ optimizer: tf.train.sgd(0.5), loss: 'meanSquaredError' });
    await model.fit(row(3, 3), row(1, 1), { epochs: 20, verbose: 0 });
    expect(layer.getConstraints().inequality.price.arraySync()).toEqual([expect.closeTo(2, 4), Infinity]);
  });
});

test('steps of training use the same workspaces', async () => {
  const layer = solverLayer({
    problem: { objective: { a: eye }, quadratic: ball([0, 0], 1) },
    inputs: ['objective.b'],
    learn: 'objective.a',
    solver: { engine: 'wasm' },
  });
  const model = modelAround(layer, [2]);
  model.compile({ optimizer: 'sgd', loss: 'meanSquaredError' });
  const step = () => model.trainOnBatch(rows(2, 1, 2, 3, 4), tf.zeros([2, 2]));
  await step();
  const entered = vi.spyOn(Workspace.prototype as never, 'enter');
  await step();
  const used = new Set(entered.mock.contexts);
  for (let k = 0; k < 10; k++) await step();
  expect(used.size).toBeGreaterThanOrEqual(2);
  expect(new Set(entered.mock.contexts).size).toBe(used.size);
  entered.mockRestore();
});

test.each([
  ['inputs: expected at least one field', { problem: { objective: { b: [1, 1] } }, inputs: [] }],
  ['got the unknown key "constraints"', { constraints: {} }],
  ['problem: expected keys among objective', { problem: { cost: {} } }],
  ['objective: expected an object', { inputs: ['bounds.upper'] }],
  ['inputs: expected names among objective.b', { inputs: ['objective[0].b'] }],
  ['number of inputs: expected 2 (objective.b, bounds.upper), got 1', { inputs: ['objective.b', 'bounds.upper'] }],
  ['named: quadratic.a: expected shape [...,rows,n,n], got [null,2]', { inputs: ['quadratic.a'] }],
  ['named: bounds.lower: expected shape [2]', { problem: { bounds: { lower: [0, 0, 0] } } }],
  ['the objective is nonconvex', { problem: { objective: { diagonal: [1, -1] } } }],
  [
    'objective.a: the objective is nonconvex',
    {
      problem: {
        objective: {
          a: [
            [-1, 0],
            [0, 1],
          ],
          diagonal: [2, 2],
        },
      },
      learn: 'objective.a',
    },
  ],
  [
    'without objective.factor, which may shrink',
    { problem: { objective: { diagonal: [-0.5, 0], factor: eye } }, learn: 'objective.factor' },
  ],
  ['objective.center: the objective is invalid', { problem: { objective: { center: [0, Infinity] } } }],
  ['the constraints are infeasible', { problem: { bounds: { lower: 1, upper: 0 } } }],
  ['give its first value in `problem`', { learn: 'objective.b' }],
  ['outputs: expected a list of names among x, objective, status, violations, got the string "y"', { outputs: ['y'] }],
  ['outputs: expected a list of names', { outputs: [] }],
  ["with method 'paper', got violations", { outputs: ['violations'], solver: { method: 'paper' } }],
  ['outputs: expected each output once', { outputs: ['x', 'x'] }],
])('a solver layer is refused: %s', (message, args) => {
  expect(() => modelAround(solverLayer({ inputs: ['objective.b'], name: 'named', ...args }), [2])).toThrow(message);
});

test('so is a sparse matrix to learn whose pattern is a cycle, and a cost of unknown length', () => {
  const cycle = times(4, (i) => [
    [i, i],
    [i, (i + 1) % 4],
  ]).flat();
  const problem = {
    objective: {
      a: sparse(
        cycle,
        times(8, (k) => (k % 2 ? 1 : 3)),
        4,
        4,
      ),
    },
  };
  const build = (args, shape) => () => modelAround(solverLayer({ inputs: ['objective.b'], ...args }), shape);
  expect(build({ problem, learn: 'objective.a' }, [4])).toThrow('a pattern that would fill in; learn a `factor`');
  expect(build({}, [null])).toThrow('objective.b: expected a last axis of known length');
});

test('an unbounded sample is reported, and spoils no other', async () => {
  const layerOf = (onFailure) => solverLayer({ problem: { bounds: { lower: 2 } }, inputs: ['objective.b'], onFailure });
  expect(() => layerOf('throw').apply(rows(1, 1, -1))).toThrow('1 of 2 samples were not solved (1 unbounded)');
  expect(
    layerOf('ignore')
      .apply(rows(1, 1, -1))
      .dataSync()[0],
  ).toBe(2);
});
