import { DeviceCopy } from './engines/cuda/device-copy.js';
import { mapOutputs } from './gradients/adjoint-job.js';
import {
  GRADIENT_RULES,
  gradientsOf,
  type FieldLabel,
  type GradientOptions,
  type Gradients,
} from './gradients/gradients.js';
import { solveBatch } from './methods/choose.js';
import { choosePrecision } from './methods/runners.js';
import { refuseExtraArguments } from './problem/arguments.js';
import { readLayout, type Batch } from './problem/batch.js';
import { outlineOf } from './problem/outline.js';
import { convexified } from './problem/convexify.js';
import { layoutOf } from './problem/layout.js';
import { checkRules, readOptions, type SolveOptions } from './problem/options.js';
import type { Result } from './problem/result.js';
import { smoothed } from './problem/smoothing.js';
import type { OutputGradients } from './problem/solution.js';
import type { Field, Problem, ProblemInput } from './problem/types.js';
import { resultOf } from './solve.js';

/** A solve whose gradients can still be asked for. */
export interface KeptSolve<P extends ProblemInput = Problem> {
  readonly result: Result;
  /** As the function `gradients`, for the problem and the result as they were when the solve ended. */
  gradients<Chosen extends FieldLabel = FieldLabel, Declared extends Gradients<P, Chosen> = Gradients<P, Chosen>>(
    outputs: OutputGradients<Field>,
    options?: Pick<GradientOptions<Chosen>, 'fields' | 'threads'>,
  ): Declared;
  /** Gives the GPU's memory back. `result` stays valid, and `gradients` then throws. */
  dispose(): void;
}

const forgotten = new FinalizationRegistry((deviceCopy: DeviceCopy) => deviceCopy.dispose());

/**
 * As `solve`, but it keeps the problem for its gradients. On the `cuda` engine the batched fields stay on the GPU, and
 * are not sent up a second time. All else is copied, so you may overwrite any array as soon as it returns. Node only.
 *
 * @throws RangeError if the fields would take more than half of the GPU's free memory.
 * @example
 * ```ts
 * const b = Float64Array.of(-4);
 * const kept = solveAndKeep({ objective: { a: [[2]], b }, bounds: { upper: [1] } });
 * b.fill(0);
 * kept.gradients({ objective: 1 }).bounds.upper.data[0]; // -2
 * kept.dispose();
 * ```
 */
export function solveAndKeep<P extends ProblemInput>(problem: P, options?: SolveOptions): KeptSolve<P> {
  refuseExtraArguments('solveAndKeep', arguments, 2);
  const checked = readOptions(options, 'sync');
  const layout = layoutOf(problem);
  const given = convexified(readLayout(layout), checked.convexify);
  const deviceCopy = new DeviceCopy(given.fields, given.count, choosePrecision(checked));
  try {
    const withCopy = { ...checked, deviceCopy };
    const result = resultOf(solveBatch(given, withCopy), given, checked);
    const [outline, batch, answer] = [
      outlineOf(problem),
      smoothed(copyRest(given, deviceCopy), checked),
      copyAnswer(result),
    ];
    const { fields, threads } = GRADIENT_RULES;
    let isDisposed = false;
    const gradients: KeptSolve<P>['gradients'] = (outputs, own) => {
      if (isDisposed) throw new Error('the kept solve has been disposed of: call gradients before dispose');
      const chosen = { ...checkRules<GradientOptions>(own, { fields, threads }), deviceCopy };
      return gradientsOf(outline, layout, batch, answer, outputs, chosen) as never;
    };
    // The method may outlive its object.
    forgotten.register(gradients, deviceCopy);
    const dispose = (): void => {
      isDisposed = true;
      deviceCopy.dispose();
    };
    return { result, gradients, dispose };
  } catch (error) {
    deviceCopy.dispose();
    throw error;
  }
}

/** The batch with a copy of each field that is not on the device. */
function copyRest(batch: Batch, deviceCopy: DeviceCopy): Batch {
  const fields = Object.entries(batch.fields).map(([name, stream]) => [
    name,
    deviceCopy.holds(name) ? stream : { ...stream, data: stream.data.slice() },
  ]);
  return { ...batch, fields: Object.fromEntries(fields) };
}

/** As much of a result as the adjoint reads. */
function copyAnswer({ x, multipliers, status, engine }: Result): Result {
  const copy = <Data extends { slice(): unknown }>({
    data,
    shape,
  }: {
    data: Data;
    shape: readonly number[];
  }): unknown => ({
    data: data.slice(),
    shape: [...shape],
  });
  return { ...mapOutputs({ x, multipliers }, copy), status: copy(status), engine } as Result;
}
