// Balls and ellipsoids as quadratic constraints.

import { isMapped, refuseExtraArguments } from './arguments.js';
import { describe, mismatch, readRecord, showShape } from './errors.js';
import { numbersOf, sameShape, shapeOf } from './field.js';
import { MOST_VARIABLES } from './layout.js';
import type { Field, FloatArray, Quadratic, Shaped } from './types.js';

export interface BallOptions {
  /** The variables that the ball or ellipsoid restricts. `center` has an entry for each of them, or for all variables. */
  indices?: readonly number[];
  /** How many variables the problem has. It is needed where `center` does not show it. */
  variables?: number;
}

/** Where a ball or an ellipsoid sits among a problem's variables. */
export interface BallPlan {
  variables: number;
  indices: readonly number[];
  /** Whether the caller gave `indices`. */
  restricted: boolean;
  /** Whether the centre has entries only for `indices`. */
  partial: boolean;
}

/**
 * The constraint |x - center| <= radius, as a `quadratic` part of one row.
 *
 * @param center - [n], or [B, n] for B instances.
 * @param radius - A number, or [B]. Below 0 the instance is `infeasible`. `Infinity` switches the row off.
 * @example
 * ```ts
 * project([3, 4], { quadratic: ball([0, 0], 1) }).at(0).x; // [0.6, 0.8]
 * ```
 */
export function ball(center: Field, radius: Field, options?: BallOptions): Required<Quadratic<Shaped>> {
  refuseExtraArguments('ball', arguments, 3);
  const shape = shapeOf(center, 'ball: center');
  const plan = planBall('ball', shape, shapeOf(radius, 'ball: radius'), options);
  const { variables, indices } = plan;
  const given = numbersOf(center, 'ball: center');
  const data = plan.partial ? spread(given, indices, variables) : given;
  return {
    a: { data: ballMatrix(plan), shape: [1, variables, variables] },
    b: { data: new Float64Array(variables), shape: [1, variables] },
    c: radiusTerm(radius, 'ball: radius'),
    center: { data, shape: [...shape.slice(0, -1), 1, variables] },
  };
}

/**
 * The constraint (x - center)' matrix (x - center) <= radius^2, halved, as a `quadratic` part of one row.
 *
 * @param matrix - [n, n] or [B, n, n], positive semidefinite. With `indices`, it has a row and a column for each.
 * @param center - [n] or [B, n].
 * @param radius - A number, or [B]. Below 0 the instance is `infeasible`. `Infinity` switches the row off.
 * @example
 * ```ts
 * const flat = ellipsoid([[1, 0], [0, 4]], [0, 0], 1);
 * project([0, 3], { quadratic: flat }).at(0).x; // [0, 0.5]
 * ```
 */
export function ellipsoid(
  matrix: Field,
  center: Field,
  radius: Field,
  options?: BallOptions,
): Required<Quadratic<Shaped>> {
  const matrixShape = shapeOf(matrix, 'ellipsoid: matrix');
  const centerShape = shapeOf(center, 'ellipsoid: center');
  const placement = ellipsoidOptions(arguments, options);
  const plan = planEllipsoid(matrixShape, centerShape, shapeOf(radius, 'ellipsoid: radius'), placement);
  const { variables: n, indices } = plan;
  const [entries, middle] = [numbersOf(matrix, 'ellipsoid: matrix'), numbersOf(center, 'ellipsoid: center')];
  const places = (): number[] => indices.flatMap((i) => indices.map((j) => i * n + j));
  return {
    a: {
      data: plan.restricted ? spread(entries, places(), n * n) : entries,
      shape: [...matrixShape.slice(0, -2), 1, n, n],
    },
    b: { data: new Float64Array(n), shape: [1, n] },
    c: radiusTerm(radius, 'ellipsoid: radius'),
    center: { data: plan.partial ? spread(middle, indices, n) : middle, shape: [...centerShape.slice(0, -1), 1, n] },
  };
}

