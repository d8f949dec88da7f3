// What the compiler must know about layers. It is never run.
import * as tf from '@tensorflow/tfjs';
import { ball, ProjectionLayer, projectionLayer, SolverLayer, solverLayer } from 'qpqc';
import type { Constraints, LayerConstraints, ProjectionLayerArgs, Quadratic, Shaped } from 'qpqc';

const points = tf.zeros([1, 2]);
const cap = projectionLayer({ constraints: { bounds: { lower: 0, upper: 1 } }, learn: ['bounds.upper'] });
const { upper } = cap.getConstraints().bounds;
export const read = [upper.arraySync(), upper instanceof tf.Tensor ? upper.dataSync()[0] : upper.data[0]];
// @ts-expect-error A constant need not be a tensor.
cap.getConstraints().bounds.lower.arraySync();

const balls = projectionLayer({
  constraints: { quadratic: [ball([0, 0], 1), ball([1, 0], 1)] },
  learn: ['quadratic.center', 'quadratic[1].c'],
});
export const centers = balls.getConstraints().quadratic.map(({ center }) => center.arraySync());
export const second = balls.getConstraints().quadratic[1].c.arraySync();
// @ts-expect-error Only the second part's is learned.
export const first = balls.getConstraints().quadratic[0].c.arraySync();

const factor = { indices: [[0, 0]], values: [1], shape: [1, 2] };
const whole = solverLayer({
  problem: { objective: { factor, diagonal: [1, 1] } },
  inputs: ['objective.b'],
  learn: 'objective.factor',
  outputs: ['x', 'status'],
});
export const values = whole.getProblem().objective.factor.values.arraySync();
export const both: tf.Tensor[] = whole.apply(points);
export const one: tf.Tensor = cap.apply(points);
export const status: tf.Tensor = solverLayer({ inputs: ['objective.b'], outputs: ['status'] }).apply([points]);
export const symbol: tf.SymbolicTensor = cap.apply(tf.input({ shape: [2] }));
export const found = (layer: tf.layers.Layer) => layer instanceof SolverLayer && layer.getProblem().objective?.b;
export const isProjection: boolean = cap instanceof ProjectionLayer;
tf.dispose([cap.getConstraints(), whole.getProblem()]);

// @ts-expect-error A misspelt field.
projectionLayer({ constraints: { bounds: { lower: 0, uper: 1 } } });
// @ts-expect-error A misspelt part.
solverLayer({ problem: { bounds: { lower: 0 }, objectiv: {} }, inputs: ['objective.b'] });
// @ts-expect-error A misspelt argument.
projectionLayer({ constraints: {}, lern: 'bounds.upper' });
// @ts-expect-error There is no such output.
projectionLayer({ constraints: {}, outputs: ['multipliers'] });

// Programs for release 0.1.0, whose layers all had one type and took any string as a name.
const names: string[] = ['bounds.upper'];
let any = projectionLayer({ constraints: { bounds: { upper: 1 } }, learn: names, inputs: names });
const loosely: ProjectionLayerArgs['learn'] = names;
const unsure = projectionLayer({ constraints: { bounds: { upper: 1 } }, learn: loosely });
// @ts-expect-error Names that may be any make no field a tensor.
unsure.getConstraints().bounds.upper.arraySync();
export const cast = [any.getConstraints().bounds!.upper as tf.Tensor, any.getConstraints().bounds?.upper as Shaped];
any = balls;
export const layers = [cap];
layers.push(balls, any);
export const plain: ProjectionLayer = cap;
export const general: tf.layers.Layer = cap;
export const loose: Constraints<tf.Tensor | Shaped>[] = [cap, balls].map((layer) => layer.getConstraints());
export const each: Constraints<tf.Tensor | Shaped>[] = [
  cap.getConstraints(),
  balls.getConstraints(),
  plain.getConstraints(),
];
export const parts = balls.getConstraints().quadratic as Quadratic<tf.Tensor>[];
export const absent = cap.getConstraints().quadratic;
export const applied = [cap.apply(points) as tf.Tensor, plain.apply(points) as tf.Tensor, plain.call(points).shape];
export const shape: tf.Shape = plain.computeOutputShape([null, 2]);
export const wrapped = <Given extends LayerConstraints>(constraints: Given) => projectionLayer({ constraints });
export const passed = (args: ProjectionLayerArgs) => projectionLayer(args).getConstraints().bounds?.lower;
export const mapped: ProjectionLayer[] = [{ constraints: {} }].map(projectionLayer);
export const named = ({ inputs }: ProjectionLayerArgs): readonly string[] | undefined => inputs;
export const returned: ReturnType<typeof projectionLayer> = plain;
export const asked = (given: LayerConstraints) =>
  projectionLayer({ constraints: given }).getConstraints().bounds?.upper;
export const none = projectionLayer({ inputs: ['bounds.upper'] }).getConstraints().bounds?.lower;
