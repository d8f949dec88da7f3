// Uses every feature of one build, and prints all that a caller can see of it, with digests in place of long arrays.
// Arguments: the build's folder in dist, and the fused engine.

import assert from 'node:assert';
import { createHash } from 'node:crypto';
import * as tf from '@tensorflow/tfjs';
import { plant, stack } from '../support/planted.js';
import { seeded, times } from '../support/random.js';

const [build, engine] = process.argv.slice(2);

/** Enough instances for any of the shapes below to earn a specialised kernel. */
const MANY = 20_000;

const digest = (data) => createHash('sha256').update(data).digest('hex').slice(0, 16);

/** The browser build numbers a kernel's routines. Their names end the binary, after the section's id, length and name. */
function withoutNames(bytes: Uint8Array, module: WebAssembly.Module) {
  const length = WebAssembly.Module.customSections(module, 'name')[0].byteLength + 5;
  return bytes.subarray(0, -length - Math.ceil(Math.log2(length + 1) / 7) - 1);
}

// Kernels then import a shared memory in both builds.
globalThis.crossOriginIsolated = true;
const kernels = new Set<string>();
WebAssembly.Module = new Proxy(WebAssembly.Module, {
  construct(Module, [bytes]) {
    const module = new Module(bytes);
    kernels.add(digest(withoutNames(bytes, module)));
    return module;
  },
});
if (engine === 'webgpu') {
  const { prototype } = (await import('webgpu')).globals.GPUDevice;
  prototype.createShaderModule = new Proxy(prototype.createShaderModule, {
    apply(create, device, [descriptor]) {
      kernels.add(digest(descriptor.code.replace(/\br_\w*/g, '')));
      return create.call(device, descriptor);
    },
  });
}
if (engine === 'webgpu' && build === 'browser') {
  const { create, globals } = await import('webgpu');
  Object.assign(globalThis, globals);
  Object.defineProperty(globalThis, 'navigator', { value: { gpu: create([]) } });
}

const arrays = await import(`../../dist/${build}/arrays.js`);
const CONE = {
  objective: { b: [1, 0] },
  cone: {
    a: [
      [
        [1, 1],
        [0, 1],
      ],
    ],
    d: [1],
  },
};
if (build === 'browser') {
  assert.throws(() => arrays.solve(CONE), /in a browser, add import 'qpqc\/interior'/);
  await import(`../../dist/${build}/interior.js`);
  assert.equal(arrays.solve(CONE).at(0).status, 'solved');
} else arrays.solve(CONE);
if (build === 'browser') {
  assert.throws(() => arrays.prepare(CONE, { vary: [] }), /in a browser, add import 'qpqc\/prepared'/);
  await import(`../../dist/${build}/prepared.js`);
}
// Without 'qpqc/gradients', a browser sums a shared field's gradient in JavaScript.
const SHARING = { objective: { a: [[2]], b: times(40, (i) => [-i]) }, inequality: { a: [[1]], b: [10] } };
const sharedSlopes = () => {
  const options = { engine: 'wasm', threads: 1 };
  const { objective, inequality } = arrays.gradients(
    SHARING,
    arrays.solve(SHARING, options),
    { objective: 1 },
    options,
  );
  return [objective.a, inequality.a, inequality.b].map(({ data }) => Math.round(data[0] * 1e6) / 1e6);
};
assert.deepEqual(sharedSlopes(), [1308.75, 1900, -190]);
if (build === 'browser') {
  assert.throws(() => arrays.jacobian(CONE, arrays.solve(CONE), 'objective.b'), /add import 'qpqc\/gradients'/);
  await import(`../../dist/${build}/gradients.js`);
}
assert.deepEqual(sharedSlopes(), [1308.75, 1900, -190]);
const tensors = await import(`../../dist/${build}/index.js`);
await tf.setBackend('cpu');

