// The host's analysis of a pattern: the model, the order of elimination and the tables. Recent ones are kept.

import type { Job, Tuning } from '../../kernel/job.js';
import { UNIFORM_PORT } from '../../kernel/job.js';
import { buildProgram, type Strides } from '../../kernel/language.js';
import type { Program } from '../../kernel/program.js';
import type { OrderingRules } from '../../kernel/sparse/ordering.js';
import { ConicModel } from '../../model/conic/model.js';
import { isMatrix, Pattern } from '../../model/conic/pattern.js';
import type { Batch, Stream } from '../../problem/batch.js';
import { mismatch } from '../../problem/errors.js';
import type { FieldName } from '../../problem/layout.js';
import { placesIn } from '../../problem/structure.js';
import type { Precision } from '../../problem/types.js';
import { chooseApart } from './apart.js';
import type { System } from './system.js';

type Ports<Data> = Record<string, Stream<Data> | undefined>;

/** A kernel on the conic model. `reserve` takes its room, and gives its system and its program. */
export interface ConicKernel {
  name: string;
  /** About how many times it factors the system. */
  factorisations: number;
  /** Whether its model has a barrier. */
  smooths?: boolean;
  reserve(model: ConicModel, spend: OrderingRules['spend'], strides: Strides): { system: System; program(): void };
}

interface Plan {
  kernel: ConicKernel;
  key: number[];
  shapeKey: string;
  sizes: Record<string, number>;
  workSize: number;
  cost: number;
  model: ConicModel;
  program(): void;
}

/** The most numbers in a problem's matrices and in its factors, and the most steps that ordering them may take. */
const [MOST_ENTRIES, MOST_STEPS] = [2 ** 22, 2 ** 31];

/** How many factorisations such a matrix enters. Each takes at least as many entries again. */
const FACTORS: Partial<Record<FieldName, number>> = { 'objective.a': 2, 'quadratic.a': 1 };

/** The most numbers of working memory that the kept plans have together, since a plan's size goes with that. */
const [MOST_PLANS, MOST_KEPT_WORK] = [32, 2 ** 20];

/** The newest comes first. */
const plans: Plan[] = [];

/** `inputs` are those beside the fields. Both it and `outputs` name every port of the kernel, present or not. */
export function conicJob<In, Out>(
  kernel: ConicKernel,
  batch: Batch<In>,
  precision: Precision,
  ports: { inputs: Ports<In>; outputs: Ports<Out> },
  settings: Job['settings'],
): Job<In, Out> {
  const pattern = new Pattern(batch);
  const inputs = { ...pattern.streamsOf(batch), ...ports.inputs };
  const streams = Object.entries({ ...inputs, ...ports.outputs });
  const key = pattern.key.concat(streams.map(([, stream]) => stream?.stride ?? -1));
  const isSame = (plan: Plan): boolean =>
    plan.kernel === kernel && plan.key.length === key.length && plan.key.every((word, k) => word === key[k]);
  const strides = (): Strides => ({
    ...Object.fromEntries(streams.map(([port, stream]) => [port, stream?.stride])),
    [UNIFORM_PORT]: 0,
  });
  const { shapeKey, sizes, workSize, cost, model, program } =
    plans.find(isSame) ?? keep(analyse(kernel, key, pattern, strides()));
  const tables = model.storage.region(precision);
  inputs[UNIFORM_PORT] = { data: tables as In, size: tables.length, stride: 0 };
  const build = ({ specialised, unroll }: Tuning): Program =>
    buildProgram({ precision, unroll, sizes: specialised ? sizes : undefined }, program);
  return {
    kernel: kernel.name,
    shapeKey,
    precision,
    build,
    count: batch.count,
    inputs,
    outputs: ports.outputs,
    sizes,
    settings,
    workSize,
    cost,
  };
}

function keep(plan: Plan): Plan {
  let work = 0;
  const end = plans.findIndex(({ workSize }, k) => (work += workSize) > MOST_KEPT_WORK || k + 1 >= MOST_PLANS);
  if (end >= 0) plans.length = end;
  plans.unshift(plan);
  return plan;
}

function analyse(kernel: ConicKernel, key: number[], pattern: Pattern, strides: Strides): Plan {
  const spend = budgetOf(pattern, strides);
  const model = new ConicModel(pattern, strides, chooseApart, spend, kernel.smooths);
  const reserved = kernel.reserve(model, spend, strides);
  const program = (): void => reserved.program();
  const sizes = model.storage.seal();
  const shapeKey = `${Object.values(sizes)} ${model.storage.region('float32').length}`;
  return {
    kernel,
    key,
    shapeKey,
    sizes,
    workSize: model.storage.workSize,
    cost: kernel.factorisations * reserved.system.cost,
    model,
    program,
  };
}

/** Refuses a pattern as soon as it is known to be too large, and names the matrix that has most of it. */
function budgetOf({ fields }: Pattern, strides: Strides): OrderingRules['spend'] {
  const shares = Object.entries(fields).map(([key, { size, blocks }]) => {
    const [name, gradient] = [key as FieldName, strides[`gradient ${key}`] ? placesIn(blocks).length : 0];
    // Sparse entries may repeat, so they promise no fill.
    const factored = blocks.some(({ places }) => places) ? 0 : size * (FACTORS[name] ?? 0);
    return { name, size: size + gradient, factored, ofZeros: gradient > size };
  });
  const refuse = (): never => {
    const weigh = ({ name, size }: (typeof shares)[number]): number => (isMatrix(name) ? size : 0);
    const { name, ofZeros } = shares.reduce((most, one) => (weigh(one) > weigh(most) ? one : most));
    const [got, remedy] = ofZeros
      ? ['a gradient in each of its zeros', 'give it as a sparse matrix, or ask for no gradient in it']
      : ['one whose factor would not fit', 'make it sparser, or give a low-rank part as a factor'];
    throw mismatch(name, `a pattern whose matrices and factors have at most ${MOST_ENTRIES} entries`, got, remedy);
  };
  let [steps, entries] = [0, shares.reduce((sum, { size }) => sum + size, 0)];
  if (shares.reduce((sum, { factored }) => sum + factored, entries) > MOST_ENTRIES) refuse();
  return (moreSteps, moreEntries) => {
    if ((steps += moreSteps) > MOST_STEPS || (entries += moreEntries) > MOST_ENTRIES) refuse();
  };
}
