import * as tf from '@tensorflow/tfjs';
import type { FieldLabel } from '../../gradients/gradients.js';
import { refuseExtraArguments } from '../../problem/arguments.js';
import type {
  LayerFields,
  CurrentFields,
  KnownKeys,
  LayerTraits,
  Names,
  TraitsOf,
  WrittenOut,
} from './inferred-types.js';
import { ProblemLayer } from './problem-layer.js';
import type { LayerOutput, LayerProblem, SolverLayerArgs } from './types.js';

/** The layer that `solverLayer` makes. Use `instanceof` to find it among the layers of a loaded model. */
export class SolverLayer<Traits = LayerTraits> extends ProblemLayer<Traits> {
  /** The name under which models store the layer. */
  static readonly className = 'QpqcSolver';

  constructor(args: SolverLayerArgs) {
    super(args, SolverLayer.className);
  }

  /**
   * The fields that all samples share, as they stand now. Once the layer is built, a learned field is a new tensor.
   * Any other is `{ data, shape }`. A sparse field has one of those as its `values`. The fields of `inputs` are absent.
   */
  getProblem<Self>(this: Self): CurrentFields<TraitsOf<Self>, LayerFields>;
  getProblem(): object {
    return this.currentFields();
  }
}

// On import, so that `tf.loadLayersModel` finds the layer in a program that never calls `solverLayer`.
tf.serialization.registerClass(SolverLayer);

/**
 * A layer that solves a problem for each sample. It takes the fields in `inputs`, in order and with the same leading
 * axes, and gives x as [..., n]. Any other field is a constant, or is learned.
 *
 * @example
 * ```ts
 * const problem = { objective: { diagonal: [1, 1] }, bounds: { upper: 1 } };
 * const layer = solverLayer({ problem, inputs: ['objective.b'], outputs: ['x', 'objective'] });
 * const [x, objective] = layer.apply(tf.tensor([[-3, 2]]));
 * x.arraySync(); // [[1, -2]]
 * objective.arraySync(); // [-4.5]
 * ```
 */
export function solverLayer<
  Given extends LayerProblem,
  Input extends FieldLabel = never,
  Learn extends FieldLabel = never,
  Output extends LayerOutput = 'x',
>(
  args: Omit<SolverLayerArgs, 'inputs' | 'learn'> & {
    problem?: Given & KnownKeys<Given, keyof LayerProblem>;
    inputs: readonly Input[];
    learn?: Names<Learn>;
    outputs?: Output | readonly Output[];
  },
): SolverLayer<LayerTraits<Given, WrittenOut<Input>, WrittenOut<Learn>, Output>>;
export function solverLayer(args: SolverLayerArgs): SolverLayer;
export function solverLayer(args: SolverLayerArgs): SolverLayer {
  refuseExtraArguments('solverLayer', arguments, 1);
  return new SolverLayer(args);
}
