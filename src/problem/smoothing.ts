// The options `smoothing` and `gradientSmoothing`, on their way from a solve to its gradients.

import type { Batch } from './batch.js';
import type { Options } from './options.js';
import type { Result } from './result.js';

export type Smoothing = Pick<Options, 'smoothing' | 'gradientSmoothing'>;

/** The options of each result and of each answer from it, by its `x`. */
export const smoothingOf = new WeakMap<object, Smoothing>();

export const isSmoothed = ({ smoothing, gradientSmoothing }: Smoothing): boolean => !!(smoothing || gradientSmoothing);

/** The batch as the adjoint takes it. */
export const smoothed = <Data>(batch: Batch<Data>, options: Smoothing): Batch<Data> =>
  isSmoothed(options)
    ? { ...batch, smoothing: options.smoothing, gradientSmoothing: options.gradientSmoothing }
    : batch;

export function rememberSmoothing(result: Result, { smoothing, gradientSmoothing }: Smoothing): void {
  const [own, { at }] = [{ smoothing, gradientSmoothing }, result];
  if (!isSmoothed(own)) return;
  const remember = <Given extends { x: object }>(given: Given): Given => (smoothingOf.set(given.x, own), given);
  remember(result).at = (i) => remember(at(i));
}