function visible(value) {
  if (value instanceof tf.Tensor) return { tensor: value.shape, data: visible(value.dataSync()) };
  if (ArrayBuffer.isView(value)) return `${value.constructor.name} ${digest(value)}`;
  if (Array.isArray(value)) return value.map(visible);
  if (typeof value === 'function') return 'function';
  if (typeof value !== 'object' || value === null) return String(value);
  return Object.getOwnPropertyNames(value).map((key) => [key, visible(value[key])]);
}

const seen = {};

async function see(name: string, call: () => unknown) {
  seen[name] = visible(await call());
}

async function seeRefusal(name: string, call: () => unknown) {
  try {
    await call();
  } catch (error) {
    seen[name] = [error.name, error.message, Object.keys(error)];
    return;
  }
  throw new Error(`${name} was not refused`);
}

const random = seeded(1);
const planted = (shape) => plant(random, shape).problem;
const EVERY_KIND = { variables: 5, quadratics: 2, inequalities: 3, equalities: 1, bounds: true, centers: true };
const every = planted(EVERY_KIND);
const twoSided = ({ inequality, ...rest }) => ({
  ...rest,
  inequality: { ...inequality, lower: inequality.b.map((limit) => limit - 3) },
});
const softened = (problem) => ({
  ...problem,
  quadratic: { ...problem.quadratic, price: 0.5 },
  inequality: { ...problem.inequality, price: 0.2, stiffness: 3 },
  equality: { ...problem.equality, stiffness: 2 },
});
const withCosts = (problem, count: number) => ({
  ...problem,
  objective: { ...problem.objective, b: times(count, () => problem.objective.b.map((v) => v + random.normal())) },
});

const PROBLEMS = {
  'every kind of row': every,
  'soft and two-sided rows': softened(twoSided(every)),
  'block pivoting': planted({ variables: 12, equalities: 1, bounds: true }),
  'block pivoting with a quadratic': planted({ variables: 6, quadratics: 1, bounds: true }),
  'the coupled method': twoSided(planted({ variables: 4, inequalities: 6, equalities: 1, bounds: true })),
};
const FAILURES = {
  infeasible: { objective: { b: [1, 1] }, quadratic: arrays.ball([0, 0], 1), bounds: { lower: 2 } },
  unbounded: { objective: { b: [1, 1] }, bounds: { upper: 0 } },
  nonconvex: { objective: { a: [[-1]], b: [1] } },
  invalid: { objective: { a: [[1]], b: [NaN] } },
};
const disc = { quadratic: arrays.ball([0, 0], 1) };
const fused = { engine, threads: 1 };

async function solveAndDifferentiate(problem, options) {
  const result = arrays.solve(problem, options);
  const { x, objective, multipliers, violations } = result;
  return [result, result.at(0), arrays.gradients(problem, result, { x, objective, multipliers, violations }, options)];
}

