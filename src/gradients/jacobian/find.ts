import { loaded } from '../../methods/interior/loaded.js';
import { instanceSize } from '../../problem/batch.js';
import { describe, mismatch } from '../../problem/errors.js';
import { shapeOf, sizeOf } from '../../problem/field.js';
import { layoutOf, type FieldName } from '../../problem/layout.js';
import { mapFields, withoutPosition } from '../../problem/map-fields.js';
import { checkRules } from '../../problem/options.js';
import type { Answer, Result } from '../../problem/result.js';
import { floatArray } from '../../problem/solution.js';
import { valuesOf } from '../../problem/sparse.js';
import type { FloatArray, Precision, ProblemInput, Shaped } from '../../problem/types.js';
import { adjointJob, isConic, isFactored, type AdjointInput } from '../adjoint-job.js';
import { jacobianKernel } from '../adjoint/columns.js';
import { conicAdjoint } from '../conic/access.js';
import { setProducts } from '../finish.js';
import { batchAsSolved, GRADIENT_RULES, planAdjoint, shareOf, type GradientOptions } from '../gradients.js';
import { runAdjoint } from '../host.js';

export type JacobianOptions = Omit<GradientOptions, 'fields'>;

const OPTION_KEYS = Object.keys(GRADIENT_RULES).filter((key) => key !== 'fields');

/** The most numbers that one call may give. */
const MOST_NUMBERS = 2 ** 28;

export function findJacobian(
  problem: ProblemInput,
  result: Result | Answer,
  field: string,
  options?: JacobianOptions,
): Shaped {
  const checked = checkRules<JacobianOptions>(options, GRADIENT_RULES, 'options', OPTION_KEYS);
  const layout = layoutOf(problem);
  const batch = batchAsSolved(layout, result, checked);
  const { label, shape: given } = findField(problem, field);
  const { input, precision, engine } = planAdjoint(batch, result, {}, checked);
  const { count, variables: n } = batch;
  const piece = layout.pieces.find((one) => one.label === label);
  const own = piece?.count === undefined ? given : given.slice(1);
  const shape = [...(batch.batched ? [count] : []), n, ...own];
  if (!piece || count * instanceSize(piece, n) === 0) return { data: floatArray(precision, sizeOf(shape)), shape };

  const { size } = batch.fields[piece.name]!;
  if (count * n * size > MOST_NUMBERS) {
    const remedy = 'take fewer instances at a time, or call gradients';
    throw mismatch(label, `a Jacobian of at most ${MOST_NUMBERS} numbers`, `${count * n * size}`, remedy);
  }
  const rows = findRows(input, piece.name, precision, { ...checked, engine });
  return { data: shareOf(rows, piece, batch, count * n * sizeOf(own), sizeOf(own)), shape };
}

/** A name needs its position only in a list where several parts have that field. */
function findField(problem: ProblemInput, field: unknown): { label: string; shape: readonly number[] } {
  const values = new Map<string, unknown>();
  mapFields(problem, (value, label) => values.set(label, value));
  const labels = [...values.keys()];
  const [label, ...others] = labels.filter((one) => field === one || field === withoutPosition(one));
  if (!label || others.length > 0) throw mismatch('field', `one of ${labels.join(', ')}`, describe(field));
  return { label, shape: shapeOf(valuesOf(values.get(label)), label) };
}

/** The whole field's gradient for each x_i of each instance. */
function findRows(
  input: AdjointInput<FloatArray>,
  name: FieldName,
  precision: Precision,
  options: JacobianOptions,
): FloatArray {
  const { batch } = input;
  const { count, variables: n } = batch;
  const rows = floatArray(precision, count * n * batch.fields[name]!.size);
  const job = isConic(batch)
    ? loaded(conicAdjoint).conicJacobianJob<FloatArray, FloatArray>(input, precision, { [name]: rows })
    : adjointJob<FloatArray, FloatArray>(input, precision, { [name]: rows }, jacobianKernel);
  const port = `gradient ${name}`;
  const take = (factors: Readonly<Record<string, FloatArray>>, first: number): void =>
    setProducts(rows.subarray((first * rows.length) / count), factors[port], n);
  runAdjoint(job, { scratch: isFactored(name) && !isConic(batch) ? [port] : [], take }, options);
  return rows;
}
