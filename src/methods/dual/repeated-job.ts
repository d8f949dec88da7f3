// The dual method for a batch that is solved again and again, each time from its last answer.

import type { Job, Tuning } from '../../kernel/job.js';
import type { Program } from '../../kernel/program.js';
import { spreadLoops } from '../../kernel/solo/spread.js';
import { KernelPlan } from '../../model/plan.js';
import { isShared, type Shape } from '../../model/shape.js';
import type { FieldName, Sizes } from '../../problem/layout.js';
import { SOFT_FIELDS } from '../../problem/parts.js';
import { floatArray } from '../../problem/solution.js';
import type { FloatArray } from '../../problem/types.js';
import { shapeFor } from './job.js';
import { dualKernel } from './kernel.js';
import { shortcutFor } from './shortcuts/choose.js';
import { capacityOf, type Coupled } from './shortcuts/coupled.js';
import { KEPT_SET_PORTS, KeptSet, keptSetLength } from './shortcuts/kept-set.js';

const MATRICES: readonly FieldName[] = ['objective.a', 'inequality.a', 'equality.a'];

/** A loop this short is quicker as straight code than spread. */
const SOLO_UNROLL = 8;

/** `job` is the method's own, with a start. If the new one has `KEPT_SET_PORTS`, both are one array. */
export function repeatedJob(job: Job, problem: Sizes, varying: ReadonlySet<FieldName>): Job {
  const { precision, count } = job;
  const shape = shapeFor(problem, job.inputs);
  const keepsSet = canKeepWorkingSet(shape, varying);
  const isSolo = count === 1;
  if (!keepsSet && !isSolo) return job;

  const [inputs, outputs, strides] = [{ ...job.inputs }, { ...job.outputs }, { ...shape.strides }];
  if (keepsSet) {
    const { input, output } = KEPT_SET_PORTS;
    const size = (strides[input] = strides[output] = keptSetLength(capacityOf(shape)));
    inputs[input] = outputs[output] = { data: floatArray(precision, count * size), size, stride: size };
  }
  const remember = keepsSet ? (coupled: Coupled): KeptSet => new KeptSet(coupled) : undefined;
  const shapeKey = `${job.shapeKey}${keepsSet ? '-kept' : ''}${isSolo ? '-solo' : ''}`;
  const plan = new KernelPlan(shapeKey, { ...shape, strides }, (model) => dualKernel(model, remember), 'uniformSolve');
  const build = (tuning: Tuning): Program => {
    if (!isSolo || !tuning.specialised || !tuning.soloBytes) return plan.build(precision, tuning);
    const solo = tuning.soloBytes / (precision === 'float64' ? 8 : 4);
    return spreadLoops(plan.build(precision, { ...tuning, unroll: SOLO_UNROLL }, solo));
  };
  const { sizes, workSize, absent } = plan;
  const uniform = plan.uniformRegion<FloatArray, FloatArray | Int32Array>(precision, inputs);
  // General programs are cached by this name, and one that has the working set's ports serves no other job.
  const kernel = keepsSet ? `${job.kernel}kept` : job.kernel;
  return { ...job, kernel, shapeKey, build, absent, inputs, outputs, sizes, workSize, uniform };
}

/** The factor belongs to the table of couplings, and to the stiffnesses on its diagonal. */
const canKeepWorkingSet = (shape: Shape, varying: ReadonlySet<FieldName>): boolean =>
  shortcutFor(shape) === 'coupled' &&
  MATRICES.every((field) => isShared(shape, field)) &&
  ![...MATRICES, ...SOFT_FIELDS].some((field) => varying.has(field));
