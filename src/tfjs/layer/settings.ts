// A layer's arguments, checked and copied.

import { mismatch, readRecord } from '../../problem/errors.js';
import { checkRules, oneOf, OPTION_RULES, readOptions } from '../../problem/options.js';
import { checkNaming, readInputs, readLearned, tabulate, type FieldTable, type Patterns } from './fields.js';
import { SOLVER, type LayerKind } from './kinds.js';
import { readOutputs } from './outputs.js';
import type { LayerOutput, OnFailure, SolverOptions } from './types.js';
import { checkLearnable } from './weights.js';

export interface Settings {
  kind: LayerKind;
  constants: FieldTable;
  patterns: Patterns;
  inputs: string[];
  learn: string[];
  outputs: LayerOutput[];
  onFailure: OnFailure;
  solver: SolverOptions;
}

const OWN_KEYS = ['inputs', 'learn', 'outputs', 'onFailure', 'solver'];
const LAYER_KEYS = [
  'inputShape',
  'batchInputShape',
  'batchSize',
  'dtype',
  'name',
  'trainable',
  'weights',
  'inputDType',
];
const SOLVER_RULES = Object.fromEntries(
  Object.entries(OPTION_RULES).filter(([key]) => !['start', 'signal', 'onProgress'].includes(key)),
);

export const argumentKeys = ({ argument }: LayerKind): string[] => [argument, ...OWN_KEYS, ...LAYER_KEYS];

export function readSettings(given: unknown, kind: LayerKind): Settings {
  const args = readRecord(given, kind.maker, argumentKeys(kind));
  const inputs = readInputs(args.inputs, kind);
  if (inputs.length === 0 && kind === SOLVER) {
    throw mismatch('inputs', "at least one field that comes with each sample, such as 'objective.b'", 'none');
  }
  if (inputs.length === 0 && args.constraints === undefined) {
    throw mismatch(kind.maker, '`constraints` or `inputs`', 'neither');
  }
  const { onFailure = 'warn' } = checkRules<{ onFailure?: OnFailure }>(
    { onFailure: args.onFailure },
    { onFailure: oneOf('warn', 'throw', 'ignore') },
    kind.maker,
  );
  const options = Object.entries({ ...checkRules<SolverOptions>(args.solver, SOLVER_RULES, 'solver') });
  const solver: SolverOptions = Object.fromEntries(options.filter(([, value]) => value !== undefined));
  readOptions(solver, 'sync');
  const outputs = readOutputs(args.outputs);
  if (solver.method === 'paper' && outputs.includes('violations')) {
    throw mismatch('outputs', "x, objective or status with method 'paper'", 'violations');
  }
  const { constants, patterns } = tabulate(args[kind.argument] ?? {}, kind, inputs);
  checkNaming(inputs, constants);
  for (const label of inputs) constants.delete(label);
  const learn = readLearned(args.learn, constants, kind);
  for (const label of learn) checkLearnable(label, constants.get(label)!);
  return { kind, constants, patterns, inputs, learn, outputs, onFailure, solver };
}
