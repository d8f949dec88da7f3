// The exported Python module, with real NumPy and real PyTorch. The scripts beside this file hold the checks.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { lacks, PYTHON } from '../cli/support.js';
import { temporaryFolders } from '../engines/native/tools.js';
import { KINDS } from './kinds.js';
import { beside, exportInto, PYTORCH, run, trial } from './support.js';

const folder = temporaryFolders()();

// Each module is built by the first script that calls it, and the second finds that library.
beforeAll(async () => {
  const kinds = { dense: KINDS['dense, all varying'], cones: KINDS['cones and factors'], single: KINDS.float32 };
  for (const [name, kind] of Object.entries(kinds)) {
    await exportInto(folder, { ...kind, options: { ...kind.options, name } });
    const spelt = (_: string, value: unknown) => (Number.isNaN(value) ? 'nan' : value);
    writeFileSync(join(folder, `${name}.json`), JSON.stringify(trial(kind).instances, spelt));
  }
});

const check = async (python: string, script: string) =>
  expect(await run(folder, python, '-W', 'error', beside(script))).toMatch(/^[1-9]\d* passed\n$/);

describe.skipIf(lacks('cc', '--version'))('the Python module', () => {
  it.skipIf(lacks(PYTHON, '-c', 'import numpy'))('passes its checks with NumPy', () => check(PYTHON, 'with-numpy.py'));

  it.skipIf(lacks(PYTORCH, '-c', 'import torch'))('passes them with PyTorch', () => check(PYTORCH, 'with-torch.py'));
});
