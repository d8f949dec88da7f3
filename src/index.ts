/**
 * Tensors in and out, differentiable.
 *
 * @module qpqc
 */

import './gradients.js';
import './interior.js';

export type { Dual, DualOptions } from './methods/paper/dual.js';
export { pinnedArray } from './pinned-array.js';
export { STATUSES } from './problem/statuses.js';
export { dual } from './tfjs/dual.js';
export { evaluate } from './tfjs/evaluate.js';
export { frictionCone, type TensorCone } from './tfjs/friction-cone.js';
export type { CurrentFields, LayerFields, LayerTraits } from './tfjs/layer/inferred-types.js';
export { ProjectionLayer, projectionLayer } from './tfjs/layer/projection-layer.js';
export { SolverLayer, solverLayer } from './tfjs/layer/solver-layer.js';
export type {
  LayerConstraints,
  LayerMatrix,
  LayerOutput,
  LayerProblem,
  OnFailure,
  ProjectionLayerArgs,
  SolverLayerArgs,
  SolverOptions,
} from './tfjs/layer/types.js';
export type { TensorResult } from './tfjs/result.js';
export { ball, ellipsoid, type TensorQuadratic } from './tfjs/shapes.js';
export { project, solve, solveAsync } from './tfjs/solve.js';
export type { Container, TensorField } from './tfjs/tensors.js';
export type * from './types.js';
