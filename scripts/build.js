// Bundles the entries for Node (import and require) and for browsers, and writes the type declarations.
import { createHash } from 'node:crypto';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { bundleForBrowsers } from './browser/bundle.js';
import { writeDeclarations } from './declarations.js';

const entries = {
  index: 'src/index.ts',
  arrays: 'src/arrays.ts',
  gradients: 'src/gradients.ts',
  interior: 'src/interior.ts',
  prepared: 'src/prepared.ts',
};
const nodeEntries = { ...entries };
/** Only ever run as ES modules. */
const programs = { cli: 'src/cli/main.ts', bench: 'src/bench/command.ts', 'first-call': 'src/bench/first-call.ts' };

const present = (points) => Object.fromEntries(Object.entries(points).filter(([, file]) => existsSync(file)));

/** Identifies this source, so that an engine can find a cached kernel without building its program first. */
function sourceDigest() {
  const files = readdirSync('src', { recursive: true }).filter((file) => file.endsWith('.ts'));
  const contents = files.sort().map((file) => [file, readFileSync(`src/${file}`, 'utf8')]);
  return createHash('sha256').update(JSON.stringify(contents)).digest('hex');
}

const define = { SOURCE_DIGEST: JSON.stringify(sourceDigest()) };

const bundle = (entryPoints, options) =>
  build({
    entryPoints: present(entryPoints),
    bundle: true,
    packages: 'external',
    target: 'es2022',
    format: 'esm',
    splitting: true,
    define,
    ...options,
  });

/** esbuild splits only ES modules, so each chunk is converted afterwards. The entries then share their state. */
async function bundleCommonJs(outdir) {
  const { metafile } = await bundle(nodeEntries, { platform: 'node', outdir, metafile: true });
  await build({
    entryPoints: Object.keys(metafile.outputs),
    outdir,
    allowOverwrite: true,
    platform: 'node',
    format: 'cjs',
    define: { 'import.meta.url': '__moduleUrl' },
    banner: { js: `'use strict';\nconst __moduleUrl = require('node:url').pathToFileURL(__filename).href;` },
  });
  writeFileSync(`${outdir}/package.json`, '{ "type": "commonjs" }\n');
}

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  bundle({ ...nodeEntries, ...programs }, { platform: 'node', outdir: 'dist/node' }),
  bundleCommonJs('dist/cjs'),
]);
if (existsSync('dist/node/cli.js')) chmodSync('dist/node/cli.js', 0o755);
// These two need TypeScript, which takes most of the time.
if (!process.argv.includes('--node-only')) {
  await bundleForBrowsers((options) => bundle(entries, options), 'dist/browser');
  writeDeclarations(Object.values(present(entries)), ['dist/types', 'dist/cjs/types']);
}
