// From a problem to the files of its solver.

import { blueprintOf } from './blueprint.js';
import { CMAKE_LISTS, printExample } from './example.js';
import { printHeader } from './header.js';
import { named } from './names.js';
import { readExportOptions } from './options.js';
import { printPython } from './python.js';
import { printSource } from './source.js';

export const MAXIMIZE_REMARK = "The file maximises, so the objective's fields and value are those of its negative.";

/** By file name. With `maximize`, the problem minimises the negative of its file's objective. */
export function exportedFiles(problem: unknown, options: unknown, maximize: boolean = false): Record<string, string> {
  const { name, ...rest } = readExportOptions(options);
  const blueprint = blueprintOf(problem, rest);
  const { text, numbers } = printSource(blueprint);
  const files = {
    'solver.h': printHeader(blueprint, numbers, maximize ? `\n// ${MAXIMIZE_REMARK}` : ''),
    'solver.c': text,
    'example.c': printExample(blueprint.precision, maximize),
    'CMakeLists.txt': CMAKE_LISTS,
    'solver.py': printPython(blueprint, maximize ? `\n${MAXIMIZE_REMARK}\n` : ''),
  };
  return Object.fromEntries(Object.entries(files).map((file) => file.map((part) => named(part, name))));
}