async function tourArrays() {
  const batch = stack(times(5, () => planted(EVERY_KIND)));
  await see('exports', () => [Object.keys(arrays), Object.keys(tensors)]);
  await see('nothing shared', () => solveAndDifferentiate(batch, fused));
  await see('float32', () => solveAndDifferentiate(batch, { ...fused, precision: 'float32' }));
  for (const [name, problem] of Object.entries(PROBLEMS)) {
    await see(name, () => solveAndDifferentiate(problem, fused));
    const before = kernels.size;
    await see(`${name}, shared`, () => solveAndDifferentiate(withCosts(problem, MANY), fused));
    if (kernels.size === before) throw new Error(`${name} got no specialised kernel`);
    await see(`${name}, warm`, () => arrays.solve(problem, { ...fused, start: arrays.solve(problem, fused) }));
    await see(`${name}, evaluated`, () => arrays.evaluate(problem, problem.objective.b));
  }
  for (const [name, problem] of Object.entries({ ...PROBLEMS, ...FAILURES })) {
    await see(`${name}, in the background`, async () => {
      const reports = [];
      return [await arrays.solveAsync(problem, { ...fused, onProgress: (report) => reports.push(report) }), reports];
    });
    await see(`${name}, by tensors`, () => arrays.solveAsync(problem, { engine: 'tensor' }));
  }
  const sparse = {
    indices: [
      [0, 1],
      [1, 4],
    ],
    values: [1, -2],
    shape: [2, 5],
  };
  const structured = {
    ...softened(twoSided(every)),
    objective: { ...every.objective, diagonal: [1, 0, 2, 0, 3], factor: sparse, target: [1, 2] },
    cone: arrays.frictionCone([0, 0, 1], 0.5, { indices: [0, 2, 3], variables: 5 }),
  };
  await see('cones and structure', () => solveAndDifferentiate(structured, fused));
  await see('smoothing', () => solveAndDifferentiate(structured, { ...fused, smoothing: 0.1 }));
  await see('gradientSmoothing', () => solveAndDifferentiate(every, { ...fused, gradientSmoothing: 0.1 }));
  for (const [name, problem] of Object.entries({ every, structured }))
    await see(`Jacobian of ${name}`, () =>
      arrays.jacobian(problem, arrays.solve(problem, fused), 'objective.a', fused),
    );
  const rounded = {
    objective: {
      a: [
        [1, 1.001],
        [1.001, 1],
      ],
      b: [-1, -2],
    },
    bounds: { lower: 0 },
  };
  for (const problem of [rounded, { ...rounded, objective: { ...rounded.objective, diagonal: [0, 0] } }]) {
    await see(`convexify, ${Object.keys(problem.objective)}`, () =>
      solveAndDifferentiate(problem, { ...fused, convexify: 0.01 }),
    );
  }
  const shapes = [arrays.ball([0], 1, { indices: [1], variables: 2 }), arrays.ellipsoid([[2]], [1], 3)];
  await see('shapes', () => shapes);
  await see('project', () => arrays.project([3, 4], { quadratic: [shapes[0], disc.quadratic] }, fused));
  for (const derivatives of ['analytic', 'numeric']) {
    await see(`paper, ${derivatives}`, () => arrays.solve(every, { method: 'paper', trace: true, derivatives }).at(0));
    await see(`dual, ${derivatives}`, () => arrays.dual(every, { quadratic: [1, 2] }, { derivatives }));
  }
  await see('newton', () => arrays.nonnegativeNewton(([y]) => ({ value: -((y - 1) ** 2) }), [3], { trace: true }));
}

async function tourPrepared(problem, own) {
  const solver = arrays.prepare(problem, { ...own, vary: ['objective.b', 'inequality.b'] });
  await solver.ready();
  for (const step of [1, 2]) {
    solver.inputs['inequality.b'][0] += 0.1;
    const values = { 'objective.b': solver.inputs['objective.b'].map((value) => value + step) };
    await see(`prepared on ${Object.keys(problem)}, step ${step}`, () => solver.solveAsync(values));
    solver.reset([0]);
  }
  if (engine !== 'webgpu') {
    await see(`prepared on ${Object.keys(problem)}`, () => [
      solver,
      solver.solve(),
      solver.gradients({ objective: 1 }),
    ]);
  }
  await seeRefusal('refuses a name that does not vary', () => solver.solveAsync({ 'objective.a': [1] }));
  solver.dispose();
}