/** A call that comes from `map` over radii has an index where the options go. */
export function ellipsoidOptions(given: IArguments, options: BallOptions | undefined): BallOptions | undefined {
  if (isMapped(given, 3)) return undefined;
  refuseExtraArguments('ellipsoid', given, 4);
  return options ?? undefined;
}

export function planEllipsoid(
  matrix: readonly number[],
  center: readonly number[],
  radius: readonly number[],
  options: unknown,
): BallPlan {
  const plan = planBall('ellipsoid', center, radius, options);
  const { length: k } = plan.indices;
  if (k === 0) throw mismatch('ellipsoid: indices', 'at least one index', 'none');
  if (matrix.length > 3 || !sameShape(matrix.slice(-2), [k, k])) {
    const remedy = plan.restricted ? 'it has a row and a column for each of `indices`' : undefined;
    throw mismatch('ellipsoid: matrix', `shape [${k},${k}] or [B,${k},${k}]`, showShape(matrix), remedy);
  }
  return plan;
}

export function planBall(
  name: 'ball' | 'ellipsoid',
  center: readonly number[],
  radius: readonly number[],
  options: unknown = {},
): BallPlan {
  const width = checkCenterAndRadius(name, center, radius);
  const given = readRecord(options, `${name}: options`, ['indices', 'variables']) as BallOptions;
  const { variables = width, indices = Array.from({ length: width }, (_, i) => i) } = given;
  if (!Number.isInteger(variables) || variables < 1 || variables > MOST_VARIABLES) {
    throw mismatch(`${name}: variables`, `a whole number from 1 to ${MOST_VARIABLES}`, describe(variables));
  }
  if (!Array.isArray(indices)) throw mismatch(`${name}: indices`, 'a list of whole numbers', describe(indices));
  const fits = (i: number): boolean => Number.isInteger(i) && i >= 0 && i < variables;
  if (!indices.every(fits) || new Set(indices).size < indices.length) {
    const remedy = given.variables === undefined ? 'give `variables`, the size of the problem' : undefined;
    throw mismatch(`${name}: indices`, `distinct whole numbers from 0 to ${variables - 1}`, showShape(indices), remedy);
  }
  if (given.indices === undefined && variables !== width) {
    throw mismatch(
      `${name}: center`,
      `${variables} entries`,
      String(width),
      `give \`indices\` to restrict the ${name}`,
    );
  }
  if (width !== indices.length && width !== variables) {
    throw mismatch(`${name}: center`, `${indices.length} entries, one for each index, or ${variables}`, String(width));
  }
  const restricted = given.indices !== undefined;
  return { variables, indices, restricted, partial: restricted && width === indices.length };
}

function ballMatrix({ variables, indices }: BallPlan): Float64Array {
  const matrix = new Float64Array(variables * variables);
  for (const i of indices) matrix[i * variables + i] = 1;
  return matrix;
}

function checkCenterAndRadius(name: string, center: readonly number[], radius: readonly number[]): number {
  const width = center.at(-1) ?? 0;
  if (center.length > 2 || width < 1 || width > MOST_VARIABLES) {
    throw mismatch(`${name}: center`, `shape [n] or [B,n], with n from 1 to ${MOST_VARIABLES}`, showShape(center));
  }
  if (radius.length > 1) throw mismatch(`${name}: radius`, 'a number or shape [B]', showShape(radius));
  return width;
}

/** The constant of the constraint. A negative radius gets a positive one, which no x can meet. */
function radiusTerm(radius: Field, name: string): Shaped {
  const data = Float64Array.from(numbersOf(radius, name), (r) => (r < 0 ? 1 : (-r * r) / 2));
  return { data, shape: [...shapeOf(radius, name), 1] };
}

/** Puts each instance's numbers at `indices` among `size` zeros. */
function spread(given: FloatArray, indices: readonly number[], size: number): FloatArray {
  const length = (given.length / indices.length) * size;
  const full = given.BYTES_PER_ELEMENT === 4 ? new Float32Array(length) : new Float64Array(length);
  given.forEach((value, k) => (full[Math.floor(k / indices.length) * size + indices[k % indices.length]] = value));
  return full;
}
