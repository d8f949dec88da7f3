#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { INPUT_FORMATS } from '../formats/detect.js';
import type { Shard } from '../formats/input.js';
import { OUTPUT_FORMATS } from '../formats/results/choose.js';
import { printable } from '../formats/text.js';
import { ENGINE_NAMES } from '../problem/options.js';
import { EXIT, fail } from './exit.js';
import type { ExportFlags } from './export.js';
import type { SolveFlags } from './solve.js';

const EXAMPLES = `
Examples:
  qpqc solve model.mps                        one problem, with its answer by variable name
  qpqc solve batch.npz --output answers.npz   a batch from NumPy, and back
  qpqc solve many.jsonl.gz --format jsonl     an answer a line, in the order of the input
  qpqc solve many.jsonl --shard 3/8 --engine wasm --output part-3.jsonl
  qpqc solve problem.json --method paper --trace
  echo '{"objective":{"a":[[2]],"b":[-4]}}' | qpqc solve -
  qpqc export problem.json --vary objective.b --output solver

Exit status: 0 when all instances are solved, 1 when any is not, 2 for a bad file or call.`;

function toNumber(text: string): number {
  if (text.trim() === '' || Number.isNaN(Number(text))) throw new InvalidArgumentError('Expected a number.');
  return Number(text);
}

function toShard(text: string): Shard {
  const [part, parts] = /^(\d{1,15})\/(\d{1,15})$/.exec(text)?.slice(1).map(Number) ?? [0, 0];
  if (part < 1 || part > parts) throw new InvalidArgumentError('Expected K/N with K from 1 to N, such as 3/8.');
  return { part, parts };
}

/** The flag may be repeated. */
const toNames = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(',').map((name) => name.trim()),
];

const choice = (flags: string, description: string, choices: readonly string[]): Option =>
  new Option(flags, description).choices(choices);

const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

const program = new Command('qpqc')
  .description('Solves small convex quadratic programs with quadratic constraints, one or millions at a time.')
  .version(version, '-V, --version', 'print the version')
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({
    outputError: (text, write) =>
      write(
        `qpqc: ${printable(
          text
            .replace(/^error: /, '')
            .trim()
            .replaceAll('\n', ' '),
        )}\n`,
      ),
  })
  .addHelpText('after', EXAMPLES);

program
  .command('solve')
  .description('solve the problems in a file')
  .argument('<file>', '.json, .jsonl, .npz, .mps, .qps, .lp or .cbf, each also as .gz; - is standard input')
  .option('-o, --output <file>', 'write the results there, in the format that its extension names')
  .addOption(choice('-f, --format <format>', 'write the results in this format instead of a summary', OUTPUT_FORMATS))
  .addOption(choice('--input-format <format>', 'for when neither the name nor the content shows it', INPUT_FORMATS))
  .option('--shard <K/N>', 'solve only part K of N, counted from 1', toShard)
  .addOption(choice('--engine <engine>', 'auto by default; see qpqc doctor', ['auto', ...ENGINE_NAMES]))
  .addOption(
    choice('--precision <precision>', 'the arithmetic; float64 wherever the engine has it', ['float64', 'float32']),
  )
  .option('--tolerance <number>', 'on the relative residual; 1e-9 for float64 data and arithmetic', toNumber)
  .option('--max-iterations <count>', '100 by default', toNumber)
  .option('--threads <count>', 'the most to use; all cores by default', toNumber)
  .option('--start <file>', 'start from the results of an earlier run')
  .addOption(
    choice('--method <method>', "default chooses between dual and interior; paper is de Leeuw's iteration exactly", [
      'default',
      'dual',
      'interior',
      'paper',
    ]),
  )
  .option(
    '--convexify <share>',
    'shift a matrix whose least eigenvalue is above -share times its largest entry',
    toNumber,
  )
  .option('--smoothing <weight>', 'add that many times the logarithmic barrier of the hard constraints', toNumber)
  .option('--trace', 'with --method paper: show the table of iterations')
  .addOption(choice('--derivatives <kind>', 'with --method paper: analytic by default', ['analytic', 'numeric']))
  .option('-q, --quiet', 'no summary, progress bar or warnings')
  .addHelpText('after', EXAMPLES)
  .action(async (file: string, flags: SolveFlags) => {
    process.exitCode = await (await import('./solve.js')).solveFile(file, flags);
  });

program
  .command('export')
  .description('write a solver for the problem in a file, as C with a Python module')
  .argument('<file>', 'one problem, in any format of qpqc solve but .jsonl; - is standard input')
  .requiredOption('--vary <fields>', 'the fields that each call gives, such as objective.b,inequality.b', toNames)
  .requiredOption('-o, --output <folder>', 'write NAME.h, NAME.c, example.c, CMakeLists.txt and NAME.py there')
  .option('--name <name>', 'a C identifier; solver by default')
  .addOption(choice('--precision <precision>', 'the arithmetic; float64 by default', ['float64', 'float32']))
  .addOption(choice('--method <method>', 'by default the one that solve tries first', ['default', 'dual', 'interior']))
  .option('--tolerance <number>', 'the default of each call; 1e-9 for float64 data and arithmetic', toNumber)
  .option('--max-iterations <count>', 'the default of each call; 100 unless given', toNumber)
  .option('--convexify <share>', 'shift the nearly convex matrices, none of which may vary', toNumber)
  .option('--smoothing <weight>', 'add that many times the logarithmic barrier of the hard constraints', toNumber)
  .option('--gradient-smoothing <weight>', 'keep the answer exact, and smooth only its gradient', toNumber)
  .addOption(choice('--input-format <format>', 'for when neither the name nor the content shows it', INPUT_FORMATS))
  .option('-q, --quiet', 'no summary or warnings')
  .action(async (file: string, flags: ExportFlags) => (await import('./export.js')).exportFile(file, flags));

program
  .command('doctor')
  .description('list the engines that run here, and what the others need')
  .action(async () => (await import('./doctor.js')).printDiagnosis());

program
  .command('bench')
  .description('time the engines on this machine (see qpqc bench --help)')
  .helpOption(false)
  .allowUnknownOption()
  .argument('[flags...]')
  .action(async (flags: string[]) => {
    process.exitCode = await (await import('../bench/command.js')).runBench(flags);
  });

process.on('uncaughtException', fail);
program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) process.exitCode = error.exitCode && EXIT.wrong;
  else fail(error);
});
