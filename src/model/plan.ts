// From a kernel that is written on the model to what a job needs of it.

import { UNIFORM_PORT, type Job, type Tuning, type UniformRegion } from '../kernel/job.js';
import { buildProgram } from '../kernel/language.js';
import type { Program } from '../kernel/program.js';
import { PLAIN_FIELD_NAMES } from '../problem/layout.js';
import type { Precision } from '../problem/types.js';
import { Model } from './model.js';
import type { Shape } from './shape.js';
import { UniformLayout } from './uniform.js';

/** Reserves a kernel's own storage in the model's layout, and returns what records its work on one group. */
export type Kernel = (model: Model) => () => void;

/** The sizes that guard much code: each kind's rows, a start, the centres, and the gradients that come and go. */
const PARTS = / count$|^has (start|gradient|.*center)/;

interface Laid {
  sizes: Record<string, number>;
  switches?: Readonly<Record<string, number>>;
  workSize: number;
  record: () => void;
}

/** A kernel whose shared matrices lie in the uniform region, and the kernel that fills that. */
interface Split {
  main: Laid;
  region: Laid & { size: number };
  fields: readonly string[];
}

/**
 * The general program keeps every field in the lanes, since it cannot know which are shared. The specialised one of a
 * batch keeps the shared matrices in the uniform region.
 */
export class KernelPlan {
  readonly sizes: Record<string, number>;
  readonly workSize: number;
  /** The names of the switches that are on. Shapes that agree in this have one general program. */
  readonly family: string;
  private readonly switches: Laid['switches'];
  private readonly record: () => void;
  private readonly split?: Split;

  constructor(
    readonly shapeKey: string,
    shape: Shape,
    kernel: Kernel,
    /** A kernel that puts fields of its own in the uniform region needs a name of its own for the region's kernel. */
    private readonly regionName: string = 'uniform',
  ) {
    const { sizes, switches = {}, workSize, record } = lay(new Model(shape), kernel);
    [this.sizes, this.switches, this.workSize, this.record] = [sizes, switches, workSize, record];
    this.family = Object.keys(switches)
      .filter((name) => switches[name])
      .join('');
    if (isBatch(shape)) this.split = splitOffShared(shape, kernel);
  }

  readonly absent = (): string[] => Object.keys(this.sizes).filter((name) => !this.sizes[name] && PARTS.test(name));

  /** With `solo` lanes, a specialised program is a solo one, whose loops are yet to be spread. */
  build(precision: Precision, { specialised, unroll, movable, absent = [] }: Tuning, solo?: number): Program {
    const switches = { ...this.switches };
    for (const name of absent) switches[name] = 0;
    if (!specialised) return buildProgram({ precision, unroll, switches }, this.record);
    const { split } = this;
    const sizes = split ? { ...split.region.sizes, ...split.main.sizes } : this.sizes;
    return buildProgram({ precision, unroll, movable, solo, sizes }, split?.main.record ?? this.record);
  }

  uniformRegion<In, Out>(precision: Precision, inputs: Job<In, Out>['inputs']): UniformRegion<In, Out> | undefined {
    if (!this.split) return undefined;
    const { main, region, fields } = this.split;
    const { size, sizes, workSize, record } = region;
    const job = (data: Out): Job<In, Out> => ({
      kernel: this.regionName,
      shapeKey: this.shapeKey,
      precision,
      build: ({ specialised, unroll }) =>
        buildProgram({ precision, unroll, sizes: specialised ? sizes : undefined }, record),
      count: 1,
      inputs: Object.fromEntries(fields.map((field) => [field, inputs[field]])),
      outputs: { [UNIFORM_PORT]: { data, size, stride: size } },
      sizes,
      settings: {},
      workSize,
      cost: size,
    });
    return { size, workSize: main.workSize, job };
  }
}

function lay(model: Model, kernel: Kernel): Laid {
  const record = kernel(model);
  const { layout } = model;
  return { sizes: layout.sizes(), switches: layout.switches(), workSize: layout.workSize, record };
}

/** A single problem has no batched field, and nothing to gain from a second kernel. */
const isBatch = ({ strides }: Shape): boolean => PLAIN_FIELD_NAMES.some((field) => strides[field]);

function splitOffShared(shape: Shape, kernel: Kernel): Split | undefined {
  const uniform = new UniformLayout(shape);
  const main = lay(new Model(shape, uniform), kernel);
  const { fields } = uniform;
  if (fields.length === 0) return undefined;
  const region = {
    sizes: uniform.sizes(),
    workSize: uniform.layout.workSize,
    record: () => uniform.prepare(),
    size: uniform.size,
  };
  return { main, region, fields };
}
