import { prepared } from './prepared/access.js';
import type { PreparedSolver, PrepareOptions } from './prepared/types.js';
import { refuseExtraArguments } from './problem/arguments.js';
import { InputError } from './problem/errors.js';
import type { ProblemInput } from './problem/types.js';

/**
 * A solver for a control loop. It checks, factors and compiles all that does not vary before it returns, and each of its
 * solves starts from the last answer. A browser must also import `qpqc/prepared`.
 *
 * @param problem - It fixes every shape, the batch's too, and gives the first values. Its numbers are copied.
 * @param options - Those of `solve`, and `vary`. `start` is the first call's.
 * @example
 * ```ts
 * const solver = prepare({ objective: { a: [[2]], b: [0] }, bounds: { upper: [1] } }, { vary: ['objective.b'] });
 * solver.solve({ 'objective.b': Float64Array.of(-1) }).at(0).x; // [0.5]
 * solver.solve({ 'objective.b': Float64Array.of(-4) }).at(0).x; // [1]
 * solver.dispose();
 * ```
 */
export function prepare<P extends ProblemInput>(problem: P, options: PrepareOptions): PreparedSolver<P> {
  refuseExtraArguments('prepare', arguments, 2);
  if (!prepared.prepareSolver) throw new InputError("prepare: in a browser, add import 'qpqc/prepared'");
  return prepared.prepareSolver(problem, options);
}
