// What a call costs in a control loop: one small problem after another, of one shape, with new numbers each time.

import { solve, type Problem, type Result } from 'qpqc/arrays';
import { native } from '../../src/engines/native/runner.js';
import { laneCount } from '../../src/kernel/c-style/vector-c.js';
import { SHAPES } from '../../src/kernel/wasm/opcodes.js';
import { timeInTurns, type Figure } from '../timing.js';
import {
  filled,
  instanceOf,
  mapFields,
  paperRecipe,
  parseShape,
  repeated,
  verify,
  type DenseField,
  type DenseProblem,
} from '../workloads.js';

type Engine = 'wasm' | 'native';

const STEPS = 64;
const SCHEDULE = { rounds: 15, turnMs: 25, warmMs: 600 } as const;

/** A call may take this many times as long as its arithmetic does. */
const MOST_CALL_OVER_KERNEL = 3.5;

/** One problem of the paper's recipe, whose cost's slope goes round a small circle. */
function drifting(shape: string): DenseProblem {
  const { objective, quadratic } = paperRecipe(parseShape(shape), 1);
  const n = objective.b.data.length;
  const slope = (k: number): number =>
    objective.b.data[k % n] + 0.1 * Math.sin((2 * Math.PI * Math.floor(k / n)) / STEPS + (k % n));
  const steps = repeated({ objective, quadratic }, STEPS);
  return { ...steps, objective: { ...steps.objective, b: filled([STEPS, n], slope) } };
}

type Nested = number | Nested[];

function nested({ data, shape: [length, ...inner] }: DenseField): Nested {
  if (length === undefined) return data[0];
  const size = data.length / length;
  return Array.from({ length }, (_, i) => nested({ data: data.subarray(i * size, (i + 1) * size), shape: inner }));
}

async function repeatedCalls(engine: Engine, lanes: number, shape: string): Promise<Figure[]> {
  const batch = drifting(shape);
  const steps = Array.from({ length: STEPS }, (_, i) => instanceOf(batch, i));
  const loopOver = (problems: Problem[], warm: boolean): { run: () => Result } => {
    let [next, last] = [0, solve(problems[STEPS - 1], { engine })];
    const run = (): Result => (last = solve(problems[next++ % STEPS], { engine, start: warm ? last : undefined }));
    for (const step of steps) verify(step, run());
    return { run };
  };
  // Side by side, problems take as long as one does alone, so a large batch shows the time of the arithmetic.
  const large = repeated(batch, 64 * STEPS);
  verify(large, solve(large, { engine, threads: 1 }));
  const { cold, warm, fromLists, kernel } = await timeInTurns(
    {
      cold: loopOver(steps, false),
      warm: loopOver(steps, true),
      fromLists: loopOver(
        steps.map((step) => mapFields(step, nested)),
        false,
      ),
      kernel: { count: (64 * STEPS) / lanes, run: () => solve(large, { engine, threads: 1 }) },
    },
    SCHEDULE,
  );
  const name = `${engine}, one ${shape} problem a call`;
  const overKernel = (form: string, time: number): Figure => ({
    figure: `${name}, ${form}, against its arithmetic`,
    value: time / kernel.median,
    unit: 'times',
    atMost: MOST_CALL_OVER_KERNEL,
    note: `${time.toFixed(1)} µs a call; ${kernel.median.toFixed(1)} µs for ${lanes} side by side in a large batch`,
  });
  return [
    overKernel('{ data, shape }', cold.median),
    overKernel('nested arrays', fromLists.median),
    {
      figure: `${name}, warm against cold`,
      value: warm.median / cold.median,
      unit: 'times',
      atMost: 1,
      note: `${warm.median.toFixed(1)} µs a call that starts from the last result`,
    },
  ];
}

export async function measure(): Promise<Figure[]> {
  const engines: [Engine, lanes: number][] = [['wasm', SHAPES.float64.lanes]];
  if ((await native.diagnose()).runs)
    engines.push(['native', laneCount(native.open().toolchain.instructions, 'float64')]);
  const figures: Figure[] = [];
  for (const [engine, lanes] of engines) {
    for (const shape of ['3x5', '8x4']) figures.push(...(await repeatedCalls(engine, lanes, shape)));
  }
  return figures;
}
