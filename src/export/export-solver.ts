import { refuseExtraArguments } from '../problem/arguments.js';
import type { ProblemInput } from '../problem/types.js';
import type { ExportOptions } from './options.js';

/**
 * Prints a solver for one problem as C99, with its shapes and its fixed fields built in, and a Python module on top of
 * that. This is what `qpqc export` writes. It needs Node, but no compiler.
 *
 * @param problem - It gives each varying field its default. Only those may be batched, and their first instance counts.
 * @returns The text of NAME.h, NAME.c, example.c, CMakeLists.txt and NAME.py, by file name.
 * @example
 * ```ts
 * const files = await exportSolver({ objective: { a: [[2]], b: [-4] } }, { vary: ['objective.b'], name: 'line' });
 * Object.keys(files); // ['line.h', 'line.c', 'example.c', 'CMakeLists.txt', 'line.py']
 * ```
 */
export async function exportSolver(problem: ProblemInput, options: ExportOptions): Promise<Record<string, string>> {
  refuseExtraArguments('exportSolver', arguments, 2);
  return (await import('./files.js')).exportedFiles(problem, options);
}
