// Runs a new solver on its first values, so that a caller's first step finds memory mapped and JavaScript optimised.

import type { FloatArray } from '../problem/types.js';
import type { Solver } from './solver.js';

/** V8 optimises a small function after about a thousand calls. A solve too slow for so many hardly notices whether it has. */
const [MOST_CALLS, MOST_MILLISECONDS] = [4000, 30];

/** Cold starts take other paths, in the kernel and around it. */
const COLD_EVERY = 8;

export function warmUp(solver: Solver): void {
  const restore = keepStart(solver);
  const values: Record<string, FloatArray> = {};
  for (const { name, stream } of solver.plan.inputs) values[name] = stream.data.slice();
  const end = performance.now() + MOST_MILLISECONDS;
  for (let call = 0; call === 0 || (call < MOST_CALLS && performance.now() < end); call++) {
    if (call % COLD_EVERY === 1) solver.reset(undefined);
    solver.solve(call % 3 === 2 ? undefined : values);
  }
  restore();
}

/** Returns what undoes the calls that are made meanwhile. */
function keepStart(solver: Solver): () => void {
  const { job, carried } = solver.plan;
  const kept = carried.map(({ input }) => job.inputs[input]!.data.slice());
  return () => {
    carried.forEach(({ input }, k) => {
      job.inputs[input]!.data.set(kept[k]);
      solver.startChanged(input);
    });
    solver.hasAnswer = false;
  };
}
