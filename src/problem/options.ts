import { describe, mismatch, readRecord } from './errors.js';
import type { Field, Multipliers, Precision } from './types.js';

export const ENGINE_NAMES = ['wasm', 'native', 'cuda', 'webgpu', 'tensor'] as const;

export type EngineName = (typeof ENGINE_NAMES)[number];

export type MethodName = 'dual' | 'interior' | 'paper';

/** Where to start: an earlier result, or multipliers and perhaps a point. A kind that is left out starts at zero. */
export interface Start<F = Field> {
  multipliers: Partial<Multipliers<F>> | F;
  x?: F;
}

export interface Progress {
  /** Instances finished so far. */
  done: number;
  total: number;
}

export interface SolveOptions<F = Field> {
  /** `'auto'` by default. If the engine is unavailable, the error names what is missing. */
  engine?: EngineName | 'auto';
  /** The arithmetic, not only the storage. float64 by default, wherever the engine has it. */
  precision?: Precision;
  /** On the relative residual: 1e-9; 1e-6 if any field came as float32; 1e-5 in float32 arithmetic. */
  tolerance?: number;
  /** 100 by default. */
  maxIterations?: number;
  /** An instance that was not solved in an earlier result starts cold. With `x` alone the multipliers start at zero. */
  start?: Start<F> | { multipliers?: undefined; x: F };
  /** The most threads to use. By default one a core, or fewer for a small batch. */
  threads?: number;
  /**
   * `'default'` chooses `'dual'` or `'interior'` by shapes and structure, and hands an unfinished instance to the other.
   * `'paper'` is de Leeuw's iteration exactly. `tolerance` is then the paper's eps, 1e-10 by default.
   */
  method?: 'default' | MethodName;
  /**
   * A matrix whose least eigenvalue is above -convexify times its largest entry gets the least shift of its diagonal
   * that makes it convex. The answer is that of the shifted problem. 0, the default, shifts nothing.
   */
  convexify?: number;
  /**
   * Adds -smoothing times the logarithmic barrier of every hard inequality, quadratic, bound and cone to the cost. x is
   * then strictly inside, and smooth in the data. `objective` leaves the barrier out. 0, the default, adds nothing.
   */
  smoothing?: number;
  /** The answer is exact, and only its gradient is that of the problem with this `smoothing`. */
  gradientSmoothing?: number;
  /** With `method: 'paper'`: keep each instance's table of iterations, as `at(i).trace`. */
  trace?: boolean;
  /** With `method: 'paper'`: how the dual function is differentiated. `'analytic'` by default. */
  derivatives?: 'analytic' | 'numeric';
}

export interface AsyncOptions<F = Field> extends SolveOptions<F> {
  /** Aborting rejects the promise with the signal's reason. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

/** Options that have been checked. `start` is checked later, against the problem. */
export type Options = AsyncOptions<unknown>;

export interface Rule {
  expected: string;
  accepts: (value: unknown) => boolean;
}

export const oneOf = (...choices: readonly unknown[]): Rule => ({
  expected: `one of ${choices.map((choice) => JSON.stringify(choice)).join(', ')}`,
  accepts: (value) => choices.includes(value),
});

const wholeNumber = (least: number, most: number): Rule => ({
  expected: `a whole number from ${least} to ${most}`,
  accepts: (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
});

const NOT_NEGATIVE: Rule = {
  expected: 'a finite number, 0 or above',
  accepts: (value) => Number.isFinite(value) && (value as number) >= 0,
};

export const OPTION_RULES: Record<keyof Options, Rule> = {
  engine: oneOf('auto', ...ENGINE_NAMES),
  precision: oneOf('float64', 'float32'),
  tolerance: {
    expected: 'a number above 0 and below 1',
    accepts: (value) => typeof value === 'number' && value > 0 && value < 1,
  },
  maxIterations: wholeNumber(1, 1_000_000),
  start: { expected: 'an earlier result or { multipliers?, x? }', accepts: (value) => typeof value === 'object' },
  threads: wholeNumber(1, 1024),
  method: oneOf('default', 'dual', 'interior', 'paper'),
  convexify: NOT_NEGATIVE,
  smoothing: NOT_NEGATIVE,
  gradientSmoothing: NOT_NEGATIVE,
  trace: oneOf(true, false),
  derivatives: oneOf('analytic', 'numeric'),
  signal: { expected: 'an AbortSignal', accepts: (value) => typeof (value as AbortSignal)?.aborted === 'boolean' },
  onProgress: { expected: 'a function', accepts: (value) => typeof value === 'function' },
};

/** The methods that run as one kernel. */
export type FusedMethod = 'dual' | 'interior';

export const DEFAULT_MAX_ITERATIONS = 100;

export function defaultTolerance(precision: Precision, anyFloat32: boolean): number {
  if (precision === 'float32') return 1e-5;
  return anyFloat32 ? 1e-6 : 1e-9;
}

/** When the default method stops, with the defaults filled in. */
export function stoppingRules(
  options: Options,
  precision: Precision,
  anyFloat32: boolean,
): { tolerance: number; maxIterations: number } {
  return {
    tolerance: options.tolerance ?? defaultTolerance(precision, anyFloat32),
    maxIterations: options.maxIterations ?? DEFAULT_MAX_ITERATIONS,
  };
}

/** Checks an object of options against a rule for each key. */
export function checkRules<Checked>(
  options: unknown,
  rules: Record<string, Rule>,
  name: string = 'options',
  keys: readonly string[] = Object.keys(rules),
): Checked {
  if (options === undefined) return {} as Checked;
  const given = readRecord(options, name, keys);
  for (const key in given) {
    const value = given[key];
    if (value === undefined || rules[key].accepts(value)) continue;
    throw mismatch(`${name}.${key}`, rules[key].expected, describe(value));
  }
  return given as Checked;
}

const OPTION_KEYS = Object.keys(OPTION_RULES);

export function readOptions(options: unknown, call: 'sync' | 'async'): Options {
  const checked = checkRules<Options>(options, OPTION_RULES, 'options', OPTION_KEYS);
  if (call === 'sync' && (checked.signal || checked.onProgress)) {
    const key = checked.signal ? 'signal' : 'onProgress';
    throw mismatch(`options.${key}`, 'a call of solveAsync', 'a synchronous call');
  }
  if (checked.method !== 'paper' && (checked.trace || checked.derivatives === 'numeric')) {
    const got = `the ${checked.method ?? 'default'} method`;
    throw mismatch(`options.${checked.trace ? 'trace' : 'derivatives'}`, "method 'paper'", got);
  }
  checkSmoothing(checked);
  return checked;
}

/** Only the interior method has a barrier. An exact answer may come from either fused method. */
export function checkSmoothing({ smoothing, gradientSmoothing, method, engine }: Options): void {
  if (!smoothing && !gradientSmoothing) return;
  const refuse = (expected: string, got: string): never => {
    throw mismatch(`options.${smoothing ? 'smoothing' : 'gradientSmoothing'}`, expected, got);
  };
  if (smoothing && gradientSmoothing) refuse('this or gradientSmoothing', 'both');
  if (engine === 'tensor') refuse('the wasm, native, cuda or webgpu engine', 'the tensor engine');
  if (method === 'paper' || (smoothing && method === 'dual'))
    refuse('the default or the interior method', `the ${method} method`);
}
