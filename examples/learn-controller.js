// A controller's cost, learned from demonstrations. An expert steers a puck to the origin with limited thrust, by a plan
// that weighs position and velocity against effort. From noisy records of its thrusts, a solver layer finds the weights.
import * as tf from '@tensorflow/tfjs';
import { solverLayer } from 'qpqc';
import { COLOURS, GREY, INK, outline, panel, saveFigure } from './figure.js';

tf.enableProdMode();

const SEEDS = [1, 2, 3, 4, 5];
const [HORIZON, STEP_TIME, MOST_THRUST] = [20, 0.3, 1];
const [DEMONSTRATIONS, NOISE, FRESH_STARTS] = [32, 0.05, 64];
const [STEPS, LEARNING_RATE] = [120, 0.3];
const EXPERT = { x: 2, y: 0.25, 'x speed': 1, 'y speed': 0.5 };

// Each stage has a state (x, y, x speed, y speed) and then a thrust (x, y).
const [STATE, STAGE] = [4, 6];
const n = HORIZON * STAGE;

function sparse(rows, entries) {
  return { indices: entries.map(([i, j]) => [i, j]), values: entries.map((entry) => entry[2]), shape: [rows, n] };
}

function motion(t, axis) {
  const [row, now, next] = [t * STATE + axis, t * STAGE + axis, (t + 1) * STAGE + axis];
  const position = [
    [next, -1],
    [now, 1],
    [now + 2, STEP_TIME],
    [now + 4, STEP_TIME ** 2 / 2],
  ];
  const speed = [
    [next + 2, -1],
    [now + 2, 1],
    [now + 4, STEP_TIME],
  ];
  return [...position.map((term) => [row, ...term]), ...speed.map((term) => [row + 2, ...term])];
}

const moves = Array.from({ length: HORIZON - 1 }, (_, t) => [...motion(t, 0), ...motion(t, 1)]);
const limits = Array.from({ length: n }, (_, j) => (j % STAGE < STATE ? Infinity : MOST_THRUST));
const planner = solverLayer({
  problem: {
    equality: [
      {
        a: sparse(
          STATE,
          [0, 1, 2, 3].map((i) => [i, i, 1]),
        ),
      },
      { a: sparse(moves.length * STATE, moves.flat()), b: Array(moves.length * STATE).fill(0) },
    ],
    bounds: { lower: limits.map((limit) => -limit), upper: limits },
  },
  inputs: ['equality[0].b', 'objective.diagonal'],
  onFailure: 'throw',
});

/** [start, stage, 6]. All stages have the same four weights. Only their ratios to effort count, so effort weighs 1. */
function plan(starts, weights) {
  const diagonals = tf.concat([weights, tf.ones([2])]).add(tf.zeros([starts.shape[0], HORIZON, 1]));
  return planner.apply([starts, diagonals.reshape([-1, n])]).reshape([-1, HORIZON, STAGE]);
}

const thrusts = (starts, weights) => plan(starts, weights).slice([0, 0, STATE]);
const randomStarts = (count, seed) => tf.randomUniform([count, STATE], -1, 1, 'float32', seed).mul([3, 3, 1, 1]);
const expert = tf.tensor(Object.values(EXPERT));

const trials = SEEDS.map((seed) => {
  const [starts, fresh] = [randomStarts(DEMONSTRATIONS, 10 * seed), randomStarts(FRESH_STARTS, 10 * seed + 1)];
  const noise = tf.randomNormal([DEMONSTRATIONS, HORIZON, 2], 0, NOISE, 'float32', 10 * seed + 2);
  const records = thrusts(starts, expert).add(noise);

  const logWeights = tf.variable(tf.randomNormal([STATE], 0, 1, 'float32', 10 * seed + 3));
  const optimiser = tf.train.adam(LEARNING_RATE, 0.8, 0.9);
  const history = [logWeights.exp().arraySync()];
  for (let step = 0; step < STEPS; step++) {
    optimiser.learningRate = LEARNING_RATE * (1 - step / STEPS);
    optimiser.minimize(() => tf.losses.meanSquaredError(records, thrusts(starts, logWeights.exp())));
    history.push(tf.tidy(() => logWeights.exp().arraySync()));
  }

  const [first, last] = [history[0], history.at(-1)].map((weights) => tf.tensor(weights));
  const error = (weights) => thrusts(fresh, weights).sub(thrusts(fresh, expert)).square().mean().sqrt().arraySync();
  const found = history.at(-1).map((weight) => weight.toFixed(2));
  const errors = `${error(first).toFixed(3)} before, ${error(last).toFixed(3)} after`;
  console.log(`Seed ${seed}: weights ${found.join(' ')}; error in thrust from fresh starts ${errors}`);
  return { fresh, history, first, last };
});
console.log(`The expert's are ${Object.values(EXPERT).join(' ')}, and the noise in its records is ${NOISE}`);

function showPlans({ fresh, first, last }) {
  const view = panel({ title: 'Plans from fresh starts, for the first seed', x: [-3.6, 3.6], y: [-3.6, 3.6] });
  const paths = (weights) => plan(fresh.slice(0, 8), weights).arraySync();
  for (const path of paths(first)) view.line(path, { stroke: GREY, 'stroke-width': 1.2 });
  for (const path of paths(last)) view.line(path, { stroke: COLOURS[0], 'stroke-width': 3.5, opacity: 0.55 });
  for (const path of paths(expert)) {
    view.line(path, { stroke: INK, 'stroke-dasharray': '4 4' });
    view.dot(path[0], 3, { fill: 'white', stroke: INK });
  }
  view.area(outline([0, 0], 0.08), { fill: INK });
  return view;
}

function showWeights() {
  const view = panel({
    title: `The weights as they are learned, for ${SEEDS.length} seeds`,
    x: [0, STEPS],
    y: [-4.5, 3.5],
    xAxis: { name: 'step', ticks: [0, STEPS / 2, STEPS], format: String },
    yAxis: { name: 'weight against effort', ticks: [-4, -2, 0, 2], format: (tick) => 2 ** tick },
  });
  Object.entries(EXPERT).forEach(([name, weight], k) => {
    const [colour, level] = [COLOURS[k + 1], Math.log2(weight)];
    for (const { history } of trials) {
      view.line(
        history.map((weights, step) => [step, Math.log2(weights[k])]),
        { stroke: colour, opacity: 0.7 },
      );
    }
    view.line(
      [0, STEPS].map((step) => [step, level]),
      { stroke: INK, 'stroke-dasharray': '4 4' },
    );
    view.label([0.9 * STEPS, level + 0.35], name, { fill: colour });
  });
  return view;
}

saveFigure(
  'learn-controller',
  "A controller's cost, learned from demonstrations",
  "Dashed lines are the expert's. On the left, grey plans come from the first guess at its cost, and blue ones from the learned cost.",
  [showPlans(trials[0]), showWeights()],
);
