/**
 * Typed arrays in and out, without TensorFlow.js.
 *
 * @module qpqc/arrays
 */

export { exportSolver } from './export/export-solver.js';
export type { ExportOptions } from './export/options.js';
export { gradients, type GradientOptions, type Gradients } from './gradients/gradients.js';
export type { JacobianOptions } from './gradients/jacobian/find.js';
export { jacobian } from './gradients/jacobian/jacobian.js';
export { dual, type Dual, type DualOptions } from './methods/paper/dual.js';
export { nonnegativeNewton } from './methods/paper/nonnegative-newton.js';
export type { ConcaveFunction, NewtonOptions, NewtonResult } from './methods/paper/nonnegative-newton.js';
export { evaluate } from './problem/evaluate.js';
export { frictionCone } from './problem/friction-cone.js';
export { ball, ellipsoid } from './problem/shapes.js';
export type { OutputGradients } from './problem/solution.js';
export { STATUSES } from './problem/statuses.js';
export { pinnedArray } from './pinned-array.js';
export { prepare } from './prepare.js';
export type { PreparedSolver, PreparedValues, PrepareOptions } from './prepared/types.js';
export { solveAndKeep, type KeptSolve } from './solve-and-keep.js';
export { project, solve, solveAsync } from './solve.js';
export type * from './types.js';
