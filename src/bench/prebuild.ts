// Builds the slow kernels side by side before anything is timed. One by one, they would take a sixth of the run.

import { LARGE_BATCH } from '../engines/native/figures.js';
import { solveAsync } from '../solve.js';
import { startersOf, type Case, type Starter } from './cases.js';
import { withCopiedConstraints } from './dense.js';
import { dataFor, optionsOf, type Entrants } from './entrants.js';
import type { Settings } from './settings.js';

async function buildFor({ make }: Case, { entrant, variants }: Starter): Promise<void> {
  const [problem, options] = [make(LARGE_BATCH), optionsOf(entrant)];
  const start = await solveAsync(dataFor(entrant, problem), options);
  if (variants.includes('warm start')) await solveAsync(dataFor(entrant, problem), { ...options, start });
  if (variants.includes('constraints copied')) {
    await solveAsync(dataFor(entrant, withCopiedConstraints(problem)), options);
  }
}

/** A failure is left for the row that meets it again, which reports it. */
export async function prebuild(cases: Case[], entrants: Entrants, settings: Settings): Promise<void> {
  const builds = cases.flatMap((next, k) =>
    startersOf(next, entrants, settings)
      .filter(
        ({ entrant: { engine, threads } }) =>
          (engine === 'native' && threads === 1) || (engine === 'webgpu' && k === 0),
      )
      .map((starter) => buildFor(next, starter)),
  );
  await Promise.allSettled(builds);
}
