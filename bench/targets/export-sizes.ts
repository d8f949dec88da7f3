// What an exported solver takes of a microcontroller: a Cortex-M4 in float32, and a Cortex-M7 in float64.

import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { exportSolver, frictionCone, type ExportOptions, type ProblemInput } from 'qpqc/arrays';
import { inScratchFolder } from '../cli-runs.js';
import type { Figure } from '../timing.js';
import { portfolio, safetyFilter } from '../workloads.js';

const COMPILER = 'arm-none-eabi-gcc';

const PROCESSORS = {
  float32: ['-mcpu=cortex-m4', '-mfpu=fpv4-sp-d16'],
  float64: ['-mcpu=cortex-m7', '-mfpu=fpv5-d16'],
};

const feet = [0, 1, 2, 3];

const PROBLEMS: Record<string, [ProblemInput, ExportOptions]> = {
  'safety filter': [safetyFilter(2), { vary: ['objective.b', 'inequality.a', 'inequality.b'], method: 'dual' }],
  portfolio: [portfolio(2), { vary: ['objective.b', 'quadratic.c'], method: 'dual' }],
  'four feet': [
    {
      objective: { diagonal: Array<number>(12).fill(1) },
      equality: { a: { data: new Float64Array(72).fill(1), shape: [6, 12] }, b: Array<number>(6).fill(0) },
      cone: feet.map((foot) =>
        frictionCone([0, 0, 1], 0.5, { indices: [0, 1, 2].map((k) => 3 * foot + k), variables: 12 }),
      ),
    },
    { vary: ['equality.a', 'equality.b'] },
  ],
};

async function sizesOf(
  name: string,
  precision: keyof typeof PROCESSORS,
  path: (name: string) => string,
): Promise<Figure> {
  const [problem, options] = PROBLEMS[name];
  const files = await exportSolver(problem, { ...options, precision });
  for (const file in files) writeFileSync(path(file), files[file]);
  const flags = ['-std=c99', '-Os', '-mthumb', '-mfloat-abi=hard', ...PROCESSORS[precision], '-c'];
  const run = (program: string, ...args: string[]): string =>
    execFileSync(program, args, { cwd: path(''), encoding: 'utf8' });
  const kilobytesOf = (object: string): number => Number(run('arm-none-eabi-size', object).match(/\d+/g)![3]) / 1000;
  run(COMPILER, ...flags, '-DSOLVER_NO_GRADIENTS', '-fstack-usage', 'solver.c');
  writeFileSync(path('workspace.c'), '#include "solver.h"\nsolver_workspace workspace = {{0}};\n');
  run(COMPILER, ...flags, 'workspace.c');
  // No function calls itself, so all frames together are a bound.
  const frames = readFileSync(path('solver.su'), 'utf8').match(/(?<=\t)\d+(?=\t)/g)!;
  const stack = frames.reduce((sum, bytes) => sum + Number(bytes), 0) / 1000;
  const note = `workspace ${kilobytesOf('workspace.o').toFixed(1)} kB, stack under ${stack.toFixed(1)} kB`;
  return {
    figure: `exported ${name}, ${precision}, code and constants`,
    value: kilobytesOf('solver.o'),
    unit: 'kB',
    note,
  };
}

export async function measure(): Promise<Figure[]> {
  if (spawnSync(COMPILER, ['--version']).error) {
    console.log(`export-sizes: it needs ${COMPILER}`);
    return [];
  }
  const figures: Figure[] = [];
  for (const name in PROBLEMS) {
    for (const precision of ['float32', 'float64'] as const) {
      figures.push(await inScratchFolder((path) => sizesOf(name, precision, path)));
    }
  }
  return figures;
}
