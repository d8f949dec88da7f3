import { mismatch } from '../problem/errors.js';
import { checkRules, checkSmoothing, oneOf, OPTION_RULES, type Rule, type SolveOptions } from '../problem/options.js';
import { checkName } from './names.js';

export interface ExportOptions extends Pick<
  SolveOptions,
  'precision' | 'tolerance' | 'maxIterations' | 'convexify' | 'smoothing' | 'gradientSmoothing'
> {
  /** The fields that each call gives, such as `'objective.b'` or `'quadratic[1].c'`. All others are built in. */
  vary: readonly string[];
  /** A C identifier, which names the files and starts each public name. `'solver'` by default. */
  name?: string;
  /** `'default'` chooses as `solve` does. If that is the dual method, the interior one is there to finish its work. */
  method?: 'default' | 'dual' | 'interior';
}

const RULES: Record<keyof ExportOptions, Rule> = {
  vary: {
    expected: "a list of one or more field names, such as ['objective.b']",
    accepts: (value) => Array.isArray(value) && value.length > 0,
  },
  name: { expected: 'a C identifier', accepts: (value) => typeof value === 'string' },
  method: oneOf('default', 'dual', 'interior'),
  precision: OPTION_RULES.precision,
  tolerance: OPTION_RULES.tolerance,
  maxIterations: OPTION_RULES.maxIterations,
  convexify: OPTION_RULES.convexify,
  smoothing: OPTION_RULES.smoothing,
  gradientSmoothing: OPTION_RULES.gradientSmoothing,
};

export function readExportOptions(options: unknown): ExportOptions & { name: string } {
  const { name = 'solver', ...checked } = checkRules<ExportOptions>(options, RULES);
  if (!checked.vary) throw mismatch('options.vary', RULES.vary.expected, 'nothing');
  checkName(name);
  checkSmoothing(checked);
  return { ...checked, name };
}
