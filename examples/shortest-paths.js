// Shortest paths across a 5 x 5 grid, with costs that are predicted from features. The true costs are not linear in the
// features, so a linear model has to be wrong somewhere. Least squares spends it on the largest costs. Training through
// the smoothed linear program spends it where the choice of path is at stake.
import * as tf from '@tensorflow/tfjs';
import { solve, solverLayer } from 'qpqc';
import { COLOURS, GREY, INK, panel, saveFigure } from './figure.js';

tf.enableProdMode();

const SEEDS = [1, 2, 3, 4, 5];
const [SIDE, FEATURES, DEGREE, NOISE] = [5, 5, 6, 0.25];
const [TRAINING_DAYS, FRESH_DAYS] = [400, 1000];
const [STEPS, BATCH, LEARNING_RATE, SMOOTHING] = [200, 32, 0.03, 0.03];

// Each edge leads east or north. One unit flows from the first node to the last, whose row the others imply.
const nodes = Array.from({ length: SIDE * SIDE }, (_, node) => [node % SIDE, Math.floor(node / SIDE)]);
const edges = nodes.flatMap(([east, north], node) => [
  ...(east < SIDE - 1 ? [[node, node + 1]] : []),
  ...(north < SIDE - 1 ? [[node, node + SIDE]] : []),
]);
const balances = nodes.slice(0, -1).map((_, node) => edges.map(([from, to]) => (from === node) - (to === node)));
const flow = { equality: { a: balances, b: balances.map((_, node) => Number(node === 0)) }, bounds: { lower: 0 } };

// The exact path does not move with a small change in the costs, so it has no gradient. The smoothed flow has one.
const exactPath = solverLayer({ problem: flow, inputs: ['objective.b'], onFailure: 'throw' });
const smoothedFlow = solverLayer({ problem: flow, inputs: ['objective.b'], solver: { smoothing: SMOOTHING } });

/** Each day's features, with a 1 for the intercept, and its costs. */
function observe(effects, days, seed) {
  const features = tf.randomNormal([days, FEATURES], 0, 1, 'float32', seed);
  const congestion = features.matMul(effects).div(Math.sqrt(FEATURES)).add(3).div(3.5).pow(DEGREE).add(0.1);
  const noise = tf.randomUniform(congestion.shape, 1 - NOISE, 1 + NOISE, 'float32', seed + 1);
  return { features: tf.concat([features, tf.ones([days, 1])], 1), costs: congestion.mul(noise) };
}

/** One least-squares problem for each edge. */
const fitCosts = ({ features, costs }) =>
  solve({ objective: { factor: features, target: costs.transpose() } }).x.transpose();

function fitDecisions({ features, costs }, first, seed) {
  const weights = tf.variable(first);
  const optimiser = tf.train.adam(LEARNING_RATE);
  for (let step = 0; step < STEPS; step++) {
    optimiser.learningRate = LEARNING_RATE * (1 - step / STEPS);
    optimiser.minimize(() => {
      const days = tf.randomUniformInt([BATCH], 0, TRAINING_DAYS, seed + step);
      const flows = smoothedFlow.apply(features.gather(days).matMul(weights));
      return flows.mul(costs.gather(days)).sum(1).mean();
    });
  }
  return weights;
}

/** The regret is what the chosen paths cost beyond the best ones in hindsight, as a share of those. */
function judge({ features, costs }, weights) {
  const [chosen, best] = [features.matMul(weights), costs].map((given) => exactPath.apply(given).mul(costs).sum(1));
  return { regret: chosen.sum().div(best.sum()).arraySync() - 1, daily: chosen.div(best).sub(1).arraySync() };
}

const percent = (share) => `${(100 * share).toFixed(1)}%`;

const trials = SEEDS.map((seed) => {
  const effects = tf.randomUniform([FEATURES, edges.length], 0, 1, 'float32', 1000 * seed).round();
  const [training, fresh] = [
    observe(effects, TRAINING_DAYS, 1000 * seed + 1),
    observe(effects, FRESH_DAYS, 1000 * seed + 3),
  ];
  const leastSquares = fitCosts(training);
  const fits = [leastSquares, fitDecisions(training, leastSquares, 1000 * seed + 5)];
  const verdicts = fits.map((weights) => judge(fresh, weights));
  const [before, after] = verdicts.map(({ regret }) => percent(regret));
  console.log(`Seed ${seed}: regret on fresh days ${before} by least squares, ${after} through the program`);
  return { fresh, fits, verdicts };
});

const [FITTED, TRAINED] = [COLOURS[1], COLOURS[0]];

/** The first seed's day on which the gain is nearest to the mean gain. */
function showPaths({ fresh, fits, verdicts: [fitted, trained] }) {
  const distances = fitted.daily.map((one, day) => Math.abs(one - trained.daily[day] - fitted.regret + trained.regret));
  const day = distances.indexOf(Math.min(...distances));
  const title = `A day with the mean gain: regret ${percent(fitted.daily[day])} and ${percent(trained.daily[day])}`;
  const view = panel({ title, x: [-0.5, SIDE - 0.5], y: [-0.5, SIDE - 0.5] });
  const costs = fresh.costs.gather([day]);
  const widths = costs.div(costs.max()).mul(16).add(1).dataSync();
  const ends = (edge, shift = 0) => edge.map((node) => [nodes[node][0] + shift, nodes[node][1] - shift]);
  edges.forEach((edge, k) => view.line(ends(edge), { stroke: '#e2e8f0', 'stroke-width': widths[k].toFixed(1) }));
  const draw = (given, shift, style) => {
    const used = exactPath.apply(given).dataSync();
    for (const edge of edges.filter((_, k) => used[k] > 0.5)) view.line(ends(edge, shift), style);
  };
  const stroke = (colour) => ({ stroke: colour, 'stroke-width': 3, 'stroke-linecap': 'round' });
  for (const node of nodes) view.dot(node, 3, { fill: GREY });
  draw(fresh.features.gather([day]).matMul(fits[0]), -0.06, stroke(FITTED));
  draw(fresh.features.gather([day]).matMul(fits[1]), 0.06, stroke(TRAINED));
  draw(costs, 0, { stroke: INK, 'stroke-width': 1.5, 'stroke-dasharray': '4 4' });
  view.label([0, -0.3], 'start');
  view.label([SIDE - 1, SIDE - 0.7], 'goal');
  return view;
}

function showRegrets() {
  const most = Math.max(...trials.flatMap(({ verdicts }) => verdicts.map(({ regret }) => regret)));
  const ticks = Array.from({ length: Math.ceil(most / 0.05) + 1 }, (_, k) => 0.05 * k);
  const view = panel({
    title: `Regret on ${FRESH_DAYS} fresh days`,
    x: [-0.6, SEEDS.length - 0.4],
    y: [0, ticks.at(-1) + 0.01],
    xAxis: { name: 'seed', ticks: [...SEEDS.keys()], format: (k) => SEEDS[k] },
    yAxis: { name: 'cost beyond the best path', ticks, format: (tick) => `${Math.round(100 * tick)}%` },
  });
  trials.forEach(({ verdicts: [fitted, trained] }, k) => {
    view.bar(k - 0.36, k, fitted.regret, { fill: FITTED });
    view.bar(k, k + 0.36, trained.regret, { fill: TRAINED });
  });
  return view;
}

saveFigure(
  'shortest-paths',
  'Shortest paths with predicted costs',
  'Orange: costs fitted by least squares. Blue: trained through the smoothed program. Dashed: the best path. Wide edges cost more.',
  [showPaths(trials[0]), showRegrets()],
);
