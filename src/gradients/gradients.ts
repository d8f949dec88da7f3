import { choosePrecision } from '../methods/runners.js';
import { refuseExtraArguments } from '../problem/arguments.js';
import { instanceSize, isShared, readLayout, type Batch, type Stream } from '../problem/batch.js';
import { convexified, convexifyOf } from '../problem/convexify.js';
import { describe, isRecord, mismatch, readRecord } from '../problem/errors.js';
import { cameAsFloat32, shapeOf, sizeOf } from '../problem/field.js';
import { layoutOf, type FieldName, type Layout, type Piece } from '../problem/layout.js';
import { checkRules, checkSmoothing, oneOf, OPTION_RULES, type Rule, type SolveOptions } from '../problem/options.js';
import { ROW_KINDS } from '../problem/parts.js';
import type { Answer, Result } from '../problem/result.js';
import { smoothed, smoothingOf } from '../problem/smoothing.js';
import { floatArray, mapViolations, multiplierSizes, type OutputGradients } from '../problem/solution.js';
import { multiplierLabels, readMultipliers, readPerInstance, type MultiplierLabels } from '../problem/start.js';
import { isSparse, valuesOf } from '../problem/sparse.js';
import { STATUSES, type Status } from '../problem/statuses.js';
import type {
  Field,
  FloatArray,
  Precision,
  Problem,
  ProblemInput,
  Shaped,
  Sparse,
  Violations,
} from '../problem/types.js';
import { adjointInputOf, type AdjointInput, type AnswerParts } from './adjoint-job.js';
import { adjointOnHost } from './host.js';
import { mapFields, withoutPosition } from '../problem/map-fields.js';

/** A field's name, such as `'objective.b'`, or with a position in a list of parts, such as `'quadratic[1].c'`. */
export type FieldLabel = FieldName | (string & {});

export interface GradientOptions<Chosen extends string = FieldLabel> extends Pick<
  SolveOptions,
  'precision' | 'threads'
> {
  /** The fields to differentiate in, such as `'objective.b'` or `'quadratic[1].c'`. By default all. */
  fields?: readonly Chosen[];
  /** By default `'cuda'` if that solved the problem, and otherwise `'auto'`. */
  engine?: 'auto' | 'wasm' | 'native' | 'cuda';
  /** By default that of the solve. An answer from `at(i)` does not remember it. The shifts count as constants. */
  convexify?: number;
  /** The `smoothing` that the answer was found with. A result and its `at(i)` remember it, but a copy does not. */
  smoothing?: number;
  /** By default that of the solve. 0 gives the exact gradient. */
  gradientSmoothing?: number;
}

/** In a sparse field it is `values` that has the gradient. */
type FieldGradient<Given> = Given extends Sparse<unknown> ? Sparse<Shaped> : Shaped;

/** The keys of a part that some names choose, at any position. It is `string` where a name may be any. */
type KeysIn<Name extends string, Chosen extends string> = Chosen extends `${infer Part}.${infer Key}`
  ? Name extends (Part extends `${infer Listed}[${string}]` ? Listed : Part)
    ? Key
    : never
  : string;

type EachGradient<Part> = { -readonly [Key in keyof Part]: FieldGradient<Part[Key]> };

type PartGradients<Part, Keys> = Part extends readonly (infer One)[]
  ? PartGradients<One, Keys>[]
  : Part extends object
    ? string extends Keys
      ? EachGradient<Part>
      : Partial<EachGradient<Part>> & EachGradient<Pick<Part, Keys & keyof Part>>
    : Part;

/**
 * A problem's layout, with a gradient of the field's own shape in the place of each field. If the names in `fields` are
 * known to the compiler, any other field may be undefined.
 */
export type Gradients<P extends ProblemInput = Problem, Chosen extends string = string> = {
  -readonly [Part in keyof P]: PartGradients<P[Part], KeysIn<Part & string, Chosen>>;
};

export const GRADIENT_RULES: Record<keyof GradientOptions, Rule> = {
  fields: {
    expected: "a list of names such as 'objective.b'",
    accepts: (value) => Array.isArray(value) && value.every((name) => typeof name === 'string'),
  },
  engine: oneOf('auto', 'wasm', 'native', 'cuda'),
  precision: OPTION_RULES.precision,
  threads: OPTION_RULES.threads,
  convexify: OPTION_RULES.convexify,
  smoothing: OPTION_RULES.smoothing,
  gradientSmoothing: OPTION_RULES.gradientSmoothing,
};

