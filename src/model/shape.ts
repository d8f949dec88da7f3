import type { Strides } from '../kernel/language.js';
import type { Stream } from '../problem/batch.js';
import type { Sizes } from '../problem/layout.js';

/** All that a kernel's layout depends on: the problem's sizes, and which ports the job has and shares. */
export interface Shape extends Sizes {
  strides: Strides;
}

/** `ports` names every port that the kernel knows, with undefined for those that the job lacks. */
export function shapeOf(sizes: Sizes, ports: Record<string, Stream<unknown> | undefined>): Shape {
  const { variables, quadratics, inequalities, equalities } = sizes;
  const strides = Object.fromEntries(Object.entries(ports).map(([name, stream]) => [name, stream?.stride]));
  return { variables, quadratics, inequalities, equalities, strides };
}

export const hasPort = ({ strides }: Shape, port: string): boolean => strides[port] !== undefined;

/** An absent field is the same for every instance too. */
export const isShared = ({ strides }: Shape, port: string): boolean => !strides[port];
