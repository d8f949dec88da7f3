import * as tf from '@tensorflow/tfjs';
import type { FieldLabel } from '../../gradients/gradients.js';
import { refuseExtraArguments } from '../../problem/arguments.js';
import type { Constraints, Shaped } from '../../problem/types.js';
import type { CurrentFields, KnownKeys, LayerTraits, Names, TraitsOf, WrittenOut } from './inferred-types.js';
import { ProblemLayer } from './problem-layer.js';
import type { LayerConstraints, LayerMatrix, LayerOutput, ProjectionLayerArgs } from './types.js';

/** The layer that `projectionLayer` makes. Use `instanceof` to find it among the layers of a loaded model. */
export class ProjectionLayer<Traits = LayerTraits> extends ProblemLayer<Traits> {
  /** The name under which models store the layer. */
  static readonly className = 'QpqcProjection';

  constructor(args: ProjectionLayerArgs<LayerMatrix>) {
    super(args, ProjectionLayer.className);
  }

  /**
   * The constraints that all samples share, as they stand now. Once the layer is built, a learned field is a new tensor.
   * Any other is `{ data, shape }`. A sparse field has one of those as its `values`. The fields of `inputs` are absent.
   */
  getConstraints<Self>(this: Self): CurrentFields<TraitsOf<Self>, Constraints<tf.Tensor | Shaped>>;
  getConstraints(): object {
    return this.currentFields();
  }
}

// On import, so that `tf.loadLayersModel` finds the layer in a program that never calls `projectionLayer`.
tf.serialization.registerClass(ProjectionLayer);

/**
 * A layer that projects each row of its input onto a convex set. It takes points [..., n] and gives the same shape.
 * With `inputs`, it takes a list: the points, and then each of those fields with the points' leading axes.
 *
 * @example
 * ```ts
 * const layer = projectionLayer({ constraints: { quadratic: ball([0, 0], 1) } });
 * layer.apply(tf.tensor([[3, 4]])).arraySync(); // [[0.6, 0.8]]
 * ```
 */
export function projectionLayer<
  Given extends LayerConstraints<LayerMatrix>,
  Input extends FieldLabel = never,
  Learn extends FieldLabel = never,
  Output extends LayerOutput = 'x',
>(
  args: Omit<ProjectionLayerArgs<LayerMatrix>, 'inputs' | 'learn'> & {
    constraints?: Given & KnownKeys<Given, keyof LayerConstraints>;
    inputs?: readonly Input[];
    learn?: Names<Learn>;
    outputs?: Output | readonly Output[];
  },
): ProjectionLayer<LayerTraits<Given, WrittenOut<Input>, WrittenOut<Learn>, Output>>;
export function projectionLayer(args: ProjectionLayerArgs<LayerMatrix>): ProjectionLayer;
export function projectionLayer(args: ProjectionLayerArgs<LayerMatrix>): ProjectionLayer {
  refuseExtraArguments('projectionLayer', arguments, 1);
  return new ProjectionLayer(args);
}
