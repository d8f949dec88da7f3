// The built package, offline. package.platform.test.ts installs it for real.

import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, expect, test } from 'vitest';
import { readPublicApi } from '../scripts/public-api.js';
import { addApplication, expectApplicationToPass, run, temporaryFolder, WAYS_TO_LOAD } from './package/folders.js';

const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const folder = temporaryFolder();

beforeAll(() => {
  for (const file of ['package.json', ...manifest.files]) {
    cpSync(file, join(folder, 'node_modules/qpqc', file), { recursive: true });
  }
  // No optional dependency is linked, so all that follows also shows that none is needed.
  for (const name of [...Object.keys(manifest.dependencies), '@tensorflow/tfjs']) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(resolve('node_modules', name), link, 'junction');
  }
  addApplication(folder);
});

const SHARED = ['STATUSES', 'ball', 'dual', 'ellipsoid', 'evaluate', 'frictionCone', 'project', 'solve', 'solveAsync'];

test.each([
  [
    'qpqc/arrays',
    [...SHARED, 'exportSolver', 'gradients', 'jacobian', 'nonnegativeNewton', 'pinnedArray', 'prepare', 'solveAndKeep'],
  ],
  ['qpqc', [...SHARED, 'pinnedArray', 'projectionLayer', 'ProjectionLayer', 'solverLayer', 'SolverLayer']],
])('%s exports exactly its names', async (entry, names) => {
  const { stdout } = await run(folder, [process.execPath, '-p', `Object.keys(require('${entry}')).join()`]);
  expect(stdout.trim().split(',').sort()).toEqual(names.sort());
});

test('the exported types are as pinned', async () => {
  const pinned = readPublicApi().map(
    ({ entries, signature }) => `// ${entries.join(', ') || 'not exported'}\n${signature}\n`,
  );
  await expect(pinned.join('\n')).toMatchFileSnapshot('package/api.txt');
});

test.each(Object.entries(WAYS_TO_LOAD))('an application can load it by %s', async (_, args) => {
  await expectApplicationToPass(folder, [...args, 'tensor']);
});

test('the command solves a file without loading TensorFlow.js', async () => {
  const report = "process.on('exit', () => console.log(Object.keys(require.cache).join()));";
  writeFileSync(join(folder, 'report.cjs'), report);
  const command = [join('node_modules/qpqc', manifest.bin.qpqc), 'solve', 'problem.json'];
  const { stdout } = await run(folder, [process.execPath, '--require', './report.cjs', ...command]);
  expect(stdout).toMatch(/solved[^]*commander/);
  expect(stdout).not.toContain('@tensorflow');
});

test.each(['browser', 'node'] as const)(
  'a bare import still registers the layer in a bundle for %s',
  async (platform) => {
    const contents = `import 'qpqc';
    import * as tf from '@tensorflow/tfjs';
    console.log(Object.keys(tf.serialization.SerializationMap.getMap().classNameMap).join());`;
    const outfile = join(folder, `bundle-${platform}.mjs`);
    const [stdin, external] = [{ contents, resolveDir: folder }, ['@tensorflow/*', 'koffi', 'webgpu']];
    await build({ stdin, outfile, platform, external, bundle: true, minify: true, format: 'esm' });
    expect((await run(folder, [process.execPath, outfile])).stdout).toMatch(/Projection/);
  },
);

test('the lock names no registry', () => {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  expect(Object.values(packages).filter(({ resolved }) => resolved?.includes('://'))).toEqual([]);
});
