// The bundle for browsers, which is built to stay small once a user's bundler has minified it.
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { shortNames } from './short-names.js';

/** In a browser, `name.browser.ts` stands in for the `name.ts` beside it. */
const twins = {
  name: 'twins',
  setup(bundler) {
    bundler.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => {
      const twin = resolve(resolveDir, path.replace(/\.js$/, '.browser.ts'));
      return existsSync(twin) ? { path: twin } : undefined;
    });
  },
};

/**
 * What the tensor method shares with the rest would be a chunk of its own, which a page fetches and compresses apart.
 * If the method imports all of `qpqc/arrays`, which is loaded by then, that entry stays in one piece.
 */
const oneEagerChunk = {
  name: 'one-eager-chunk',
  setup(bundler) {
    bundler.onLoad({ filter: /methods[\\/]tensor[\\/]run\.ts$/ }, ({ path }) => ({
      contents: `${readFileSync(path, 'utf8')}import '../../arrays.js';\n`,
      loader: 'ts',
    }));
  },
};

/** `bundle` runs esbuild on the entries, with the options that all platforms share. */
export async function bundleForBrowsers(bundle, outdir) {
  const options = {
    platform: 'browser',
    outdir,
    plugins: [twins, oneEagerChunk],
    // Fields are assigned in the constructor, and not declared as well.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: false, verbatimModuleSyntax: true } },
  };
  const mangleCache = await shortNames((trial) => bundle({ ...options, ...trial }));
  await bundle({ ...options, mangleProps: /./, mangleCache, sourcemap: true });
}
