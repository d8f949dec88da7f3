import { solveBatch, solveBatchAsync } from '../methods/choose.js';
import type { Solved } from '../methods/fused.js';
import { isFault, type Block, type Input } from '../formats/input.js';
import type { SolvedBlock } from '../formats/results/writer.js';
import type { StartOf } from '../formats/start.js';
import type { Batch } from '../problem/batch.js';
import { convexified } from '../problem/convexify.js';
import { InputError } from '../problem/errors.js';
import type { Options } from '../problem/options.js';
import { emptySolution } from '../problem/solution.js';
import { statusCode } from '../problem/statuses.js';
import { startOfGroup } from './starts.js';

export interface Settings {
  options: Options;
  startOf?: StartOf;
}

/** Below about this many operations an iteration, a batch is solved before a worker thread would have started. */
const BRIEF_WORK = 2e5;

export async function solveBlock(
  block: Block,
  input: Input,
  { options, startOf }: Settings,
  onProgress: (done: number) => void,
): Promise<SolvedBlock & { engines: string[] }> {
  const solved: SolvedBlock & { engines: string[] } = { entries: block.entries, groups: [], engines: [] };
  let before = 0;
  for (const [group, batch] of block.batches.entries()) {
    // A turn of the event loop lets a signal through, also between many brief batches.
    if (group > 0) await new Promise(setImmediate);
    // A solved block may be kept, but its problems need not be.
    const extent = { ...batch, fields: undefined, structure: undefined };
    try {
      const start = startOfGroup(block, group, startOf);
      const shifted = convexified(batch, options.convexify);
      const { solution, engine } = await solveOne(shifted, { ...options, start }, (done) => onProgress(before + done));
      if (input.maximize) for (const values of [solution.objective, solution.dualObjective]) negate(values);
      solved.groups.push({ batch: extent, solution });
      solved.engines.push(engine);
      const nonconvex = solution.status.indexOf(statusCode('nonconvex'));
      if (nonconvex >= 0 && solved.convexify === undefined) {
        const { nameNonconvex, suggestConvexify } = await import('../formats/nonconvex.js');
        if (block.entries.length === 1 && batch.count === 1) solved.culprit = nameNonconvex(shifted, 0, input);
        solved.convexify = suggestConvexify(batch, nonconvex, options.convexify);
      }
    } catch (error) {
      // A shape that is too large for the engine spoils only its own lines.
      if (!input.lineByLine || !(error instanceof InputError) || error.message.startsWith('options')) throw error;
      solved.groups.push({
        batch: { ...extent, count: 0 },
        solution: emptySolution(batch, 0, options.precision ?? 'float64'),
      });
      solved.entries = solved.entries.map((entry) =>
        !isFault(entry) && entry.group === group ? { ...entry, error: error.message } : entry,
      );
    }
    before += batch.count;
  }
  return solved;
}

function solveOne(batch: Batch, options: Options, onProgress: (done: number) => void): Solved | Promise<Solved> {
  const { count, variables: n, quadratics, inequalities, equalities, coneRows = 0 } = batch;
  const factorRows = batch.structured ? batch.structure().factorRows.reduce((sum, rows) => sum + rows) : 0;
  const work = count * n * n * (n + quadratics + inequalities + equalities + coneRows + factorRows);
  const brief =
    work < BRIEF_WORK && (options.maxIterations ?? 0) <= 1000 && ['auto', 'wasm'].includes(options.engine ?? 'auto');
  return brief
    ? solveBatch(batch, options)
    : solveBatchAsync(batch, { ...options, onProgress: ({ done }) => onProgress(done) });
}

function negate(values: Float64Array | Float32Array): void {
  for (let i = 0; i < values.length; i++) values[i] = 0 - values[i];
}
