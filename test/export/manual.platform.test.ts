// The manual's way from a problem file to C and to PyTorch. test/docs.test.ts checks its JavaScript.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { CLI, lacks } from '../cli/support.js';
import { temporaryFolders } from '../engines/native/tools.js';
import { PYTORCH, run, STRICT } from './support.js';

const folder = temporaryFolders()();
const page = readFileSync('docs/deploying.md', 'utf8');
const firstBlock = (language: string) => new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'm').exec(page)![1];

/** What the comments beside its printing lines say. */
const shownBy = (code: string) => [...code.matchAll(/^ *print.*(?:\/\/|#) (.*\n)/gm)].map(([, line]) => line).join('');

beforeAll(async () => {
  await run(folder, process.execPath, '--input-type=module', '-e', firstBlock('js'));
  await run(folder, process.execPath, CLI, ...firstBlock('sh').trim().split(' ').slice(1));
});

it.skipIf(lacks('cc', '--version'))('its C prints what it shows', async () => {
  writeFileSync(join(folder, 'main.c'), firstBlock('c'));
  await run(folder, 'cc', ...STRICT, 'main.c', 'filter.c', '-lm');
  expect(await run(folder, './a.out')).toBe(shownBy(firstBlock('c')));
});

it.skipIf(lacks(PYTORCH, '-c', 'import torch'))('its Python prints what it shows', async () => {
  expect(await run(folder, PYTORCH, '-c', firstBlock('python'))).toBe(shownBy(firstBlock('python')));
});
