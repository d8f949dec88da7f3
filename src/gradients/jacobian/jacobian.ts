import { refuseExtraArguments } from '../../problem/arguments.js';
import { InputError } from '../../problem/errors.js';
import type { Answer, Result } from '../../problem/result.js';
import type { ProblemInput, Shaped } from '../../problem/types.js';
import type { FieldLabel } from '../gradients.js';
import { jacobians } from './access.js';
import type { JacobianOptions } from './find.js';

/**
 * The derivative of x in one field, for each instance, from one factorisation. Row i is what `gradients` gives for the
 * loss x[i], but a shared field is not summed over the batch. An instance that was not solved gets zeros. A browser
 * must also import `qpqc/gradients`.
 *
 * @param result - What `solve` returned for this problem.
 * @param field - Such as `'objective.b'` or `'quadratic[1].c'`. In a sparse field it is `values` that varies.
 * @returns [B, n, ...the field's shape for one instance], or the same without B if no field has a batch axis.
 * @example
 * ```ts
 * const problem = { objective: { a: [[2, 0], [0, 4]], b: [1, 1] } };
 * jacobian(problem, solve(problem), 'objective.b').data; // [-0.5, 0, 0, -0.25]
 * ```
 */
export function jacobian(
  problem: ProblemInput,
  result: Result | Answer,
  field: FieldLabel,
  options?: JacobianOptions,
): Shaped {
  refuseExtraArguments('jacobian', arguments, 4);
  if (!jacobians.findJacobian) throw new InputError("jacobian: in a browser, add import 'qpqc/gradients'");
  return jacobians.findJacobian(problem, result, field, options);
}
