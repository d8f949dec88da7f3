// Chooses short names for the properties that nothing outside the bundle can see. A user's minifier cannot tell which
// those are. The rules go by spelling alone, so a name that must stay in one place stays everywhere.
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);

/** The commonest in minified code come first, which suits gzip. */
const LETTERS = [...'etnrsioalcudhpfmgvbywxkjqzETNRSIOALCUDHPFMGVBYWXKJQZ'];

const codeOf = (file) => readFileSync(file, 'utf8').replace(/^\s*(\/\*\*[^]*?\*\/|\/\/.*)/gm, '');
const wordsIn = (text) => text.match(/[A-Za-z_$][\w$]*/g) ?? [];

/** The members of JavaScript's own objects, and of a browser's. */
function platformNames() {
  const folder = dirname(require.resolve('typescript'));
  const libraries = readdirSync(folder).filter((file) => /^lib\.(es|dom)/.test(file));
  const files = [...libraries.map((file) => join(folder, file)), require.resolve('@webgpu/types/dist/index.d.ts')];
  return files.flatMap((file) => codeOf(file).match(/\b\w+(?=\??[:(<])/g) ?? []);
}

/** This code alone touches TensorFlow.js's objects, its backends' insides and a layer's saved form. */
const meetsTensorFlow = ({ file, code }) => file.startsWith('src/tfjs/') || code.includes('@tensorflow/');

/** All names of one letter and then of two, which draw on as few letters as they can. */
function* candidates() {
  yield* LETTERS;
  for (const [k, letter] of LETTERS.entries()) {
    for (const earlier of LETTERS.slice(0, k)) yield* [earlier + letter, letter + earlier];
    yield letter + letter;
  }
}

/**
 * Gives esbuild's `mangleCache`: each property's new name, or false if it stays. `bundle` builds with the given options.
 */
export async function shortNames(bundle) {
  // With every property and variable renamed, the words that remain are those of strings, patterns and exports.
  const trial = await bundle({ write: false, metafile: true, minify: true, mangleProps: /./, mangleCache: {} });
  const sources = Object.keys(trial.metafile.inputs).map((file) => ({ file, code: codeOf(file) }));
  const spelledOut = new Set(trial.outputFiles.flatMap(({ text }) => wordsIn(text)));
  const foreign = new Set([
    ...wordsIn(codeOf('test/package/api.txt')),
    ...platformNames(),
    ...sources.filter(meetsTensorFlow).flatMap(({ code }) => wordsIn(code)),
  ]);

  const properties = new Set(Object.keys(trial.mangleCache));
  const uses = new Map();
  for (const word of sources.flatMap(({ code }) => wordsIn(code))) {
    if (properties.has(word) && !spelledOut.has(word) && !foreign.has(word)) uses.set(word, (uses.get(word) ?? 0) + 1);
  }

  const free = [...candidates()].filter((name) => !properties.has(name) && (name.length === 1 || !foreign.has(name)));
  const commonest = [...uses.keys()].sort((one, other) => uses.get(other) - uses.get(one));
  // The commonest get single letters. The others stay in the source's order, so that neighbours get similar names.
  const order = new Set([...commonest.slice(0, free.filter((name) => name.length === 1).length), ...uses.keys()]);
  return Object.fromEntries([
    ...[...properties].map((name) => [name, false]),
    ...[...order].map((name, k) => [name, free[k] ?? false]),
  ]);
}
