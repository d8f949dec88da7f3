// The source's imports point one way. Imports of types count, and so do those made at run time.

import { readdirSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';

type Import = [from: string, to: string];

const FORBIDDEN = {
  kernel: ['model', 'methods', 'gradients', 'engines'],
  model: ['methods', 'gradients', 'engines'],
  engines: ['model', 'methods', 'gradients'],
};

const files = readdirSync('src', { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.replaceAll(sep, '/'));

/** In a browser, an import of `name.ts` leads to the `name.browser.ts` beside it. */
const imports = files.flatMap((from) =>
  ts
    .preProcessFile(readFileSync(`src/${from}`, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => posix.join(posix.dirname(from), fileName))
    .flatMap((path) => ['.ts', '.browser.ts'].map((ending) => path.replace(/\.js$/, ending)))
    .filter((to) => files.includes(to))
    .map((to): Import => [from, to]),
);

/** A file directly in `src` stands for itself. */
const folderOf = (file: string) => file.split('/')[0];

function cyclesIn(edges: Import[]) {
  const [cycles, visited] = [[] as string[], new Set<string>()];
  const visit = (node: string, path: string[]) => {
    if (path.includes(node)) cycles.push([...path.slice(path.indexOf(node)), node].join(' > '));
    if (visited.has(node)) return;
    visited.add(node);
    for (const next of new Set(edges.filter(([from]) => from === node).map(([, to]) => to)))
      visit(next, [...path, node]);
  };
  for (const [from] of edges) visit(from, []);
  return cycles;
}

it('sees imports of types, imports at run time, browser twins and cycles', () => {
  expect(imports).toContainEqual(['problem/batch.ts', 'problem/types.ts']);
  expect(imports).toContainEqual(['methods/choose.ts', 'methods/tensor/run.ts']);
  expect(imports.some(([, to]) => to.endsWith('.browser.ts'))).toBe(true);
  expect(cyclesIn(['ab', 'ac', 'bc', 'cd', 'db'].map(([from, to]) => [from, to]))).toEqual(['b > c > d > b']);
});

it('finds no cycle between files', () => {
  expect(cyclesIn(imports)).toEqual([]);
});

it('finds no cycle between the folders of src', () => {
  const between = imports.map((files) => files.map(folderOf) as Import).filter(([from, to]) => from !== to);
  expect(cyclesIn(between)).toEqual([]);
});

it.each(Object.entries(FORBIDDEN))('finds no import by %s from %j', (folder, forbidden) => {
  expect(imports.filter(([from, to]) => folderOf(from) === folder && forbidden.includes(folderOf(to)))).toEqual([]);
});
