// The types that both entries export.

export type { Evaluation } from './problem/evaluate.js';
export type { FrictionCone } from './problem/friction-cone.js';
export type { AsyncOptions, EngineName, MethodName, Progress, SolveOptions, Start } from './problem/options.js';
export type { Answer, Result } from './problem/result.js';
export type { BallOptions } from './problem/shapes.js';
export type { TraceRow } from './problem/solution.js';
export type { Counts, Status } from './problem/statuses.js';
export type {
  Bounds,
  Cone,
  Constraints,
  ConstraintsInput,
  Field,
  FloatArray,
  Inequality,
  Linear,
  Matrix,
  Multipliers,
  Objective,
  ObjectiveInput,
  Parts,
  Precision,
  Problem,
  ProblemInput,
  Quadratic,
  QuadraticInput,
  Shaped,
  Softness,
  Sparse,
  Violations,
} from './problem/types.js';