/**
 * From a loss's gradients in the outputs of `solve`, its gradient in each field of the problem. A shared field gets the
 * sum over the batch. An instance that was not solved contributes zero.
 *
 * @param result - What `solve` returned for this problem. Its precision is the default one here.
 * @param outputs - Each in the shape of that output, or in the shape for one instance if it is the same for all.
 * @returns The problem's layout, with each gradient in its field's shape. Fields not in `options.fields` are left out.
 * A sparse field's is `{ indices, values, shape }`, with the field's own indices.
 * @example
 * ```ts
 * const problem = { objective: { a: [[2]], b: [-4] }, bounds: { upper: [1] } };
 * const slopes = gradients(problem, solve(problem), { objective: 1 });
 * slopes.bounds.upper.data[0]; // -2
 * ```
 */
export function gradients<
  P extends ProblemInput,
  Chosen extends FieldLabel = FieldLabel,
  Declared extends Gradients<P, Chosen> = Gradients<P, Chosen>,
>(problem: P, result: Result | Answer, outputs: OutputGradients<Field>, options?: GradientOptions<Chosen>): Declared {
  refuseExtraArguments('gradients', arguments, 4);
  const checked = checkRules<GradientOptions>(options, GRADIENT_RULES);
  const layout = layoutOf(problem);
  return gradientsOf(problem, layout, batchAsSolved(layout, result, checked), result, outputs, checked) as Declared;
}

/** With the options of the solve, unless these replace them. */
export function batchAsSolved(layout: Layout, result: Result | Answer, options: GradientOptions): Batch {
  const remembered = smoothingOf.get(result?.x);
  const {
    convexify = convexifyOf.get(result?.x),
    smoothing = remembered?.smoothing,
    gradientSmoothing = remembered?.gradientSmoothing,
  } = options;
  checkSmoothing({ smoothing, gradientSmoothing });
  return smoothed(convexified(readLayout(layout), convexify), { smoothing, gradientSmoothing });
}

/** The numbers come from `batch` alone. `checked` reaches the engine, with anything else that it carries. */
export function gradientsOf<P extends ProblemInput>(
  problem: P,
  layout: Layout,
  batch: Batch,
  result: Result | Answer,
  outputs: OutputGradients<Field>,
  checked: GradientOptions,
): Gradients<P> {
  const isWanted = chooseFields(problem, checked.fields);
  const { input, precision, engine } = planAdjoint(batch, result, outputs, checked);
  const filled = layout.pieces.filter((piece) => isWanted(piece.label) && instanceSize(piece, batch.variables) > 0);
  const pieces = new Map(filled.map((piece) => [piece.label, piece]));
  const wanted = [...new Set([...pieces.values()].map(({ name }) => name))];
  const found = adjointOnHost(input, wanted, precision, { ...checked, engine });
  return mapFields(problem, (value, label) => {
    if (!isWanted(label)) return undefined;
    const [piece, shape] = [pieces.get(label), [...shapeOf(valuesOf(value), label)]];
    const length = sizeOf(shape);
    const data = piece
      ? shareOf(found[piece.name]!, piece, batch, length, isShared(piece) ? 0 : length / batch.count)
      : floatArray(precision, length);
    const gradient = { data, shape };
    return isSparse(value) ? { indices: value.indices, values: gradient, shape: [...value.shape] } : gradient;
  }) as Gradients<P>;
}

/** Checks the answer and the loss's gradients, and fills in the engine and the precision. */
export function planAdjoint(
  batch: Batch,
  result: Result | Answer,
  outputs: OutputGradients<Field>,
  options: GradientOptions,
): { input: AdjointInput<FloatArray>; precision: Precision; engine: GradientOptions['engine'] } {
  const answer = readAnswer(result, batch);
  const rounded = cameAsFloat32(result.x);
  const engine = options.engine ?? ((result as Result).engine === 'cuda' ? 'cuda' : 'auto');
  const precision = choosePrecision({ engine, precision: options.precision ?? (rounded ? 'float32' : undefined) });
  const input = adjointInputOf(batch, answer, readOutputs(outputs, OUTPUT_LABELS, batch), rounded, (stream) => stream);
  return { input, precision, engine };
}

