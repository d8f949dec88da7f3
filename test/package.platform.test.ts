// Installs the package into empty folders, as users will. It needs git, a C compiler and the npm registry.

import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { PAGES } from './docs/examples.js';
import { brokenLinks } from './docs/links.js';
import { addApplication, expectApplicationToPass, run, temporaryFolder, WAYS_TO_LOAD } from './package/folders.js';

const INSTALL_MS = 600_000;

// .ci/setup/node.sh sets this.
const newestNode = process.env.QPQC_NEWEST_NODE;
const NODES = { 'this Node': process.execPath, 'the newest Node': newestNode };

const root = temporaryFolder();
const repository = join(root, 'repository');
const tool = (name: string): string => resolve('node_modules/.bin', name);
let tarball: string;

describe.skipIf(!newestNode && process.env.CI !== 'true')('the package', () => {
  // Packing builds anew, so it is done in a copy, away from the dist that other tests read.
  beforeAll(async () => {
    expect(newestNode, 'QPQC_NEWEST_NODE').toBeDefined();
    const { stdout } = await run('.', ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
    for (const file of stdout.split('\0').filter(existsSync)) cpSync(file, join(repository, file));
    await run(repository, ['git', 'init']);
    await run(repository, ['git', 'add', '.']);
    const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
    await run(repository, ['git', ...author, 'commit', '-m', 'Copy the working tree']);
    symlinkSync(resolve('node_modules'), join(repository, 'node_modules'), 'junction');
    await run(repository, ['npm', 'pack', '--pack-destination', root]);
    tarball = join(
      root,
      readdirSync(root).find((file) => file.endsWith('.tgz'))!,
    );
  }, INSTALL_MS);

  test('passes publint', async () => {
    expect((await run(root, [tool('publint'), 'run', tarball, '--strict'])).stdout).toContain('All good');
  });

  test('passes attw', async () => {
    expect((await run(root, [tool('attw'), tarball])).stdout).toContain('No problems found');
  });

  describe.each(['tarball', 'git'])('from its %s', (source) => {
    const folder = join(root, source);

    beforeAll(async () => {
      mkdirSync(folder);
      writeFileSync(join(folder, 'package.json'), '{ "private": true }');
      const address = source === 'git' ? `git+${pathToFileURL(repository)}` : tarball;
      const { stderr } = await run(folder, ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', address]);
      expect(stderr).not.toContain('EBADENGINE');
      addApplication(folder);
    }, INSTALL_MS);

    describe.each(Object.entries(NODES))('on %s', (_, node) => {
      test.each(Object.entries(WAYS_TO_LOAD))('loads by %s', async (_, args) => {
        await expectApplicationToPass(folder, [...args, 'native', 'tensor'], node);
      });

      test('npx qpqc solves a file', async () => {
        const { stdout } = await run(
          folder,
          ['npx', '--no', 'qpqc', 'solve', 'problem.json', '--format', 'jsonl'],
          node,
        );
        expect(JSON.parse(stdout).objective).toBeCloseTo(-2.650324329, 7);
      });
    });

    test('holds the manual, and all that it links to', () => {
      expect(brokenLinks(PAGES.map((page) => join(folder, 'node_modules/qpqc', page)))).toEqual([]);
    });

    test('npx qpqc runs its benchmark', async () => {
      const flags = ['--engines', 'wasm', '--shapes', '3x5', '--parts', 'first-call'];
      expect((await run(folder, ['npx', '--no', 'qpqc', 'bench', ...flags])).stdout).toMatch(/wasm float64.* 3x5/);
    });

    test.each([
      { module: 'nodenext', files: ['typed.mts', 'typed.cts'] },
      { module: 'preserve', files: ['typed.ts'] },
    ])('has types under module $module', async ({ module, files }) => {
      for (const file of files.filter((file) => file !== 'typed.ts'))
        cpSync(join(folder, 'typed.ts'), join(folder, file));
      // TensorFlow.js's own declarations need skipLibCheck.
      const flags = [
        '--noEmit',
        '--strict',
        '--declaration',
        '--skipLibCheck',
        '--target',
        'es2022',
        '--module',
        module,
      ];
      expect((await run(folder, [tool('tsc'), ...flags, ...files])).stdout).toBe('');
    });

    test('has types for qpqc/arrays that need no other package', async () => {
      writeFileSync(join(folder, 'alone.mts'), "export * from 'qpqc/arrays';");
      const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--listFiles'];
      const { stdout } = await run(folder, [tool('tsc'), ...flags, 'alone.mts']);
      expect(stdout).toContain('arrays.d.ts');
      expect(stdout).not.toMatch(/@tensorflow|@types|@webgpu/);
    });
  });
});
