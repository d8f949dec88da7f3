import type { FieldLabel, GradientOptions, Gradients } from '../gradients/gradients.js';
import type { AsyncOptions, SolveOptions } from '../problem/options.js';
import type { Result } from '../problem/result.js';
import type { OutputGradients } from '../problem/solution.js';
import type { Field, FloatArray, Problem, ProblemInput } from '../problem/types.js';

export interface PrepareOptions extends SolveOptions {
  /** The fields that change between calls, such as `'objective.b'` or `'quadratic[1].c'`. */
  vary: readonly string[];
}

/** New numbers for some of the varying fields, by name. Flat typed arrays are taken without any allocation. */
export type PreparedValues = Readonly<Record<string, Field>>;

/** One problem or batch, compiled, whose varying fields take new numbers at each call. */
export interface PreparedSolver<P extends ProblemInput = Problem> {
  /** Each varying field's own flat array, in the solver's precision. Write into it and call `solve()` to save a copy. */
  readonly inputs: Readonly<Record<string, FloatArray>>;
  /** Starts from the last answer. Every call returns the same object, and writes its arrays again. */
  solve(values?: PreparedValues): Result;
  /** The same, while the event loop stays free. Leave the solver and its arrays alone until it ends. */
  solveAsync(values?: PreparedValues, options?: Pick<AsyncOptions, 'signal' | 'onProgress'>): Promise<Result>;
  /** Settles once all is compiled. Only `webgpu` is still at work when `prepare` returns. */
  ready(): Promise<void>;
  /** The next call starts cold: for all instances, or for those listed. */
  reset(instances?: ArrayLike<number>): void;
  /** As the function `gradients`, for the last call. Ask before you write into `inputs` again. */
  gradients<Chosen extends FieldLabel = FieldLabel>(
    outputs: OutputGradients<Field>,
    options?: Pick<GradientOptions<Chosen>, 'fields' | 'threads'>,
  ): Gradients<P, Chosen>;
  /** Gives back the threads and the GPU's memory. The last result stays valid, and any later call throws. */
  dispose(): void;
}
