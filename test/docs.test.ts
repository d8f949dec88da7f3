import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { API_PAGE, apiPage } from '../scripts/api-page.js';
import { ENTRIES, readPublicApi } from '../scripts/public-api.js';
import { blocksOf, faultsOf, PAGES } from './docs/examples.js';
import { brokenLinks } from './docs/links.js';

const api = readPublicApi();

describe('the manual', () => {
  test.each(PAGES.filter((page) => blocksOf(page, 'js').length > 0))('%s gives the values it shows', async (page) => {
    expect(await faultsOf(blocksOf(page, 'js'))).toEqual([]);
  });

  test('links only to files and headings that exist', () => {
    expect(brokenLinks(PAGES)).toEqual([]);
  });
});

describe('the doc comments', () => {
  test('describe every exported function, with an example', () => {
    const exported = api.filter(({ isValue, entries }) => isValue && entries.length > 0);
    const lacking = exported.filter(({ summary, examples }) => !summary || !examples.some(Boolean));
    expect(lacking.map(({ name, entries }) => `${name} of ${entries}`)).toEqual([]);
  });

  test.each(Object.keys(ENTRIES))('of %s give the values they show', async (entry) => {
    // What both entries export must hold for both.
    const examples = api
      .filter(({ entries }) => entries.includes(entry))
      .flatMap(({ name, examples }) => examples.map((code) => ({ place: name, code, from: 'comment' })));
    expect(await faultsOf(examples, entry)).toEqual([]);
  });

  test(`are what ${API_PAGE} says`, async () => {
    expect(readFileSync(API_PAGE, 'utf8'), 'run npm run docs:api').toBe(await apiPage(api));
  });
});

test('an example fails if a value is wrong or never reached, or if it throws', async () => {
  const cases = {
    digits: 'console.log([Math.PI, -Math.E], { a: "1.5" }); // [3.14, -2.7183], { a: "1.5" }: words may follow',
    typed: 'console.log(Float32Array.of(0.1, 2)); // [0.1, 2]',
    prose: 'console.log(1); // any words',
    lastDigit: 'console.log(Math.PI); // 3.15',
    whole: 'console.log(2.01); // 2',
    longer: 'console.log([1, 2]); // [1]',
    nan: 'console.log(NaN); // 0',
    unreached: 'if (Math.PI < 3) console.log(1); // 1',
    throws: 'missing();',
  };
  const faults = await faultsOf(Object.entries(cases).map(([place, code]) => ({ place, code, from: 'page' })));
  expect(faults.map((fault) => fault.split(':')[0])).toEqual(Object.keys(cases).slice(3));
});
