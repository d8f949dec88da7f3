import type { FieldName } from '../../problem/layout.js';
import { MULTIPLIER_KINDS, type MultiplierKind } from '../../problem/solution.js';

/** The outputs of a solve that a loss may depend on. */
export type OutputName = 'x' | 'objective' | 'dualObjective' | 'constraints' | `multipliers.${MultiplierKind}`;

export type InputPort = FieldName | 'status' | 'x' | `multipliers.${MultiplierKind}` | `gradient ${OutputName}`;
export type OutputPort = `gradient ${FieldName}`;

/** The value's own gradient needs no linear solve. These do. */
export const SOLVE_PORTS: readonly InputPort[] = [
  'gradient x',
  'gradient constraints',
  ...MULTIPLIER_KINDS.map((kind) => `gradient multipliers.${kind}` as const),
];
