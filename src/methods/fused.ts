// From a checked batch to its solution, by the method and on the engine that the options ask for.

import { quickEngine } from '../engines/auto.js';
import type { JobRunner } from '../engines/runner.js';
import type { Job } from '../kernel/job.js';
import type { Batch } from '../problem/batch.js';
import { InputError } from '../problem/errors.js';
import type { EngineName, FusedMethod, MethodName, Options } from '../problem/options.js';
import { emptySolution, type Solution } from '../problem/solution.js';
import { readStart, type WarmStart } from '../problem/start.js';
import type { Handover } from './handover/handover.js';
import { interior } from './interior/access.js';
import { methodJob } from './job.js';
import { methodFor } from './preference.js';
import { checkWorkSize, choosePrecision, chooseRunner } from './runners.js';

export interface Solved {
  solution: Solution;
  engine: EngineName;
  method: MethodName;
}

interface Prepared {
  job: Job;
  runner: JobRunner;
  solution: Solution;
}

export function solveFused(batch: Batch, options: Options): Solved {
  const method = methodFor(batch, options);
  const { job, runner, solution } = prepare(batch, method, options, readStart(options.start, batch));
  runner.run(job, options);
  const handover = interior.parts?.handOver(batch, options, method, solution);
  if (handover) for (const next of prepareEach(handover, options, job)) next.runner.run(next.job, next.options);
  return { solution, engine: runner.name, method };
}

export async function solveFusedAsync(batch: Batch, options: Options): Promise<Solved> {
  const method = methodFor(batch, options);
  const { job, runner, solution } = prepare(batch, method, options, readStart(options.start, batch));
  await runner.runAsync(job, options);
  const handover = interior.parts?.handOver(batch, options, method, solution);
  if (handover)
    for (const next of prepareEach(handover, options, job)) await next.runner.runAsync(next.job, next.options);
  return { solution, engine: runner.name, method };
}

function prepare(batch: Batch, method: FusedMethod, options: Options, start: WarmStart | undefined): Prepared {
  const precision = choosePrecision(options);
  const allocate = (workSize: number): Solution => {
    checkWorkSize(options, precision, workSize);
    return emptySolution(batch, batch.count, precision);
  };
  const { job, outputs } = methodJob(batch, method, options, precision, start, allocate);
  return { job, runner: chooseRunner(options, job), solution: outputs };
}

/** Each job must have run before the next is asked for. */
function* prepareEach(
  handover: Handover,
  given: Options,
  { precision }: Job,
): Generator<Prepared & { options: Options }> {
  for (let request = handover.next(); !request.done;) {
    const { batch, method, start, isWhole, maxIterations = given.maxIterations } = request.value;
    const options = {
      ...given,
      precision,
      maxIterations,
      onProgress: undefined,
      engine: isWhole ? given.engine : quickEngine(),
    };
    let prepared: Prepared | undefined;
    try {
      prepared = prepare(batch, method, options, start);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
    if (prepared) yield { ...prepared, options };
    request = handover.next(prepared?.solution);
  }
}
