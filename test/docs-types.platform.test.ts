// These need no other software, but the compiler takes too long over TensorFlow.js for `npm test`.

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ENTRIES, readPublicApi } from '../scripts/public-api.js';
import { blocksOf, PAGES, type Example } from './docs/examples.js';
import { languageService, typeErrorsOf } from './docs/types.js';

const typed = (place: string, code: string): Example => ({ place, code, from: 'comment' });

const inComments = Object.keys(ENTRIES).flatMap((entry) => {
  const values = readPublicApi().filter(({ isValue, entries }) => isValue && entries.includes(entry));
  const scope = `import * as tf from '@tensorflow/tfjs'; import { ${values.map(({ name }) => name)} } from '${entry}';`;
  return values.flatMap(({ name, examples }) => examples.map((code) => typed(`${name} of ${entry}`, scope + code)));
});

const GROUPS = {
  "the manual's examples": PAGES.flatMap((page) => [...blocksOf(page, 'js'), ...blocksOf(page, 'js platform')]),
  "the doc comments' examples": inComments,
  'programs with layers': [typed('typed-layers.mts', readFileSync('test/docs/typed-layers.mts', 'utf8'))],
};

const unfinished = typed(
  'completions',
  `import { projectionLayer, solverLayer } from 'qpqc';
  projectionLayer({ constraints: { bounds: { upper: 1 } }, learn: '' });
  solverLayer({ inputs: [''], learn: [''] });`,
);
const mistaken: Example = { place: 'mistaken', code: 'export const first = (list) => list[0];', from: 'page' };

const examples = [...Object.values(GROUPS).flat(), unfinished, mistaken];
const { service, files } = languageService(examples);
const errorsOf = (example) => typeErrorsOf(service, files[examples.indexOf(example)], example);

test.each(Object.entries(GROUPS))('%s compile under strict', (_, group) => {
  expect(group.length).toBeGreaterThan(0);
  expect(group.flatMap(errorsOf)).toEqual([]);
});

test('the check is strict for JavaScript too', () => {
  expect(errorsOf(mistaken)).toEqual([expect.stringContaining("implicitly has an 'any' type")]);
});

test('an editor completes the names of fields', () => {
  const offers = [...unfinished.code.matchAll(/''/g)].map(({ index }) =>
    service
      .getCompletionsAtPosition(files[examples.indexOf(unfinished)], index + 1, {})
      ?.entries.map(({ name }) => name),
  );
  expect(offers).toEqual([0, 1, 2].map(() => expect.arrayContaining(['bounds.upper', 'cone.c'])));
});
