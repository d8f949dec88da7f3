// A policy that starts unsafe everywhere, and recovers. It picks a car's speed for a bend. A filter then shares the
// tyres' grip: first the sideways force that keeps the lane, and the rest for the throttle. The first policy is so fast
// that no force keeps the lane. A hard filter is infeasible there and has no gradient. A soft one says how far off it is.
import * as tf from '@tensorflow/tfjs';
import { projectionLayer } from 'qpqc';
import { COLOURS, INK, panel, saveFigure } from './figure.js';

tf.enableProdMode();

const SEEDS = [1, 2, 3, 4, 5];
// In metres and seconds. Forces are for each kilogram.
const [RADII, GRIPS] = [
  [20, 80],
  [4, 9],
];
const [FIRST_SPEED, TOP_SPEED, THROTTLE, BEND_TIME] = [35, 40, 10, 2];
const [PRICE, PENALTY] = [30, 10];
const [STEPS, BATCH, LEARNING_RATE, FRESH_BENDS] = [150, 32, 0.02, 500];

/** Over (forward, sideways): the force is within the grip, and its sideways part is at least what the lane needs. */
const filterWith = (price) =>
  projectionLayer({
    constraints: { quadratic: { diagonal: [[2, 2]] }, inequality: { a: [[0, 1]], price } },
    inputs: ['quadratic.c', 'inequality.lower'],
    outputs: ['x', 'violations'],
    onFailure: price < Infinity ? 'throw' : 'ignore',
  });

function policyFrom(seed) {
  const kernelInitializer = tf.initializers.randomNormal({ stddev: 0.5, seed });
  const hidden = tf.layers.dense({ units: 12, activation: 'tanh', inputShape: [2], kernelInitializer });
  return tf.sequential({ layers: [hidden, tf.layers.dense({ units: 1, kernelInitializer: 'zeros' })] });
}

/** Each bend is its radius and its grip, both scaled to lie between -1 and 1. */
const randomBends = (count, seed) => tf.randomUniform([count, 2], -1, 1, 'float32', seed);

function drive(policy, filter, bends) {
  const unscaled = (column, [least, most]) =>
    column
      .add(1)
      .mul((most - least) / 2)
      .add(least);
  const [radius, grip] = tf.split(bends, 2, 1).map((column, k) => unscaled(column, [RADII, GRIPS][k]));
  const speed = policy.apply(bends).exp().mul(FIRST_SPEED).minimum(TOP_SPEED);
  const needed = speed.square().div(radius);
  const wanted = tf.concat([tf.fill(speed.shape, THROTTLE), needed], 1);
  const [force, violations] = filter.apply([wanted, grip.square().neg(), needed]);
  const exitSpeed = speed.add(force.slice([0, 0], [-1, 1]).mul(BEND_TIME));
  return { speed, limit: grip.mul(radius).sqrt(), exitSpeed, violation: violations.sum(1, true) };
}

function train(filter, seed) {
  const [policy, optimiser] = [policyFrom(seed), tf.train.adam(LEARNING_RATE, 0.9, 0.95)];
  const fresh = randomBends(FRESH_BENDS, 1000 * seed);
  const trial = () =>
    tf.tidy(() => {
      const { speed, limit } = drive(policy, filter, fresh);
      const broken = speed.greater(limit).sum().arraySync();
      return { broken, points: tf.concat([limit, speed], 1).arraySync() };
    });
  const trials = [trial()];
  for (let step = 1; step <= STEPS; step++) {
    optimiser.learningRate = LEARNING_RATE * (1 - (step - 1) / STEPS);
    optimiser.minimize(() => {
      const { exitSpeed, violation } = drive(policy, filter, randomBends(BATCH, 1000 * seed + step));
      return violation.mul(PENALTY).sub(exitSpeed).mean();
    });
    if (step % 5 === 0) trials.push(trial());
  }
  return trials;
}

const runs = SEEDS.map((seed) => {
  const [soft, hard] = [PRICE, Infinity].map((price) => train(filterWith(price), seed));
  const pace = soft.at(-1).points.reduce((sum, [limit, speed]) => sum + speed / limit, 0) / FRESH_BENDS;
  console.log(
    `Seed ${seed}: ${soft[0].broken} of ${FRESH_BENDS} fresh bends in violation at first; ` +
      `${soft.at(-1).broken} after training, at ${Math.round(100 * pace)}% of the limit; ` +
      `${hard.at(-1).broken} with a hard filter`,
  );
  return { soft, hard };
});

function showSpeeds({ soft }) {
  const view = panel({
    title: 'Speeds through the soft filter, for the first seed',
    x: [5, 30],
    y: [0, 40],
    xAxis: { name: 'most speed that the grip allows, m/s', ticks: [10, 20, 30], format: String },
    yAxis: { name: "the policy's speed, m/s", ticks: [0, 10, 20, 30, 40], format: String },
  });
  view.area(
    [
      [0, 0],
      [40, 40],
      [0, 40],
    ],
    { fill: COLOURS[3], opacity: 0.08 },
  );
  view.line(
    [0, 40].map((speed) => [speed, speed]),
    { stroke: INK, 'stroke-dasharray': '4 4' },
  );
  for (const point of soft[0].points) view.dot(point, 1.6, { fill: COLOURS[7], opacity: 0.6 });
  for (const point of soft.at(-1).points) view.dot(point, 1.6, { fill: COLOURS[0], opacity: 0.6 });
  view.label([17, 37], 'at first');
  view.label([11, 24], 'leaves the lane', { fill: COLOURS[3] });
  view.label([22, 11], 'after training', { fill: COLOURS[0] });
  return view;
}

function showViolations() {
  const view = panel({
    title: `Fresh bends in violation, for ${SEEDS.length} seeds`,
    x: [0, STEPS],
    y: [-4, 108],
    xAxis: { name: 'step', ticks: [0, STEPS / 2, STEPS], format: String },
    yAxis: { name: 'share of bends', ticks: [0, 25, 50, 75, 100], format: (tick) => `${tick}%` },
  });
  const curve = (trials) => trials.map(({ broken }, k) => [5 * k, (100 * broken) / FRESH_BENDS]);
  for (const { soft, hard } of runs) {
    view.line(curve(hard), { stroke: COLOURS[1], 'stroke-width': 1.5 });
    view.line(curve(soft), { stroke: COLOURS[0], 'stroke-width': 1.5, opacity: 0.7 });
  }
  view.label([0.8 * STEPS, 94], 'hard filter', { fill: COLOURS[1] });
  view.label([0.8 * STEPS, 8], 'soft filter', { fill: COLOURS[0] });
  return view;
}

saveFigure(
  'soft-filter',
  'A policy recovers through a soft safety filter',
  'The policy seeks a high speed out of each bend, and pays for violations. Both filters train on the same loss.',
  [showSpeeds(runs[0]), showViolations()],
);