async function tourTensors() {
  const problem = PROBLEMS['soft and two-sided rows'];
  const b = tf.tensor(withCosts(problem, 3).objective.b);
  const at = (b) => ({ ...problem, objective: { ...problem.objective, b } });
  for (const options of [fused, { engine: 'tensor' }]) {
    await see(`tensors on ${options.engine}`, async () => [
      await (await tensors.solveAsync(at(b), options)).read(),
      tf.grad((b) => tf.sum(tensors.solve(at(b), options).x))(b),
    ]);
  }
  await see('tensors evaluated', () => [tensors.evaluate(at(b), b), tensors.dual(every, { quadratic: [1, 2] })]);
  await see('layer', async () => {
    const constraints = { quadratic: tensors.ball(tf.zeros([2]), 1), bounds: { upper: [0.5, Infinity] } };
    const args = { constraints, learn: 'quadratic.c', solver: fused, inputShape: [2], name: 'projection' };
    const model = tf.sequential({ name: 'model', layers: [tensors.projectionLayer(args)] });
    let saved;
    await model.save(tf.io.withSaveHandler(async (artifacts) => (saved = artifacts)));
    const loaded = await tf.loadLayersModel(tf.io.fromMemory(saved));
    return [saved.modelTopology, loaded.layers[0].getConstraints(), loaded.predict(tf.tensor([[3, 4]]))];
  });
  await see('solver layer', async () => {
    const layer = tensors.solverLayer({
      problem: {
        objective: { a: tf.eye(2) },
        inequality: { a: [[1, 1]], b: [1], price: 1 },
        bounds: { upper: [2, null] },
      },
      inputs: ['objective.b'],
      learn: ['objective.a', 'inequality.price', 'bounds.upper'],
      outputs: ['x', 'objective', 'status', 'violations'],
      solver: fused,
      name: 'solver',
    });
    const costs = tf.input({ shape: [2], name: 'costs' });
    let saved;
    const model = tf.model({ name: 'whole', inputs: costs, outputs: layer.apply(costs) });
    await model.save(tf.io.withSaveHandler(async (artifacts) => (saved = artifacts)));
    const loaded = await tf.loadLayersModel(tf.io.fromMemory(saved));
    return [saved.modelTopology, loaded.layers[1].getProblem(), loaded.predict(tf.tensor([[-4, -3]]))];
  });
  await see('leading axes', () => {
    const start = arrays.project([[[3, 4]], [[0, 2]]], disc, fused);
    return [start, tensors.project(tf.ones([2, 1, 2]), disc, { ...fused, start })];
  });
}

async function tourRefusals() {
  const REFUSALS = {
    'an unknown key': () => arrays.solve({ objective: { b: [1], e: 1 } }),
    'an unknown option': () => arrays.solve(every, { t: 1 }),
    'a bad option': () => arrays.solve(every, { tolerance: -1 }),
    'a ragged field': () => arrays.solve({ objective: { b: [[1], [1, 2]] } }),
    'unequal sizes': () => arrays.project([1, 2, 3], disc),
    'a bad start': () => arrays.solve(every, { start: { multipliers: { quadratic: [1] } } }),
    'an extra argument': () => arrays.solve(every, {}, {}),
    'a bad shape': () => arrays.ball([0], 1, { indices: [2], variables: 2 }),
    'a bad gradient': () => arrays.gradients(every, arrays.solve(every, fused), { y: 1 }),
    'a missing instance': () => arrays.solve(every, fused).at(4),
    'a missing precision': () => arrays.solveAsync(every, { engine: 'tensor', precision: 'float64' }),
    'an abort': () => arrays.solveAsync(every, { signal: AbortSignal.abort() }),
    'a bad layer': () => tensors.projectionLayer({ constraints: disc, learn: 'bounds.lower' }),
  };
  for (const [name, call] of Object.entries(REFUSALS)) await seeRefusal(`refuses ${name}`, call);
}

if (engine === 'webgpu') {
  // First, because a shader that takes a start also serves a solve without one.
  await tourPrepared(withCosts(PROBLEMS['soft and two-sided rows'], 70), { engine });
  await see('webgpu', () => arrays.solveAsync(withCosts(PROBLEMS['soft and two-sided rows'], 70), { engine }));
  await seeRefusal('refuses to block', () => arrays.solve(every, { engine }));
} else {
  await tourArrays();
  await tourPrepared(PROBLEMS['the coupled method'], fused);
  await tourTensors();
  await tourRefusals();
}
// Dawn would keep the process alive.
process.stdout.write(JSON.stringify({ ...seen, kernels: [...kernels].sort() }), () => process.exit());
