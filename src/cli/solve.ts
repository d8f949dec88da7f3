// `qpqc solve`: reads a file block by block, solves each block, and writes its answers.

import { detectFormat, formatOfName, type InputFormat } from '../formats/detect.js';
import { isFault, type Block, type Input, type Shard } from '../formats/input.js';
import { readInput } from '../formats/read.js';
import { createWriter, OUTPUT_FORMATS, type OutputFormat } from '../formats/results/choose.js';
import { writeTexts, type SolvedBlock } from '../formats/results/writer.js';
import { Source } from '../formats/source.js';
import { readOptions, type SolveOptions } from '../problem/options.js';
import { showCount } from './columns.js';
import { cleanUps, complain, endOnSignals, EXIT } from './exit.js';
import { locate, naming } from './naming.js';
import { openOutput, standardOutput } from './output.js';
import { ProgressBar } from './progress.js';
import { solveBlock, type Settings } from './solve-block.js';
import { Summary, traceTables } from './summary.js';

export interface SolveFlags extends Omit<SolveOptions, 'start'> {
  output?: string;
  format?: OutputFormat;
  inputFormat?: InputFormat;
  shard?: Shard;
  start?: string;
  quiet?: boolean;
}

/** Of bad lines, and of warnings. */
const MOST_MESSAGES = 20;

/** Returns the exit status. */
export function solveFile(path: string, flags: SolveFlags): Promise<number> {
  return naming(path, () => run(path, flags));
}

async function run(path: string, flags: SolveFlags): Promise<number> {
  const { output: outputPath = '-', format: namedFormat, inputFormat, shard, start, quiet, ...options } = flags;
  const started = performance.now();
  const elapsedSeconds = (): number => (performance.now() - started) / 1000;
  const settings: Settings = { options: readOptions(options, 'async') };
  const format = namedFormat ?? formatOfOutput(outputPath);
  checkFormat(format, outputPath, options.trace);
  if (start !== undefined)
    settings.startOf = await naming(start, async () => (await import('../formats/start.js')).readStartFile(start));

  const source = await Source.open(path);
  const kind = inputFormat ?? (await detectFormat(path, source));
  let warnings = 0;
  const warn = (message: string, line: number): void => {
    if (!quiet && warnings++ < MOST_MESSAGES) complain(`${locate(path, line)}: warning: ${message}`);
  };
  // A handler would have to wait until a whole text is parsed. So that comes first, while there is nothing to clean
  // up and a signal ends the process by itself.
  const parsed = kind === 'jsonl' || kind === 'npz' ? undefined : await readInput(source, kind, { shard, warn });
  endOnSignals();
  const output = await openOutput(outputPath, path);
  const input = parsed ?? (await readInput(source, kind, { shard, warn }));
  const writer = format && (await createWriter(format, input, output.write));
  const print = quiet || (format && !output.toFile) ? undefined : standardOutput();

  // Results that scroll by on the terminal show the progress themselves.
  const scrolling = process.stdout.isTTY && (print ? options.trace : format && !output.toFile);
  const bar =
    process.stderr.isTTY && !quiet && !scrolling ? new ProgressBar(process.stderr, elapsedSeconds) : undefined;
  cleanUps.add(() => bar?.clear());

  if (options.engine === 'tensor') (await import('./tensorflow.js')).loadBinding();
  const summary = new Summary();
  for await (const block of solveBlocks(input, settings, bar)) {
    reportFaults(block, path, summary.errors, bar);
    summary.add(block, block.engines);
    await writer?.add(block);
    if (options.trace && print) await writeTexts(traceTables(block, input.batched), print);
  }
  const { counts, errors, engines, instances } = summary;
  await writer?.finish({ counts, errors, engines });
  await output.commit();
  bar?.clear();
  if (errors > MOST_MESSAGES) complain(`${locate(path)}: ${showCount(errors - MOST_MESSAGES)} more lines are bad`);
  if (summary.remark && !quiet) complain(`${locate(path)}: ${summary.remark}`);
  await print?.(summary.describe(elapsedSeconds(), input.names, output.toFile));
  if (errors > 0) return EXIT.wrong;
  return counts.solved === instances ? EXIT.solved : EXIT.unsolved;
}

function formatOfOutput(path: string): OutputFormat | undefined {
  const format = formatOfName(path, OUTPUT_FORMATS);
  if (format || path === '-') return format;
  throw new Error(`cannot tell a format from the name ${path}; give --format, one of ${OUTPUT_FORMATS.join(', ')}`);
}

function checkFormat(format: OutputFormat | undefined, outputPath: string, trace: boolean | undefined): void {
  if (format === 'npz' && outputPath === '-' && process.stdout.isTTY) {
    throw new Error('an .npz file is not for a terminal; give --output FILE');
  }
  if (trace && (format === 'csv' || format === 'npz') && outputPath === '-') {
    throw new Error(`--trace has no place in ${format}; use --format json or jsonl`);
  }
}

/** Reads the next block while the engine's threads work on this one. */
async function* solveBlocks(
  input: Input,
  settings: Settings,
  bar?: ProgressBar,
): AsyncGenerator<SolvedBlock & { engines: string[] }> {
  const blocks = (async function* (): AsyncGenerator<Block> {
    yield* input.blocks;
  })();
  let [done, fraction] = [0, 0];
  for (let next = await blocks.next(); !next.done;) {
    const block = next.value;
    const size = block.batches.reduce((sum, { count }) => sum + count, 0);
    const report = (own: number): void =>
      bar?.update(done + own, block.fraction && fraction + ((block.fraction - fraction) * own) / (size || 1));
    const solving = solveBlock(block, input, settings, report);
    const reading = blocks.next();
    // A fault further on is reported only after this block has been written.
    reading.catch(() => {});
    yield await solving;
    report(size);
    [done, fraction] = [done + size, block.fraction ?? 0];
    next = await reading;
  }
}

function reportFaults({ entries }: SolvedBlock, path: string, reported: number, bar?: ProgressBar): void {
  for (const { line, error } of entries.filter(isFault).slice(0, Math.max(0, MOST_MESSAGES - reported))) {
    bar?.clear();
    complain(`${locate(path, line)}: ${error}`);
  }
}