function chooseFields(problem: ProblemInput, fields: readonly string[] | undefined): (label: string) => boolean {
  if (!fields) return () => true;
  const labels: string[] = [];
  mapFields(problem, (_, label) => labels.push(label));
  const unknown = fields.find((name) => !labels.some((label) => name === label || name === withoutPosition(label)));
  if (unknown !== undefined) {
    throw mismatch('options.fields', `fields of the problem (${labels.join(', ')})`, describe(unknown));
  }
  return (label) => fields.includes(label) || fields.includes(withoutPosition(label));
}

/** What a set of outputs, and each one in it, is called in messages. */
interface OutputLabels extends Record<Exclude<keyof OutputGradients<unknown>, 'multipliers'>, string> {
  all: string;
  multipliers: MultiplierLabels;
}

const outputLabels = (all: string): OutputLabels => ({
  all,
  x: `${all}.x`,
  objective: `${all}.objective`,
  dualObjective: `${all}.dualObjective`,
  constraints: `${all}.constraints`,
  multipliers: multiplierLabels(`${all}.multipliers`),
  violations: `${all}.violations`,
});

const [RESULT_LABELS, OUTPUT_LABELS] = ['result', 'outputs'].map(outputLabels);
const OUTPUT_KEYS = ['x', 'objective', 'dualObjective', 'constraints', 'multipliers', 'violations'];

function readAnswer(result: unknown, batch: Batch): AnswerParts<Stream> {
  if (!isRecord(result) || [result.x, result.multipliers, result.status].includes(undefined)) {
    throw mismatch('result', 'a result of solve, with x, multipliers and status', describe(result));
  }
  const { x, multipliers, status } = result;
  // One answer cannot stand for a whole batch, as one gradient can.
  if (sizeOf(shapeOf(x, 'result.x').slice(0, -1)) !== batch.count) {
    const got = `x of shape [${shapeOf(x, 'result.x')}]`;
    throw mismatch('result', `the answers to this problem's ${batch.count} instances`, got);
  }
  const answer: AnswerParts<Stream> = readOutputs({ x, multipliers }, RESULT_LABELS, batch);
  const codes = typeof status === 'string' ? STATUSES.indexOf(status as Status) : status;
  answer.status = readPerInstance(codes, 'result.status', [], batch.count);
  return answer;
}

function readOutputs(outputs: unknown, labels: OutputLabels, batch: Batch): OutputGradients<Stream> {
  const { x, objective, dualObjective, constraints, multipliers, violations } = readRecord(
    outputs,
    labels.all,
    OUTPUT_KEYS,
  );
  const read = (value: unknown, name: string, shape: number[]): Stream | undefined =>
    value === undefined ? undefined : readPerInstance(value, name, shape, batch.count);
  return {
    x: read(x, labels.x, [batch.variables]),
    objective: read(objective, labels.objective, []),
    dualObjective: read(dualObjective, labels.dualObjective, []),
    constraints: read(constraints, labels.constraints, [batch.quadratics]),
    multipliers: multipliers === undefined ? undefined : readMultipliers(multipliers, labels.multipliers, batch),
    violations: violations === undefined ? undefined : readViolations(violations, labels.violations, batch),
  };
}

function readViolations(violations: unknown, label: string, batch: Batch): Partial<Violations<Stream>> {
  if (!batch.soft) throw mismatch(label, 'nothing', describe(violations), 'the problem has no price or stiffness');
  const given = readRecord(violations, label, ROW_KINDS);
  return mapViolations(multiplierSizes(batch), (rows, kind) =>
    given[kind] === undefined ? undefined : readPerInstance(given[kind], `${label}.${kind}`, [rows], batch.count),
  );
}

/**
 * A piece's share of the rows of its field's gradient: `length` numbers, with `stride` from one row's to the next's.
 * They are summed wherever one of its numbers stands for several.
 */
export function shareOf(gradient: FloatArray, piece: Piece, batch: Batch, length: number, stride: number): FloatArray {
  const { size } = batch.fields[piece.name]!;
  const own = instanceSize(piece, batch.variables);
  if (own === size && length === gradient.length) return gradient;
  const share = new Float64Array(length);
  const [start, step] = [piece.offset, piece.shape.length > 0 ? 1 : 0];
  for (let i = 0; i * size < gradient.length; i++) {
    for (let k = 0; k < own; k++) share[i * stride + k * step] += gradient[i * size + start + k];
  }
  return gradient instanceof Float64Array ? share : Float32Array.from(share);
}
