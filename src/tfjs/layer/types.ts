// What the layers take.

import type * as tf from '@tensorflow/tfjs';
import type { FieldLabel } from '../../gradients/gradients.js';
import type { SolveOptions } from '../../problem/options.js';
import type {
  Bounds,
  Cone,
  Inequality,
  Linear,
  ObjectiveInput,
  Parts,
  QuadraticInput,
  Softness,
  Sparse,
} from '../../problem/types.js';
import type { TensorField } from '../tensors.js';

export type LayerArgs = NonNullable<ConstructorParameters<typeof tf.layers.Layer>[0]>;

export type OnFailure = 'warn' | 'throw' | 'ignore';

/** `solve`'s options, but for a start, which would have to differ by batch. */
export type SolverOptions = Omit<SolveOptions, 'start'>;

/**
 * For each sample, `'x'` is [n], `'objective'` is a number, and `'status'` is an index into `STATUSES`. `'violations'` is
 * [rows]: the quadratics, then the inequalities, then the equalities.
 */
export type LayerOutput = 'x' | 'objective' | 'status' | 'violations';

/** One part or a list. A list has none of a part's fields, which lets a program read them without a check. */
type PartialParts<Part> = Partial<Part> | (readonly Partial<Part>[] & { [Key in keyof Part]?: undefined });

/** A matrix as a layer takes it. A sparse one whose values are an input needs none here. */
export type LayerMatrix = TensorField | Sparse<TensorField> | Omit<Sparse<TensorField>, 'values'>;

/** A part in which these fields are matrices. */
type WithMatrices<Part, Keys extends string, M> = Omit<Part, Keys> & Record<Keys, M>;

/** Constraints that may lack the fields which come with each sample. With `LayerMatrix` for M, they may be sparse. */
export interface LayerConstraints<M = TensorField> {
  quadratic?: Parts<
    Partial<WithMatrices<QuadraticInput<TensorField>, 'a' | 'b' | 'center' | 'diagonal' | 'factor' | 'target', M>>
  >;
  inequality?: PartialParts<Inequality<TensorField, M>>;
  equality?: PartialParts<Linear<TensorField, M> & Softness<TensorField>>;
  cone?: Parts<Partial<WithMatrices<Cone<TensorField>, 'a' | 'b' | 'c', M>>>;
  bounds?: Bounds<TensorField>;
}

/** A problem that may lack the fields which come with each sample. */
export interface LayerProblem extends LayerConstraints<LayerMatrix> {
  objective?: Partial<WithMatrices<ObjectiveInput<TensorField>, 'a' | 'factor', LayerMatrix>>;
}

export interface CommonLayerArgs extends LayerArgs {
  /** Fields to learn, from the values given. A matrix stays semidefinite, a price nonnegative, and an infinity infinite. */
  learn?: FieldLabel | readonly FieldLabel[];
  /** What the layer gives, in order: one tensor for one name, and a list for several. `'x'` by default. */
  outputs?: LayerOutput | readonly LayerOutput[];
  /** What to do when a sample is not solved, so that its output may break the constraints. `'warn'` warns once. */
  onFailure?: OnFailure;
  /** Options for `solve`. */
  solver?: SolverOptions;
}

export interface ProjectionLayerArgs<M = TensorField> extends CommonLayerArgs {
  /** The fields that all samples share, without a batch axis. They are copied. */
  constraints?: LayerConstraints<M>;
  /**
   * Fields that differ by sample, such as `'inequality.b'`. The layer takes the points and then these, in order. Of a
   * field that is sparse in `constraints`, it takes the values.
   */
  inputs?: readonly FieldLabel[];
}

export interface SolverLayerArgs extends CommonLayerArgs {
  /** The fields that all samples share, without a batch axis. They are copied. */
  problem?: LayerProblem;
  /** The layer's inputs in order, such as `'objective.b'`. Of a field that is sparse in `problem`, it takes the values. */
  inputs: readonly FieldLabel[];
}
