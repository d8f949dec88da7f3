// The flags of `qpqc bench` and of `npm run bench`.

import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { ENGINE_NAMES, type EngineName } from '../problem/options.js';
import type { Precision } from '../problem/types.js';
import { messageOf } from './report.js';
import { parseShape, SHAPES, type Shape } from './workloads.js';

const PARTS = [
  'card',
  'recipe',
  'projection',
  'safety-filter',
  'portfolio',
  'warm',
  'backward',
  'sweep',
  'first-call',
] as const;

/** Time on a GPU is often rented or queued for. */
const CUDA_MINUTES = 7;

export interface Settings {
  argv: string[];
  /** Absent for every engine that runs. */
  engines?: EngineName[];
  shapes: readonly Shape[];
  precisions: Precision[];
  parts: readonly string[];
  batch?: number;
  /** How long the run may take, or Infinity. */
  minutes: number;
  quick: boolean;
  output?: string;
}

const listOf =
  <Item>(read: (text: string) => Item) =>
  (text: string): Item[] => {
    try {
      return [...new Set(text.split(',').map((item) => item.trim()))].map(read);
    } catch (error) {
      throw new InvalidArgumentError(messageOf(error));
    }
  };

function choices(flags: string, description: string, allowed: readonly string[]): Option {
  const known = (text: string): string => {
    if (allowed.includes(text)) return text;
    throw new Error(`expected some of ${allowed.join(', ')}, got ${JSON.stringify(text)}`);
  };
  return new Option(flags, `${description}: ${allowed.join(', ')}`).argParser(listOf(known));
}

function batchSize(text: string): number {
  const size = Number(text);
  if (Number.isSafeInteger(size) && size > 0) return size;
  throw new InvalidArgumentError('expected a whole number above 0');
}

function duration(text: string): number {
  if (Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('expected a number above 0');
}

/** The settings, or the exit status after the help or an error has been printed. */
export function readSettings(
  argv: string[],
  name: string,
  moreParts: string[] = [],
  onlyIfNamed: string[] = [],
): Settings | number {
  const parts = [...PARTS, ...moreParts];
  const command = new Command(name)
    .description('Times every engine that runs here on seeded batches, after verifying its answers.')
    .addOption(choices('--engines <list>', 'only these engines', ENGINE_NAMES))
    .option('--shapes <list>', 'variables x ellipsoids (default: 3x5,8x4,16x8,32x16)', listOf(parseShape))
    .addOption(choices('--precision <list>', 'only these precisions', ['float64', 'float32']))
    .addOption(choices('--parts <list>', 'only these parts', parts))
    .option('--batch <count>', 'instances a call (default: by shape and engine)', batchSize)
    .option(
      '--minutes <time>',
      `skip what would take longer (default: ${CUDA_MINUTES} if --engines names cuda)`,
      duration,
    )
    .option('--quick', 'for tuning: the recipe alone, each engine in one precision on one thread, in CPU time')
    .option('--output <file>', 'write the report as JSON')
    .addHelpText('after', `\nExamples:\n  ${name} --engines cuda,wasm --output report.json`)
    .addHelpText('after', `  ${name} --engines wasm --shapes 3x5,8x4 --quick`)
    .exitOverride();
  try {
    command.parse(argv, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    throw error;
  }
  const { engines, shapes = SHAPES, precision, batch, quick = false, output, ...given } = command.opts();
  const precisions = precision ?? ['float64', 'float32'];
  return {
    argv,
    engines,
    shapes,
    precisions,
    parts: given.parts ?? (quick ? ['recipe'] : parts.filter((part) => !onlyIfNamed.includes(part))),
    batch,
    minutes: given.minutes ?? (engines?.includes('cuda') ? CUDA_MINUTES : Infinity),
    quick,
    output,
  };
}
