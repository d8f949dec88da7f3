// The types that both entries export.

export type { Evaluation } from './problem/evaluate.js';
export type { AsyncOptions, EngineName, Progress, SolveOptions, Start } from './problem/options.js';
export type { Answer, Result } from './problem/result.js';
export type { BallOptions } from './problem/shapes.js';
export type { TraceRow } from './problem/solution.js';
export type { Counts, Status } from './problem/statuses.js';
export type {
  Bounds,
  Constraints,
  ConstraintsInput,
  Field,
  Inequality,
  Linear,
  Multipliers,
  Objective,
  Parts,
  Precision,
  Problem,
  ProblemInput,
  Quadratic,
  Shaped,
  Softness,
  Violations,
} from './problem/types.js';
