// The API reference, from the doc comments. `npm run docs:api` writes it, and a test checks that it is current.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format, resolveConfig } from 'prettier';
import { readPublicApi } from './public-api.js';

export const API_PAGE = 'docs/api.md';

const INTRODUCTION = `# API reference

<!-- Written by npm run docs:api from the doc comments in src. -->

\`qpqc/arrays\` takes and returns plain or typed arrays, and does not load TensorFlow.js. \`qpqc\` also takes tensors,
returns tensors, and is differentiable. Both work with \`import\` and \`require\`.

In the examples, the entry's exports are in scope, \`tf\` is TensorFlow.js, and a comment after an expression gives its
value. The tests run them all.`;

const PLACES = { 'qpqc/arrays,qpqc': 'both entries', 'qpqc/arrays': '`qpqc/arrays`', qpqc: '`qpqc`' };

const kindOf = ({ isValue, isClass }) => (isClass ? 'Classes' : isValue ? 'Functions' : 'Types');

function sectionsOf(items) {
  const sections = ['Functions', 'Classes', 'Types'].flatMap((kind) =>
    Object.entries(PLACES).map(([entries, place]) => ({
      title: `${kind} of ${place}`,
      members: items.filter((item) => kindOf(item) === kind && item.entries.join() === entries),
    })),
  );
  sections.push({ title: 'Types that are not exported', members: items.filter(({ entries }) => entries.length === 0) });
  return sections.filter(({ members }) => members.length > 0);
}

const code = (text) => `\`\`\`ts\n${text.trim()}\n\`\`\``;
const inline = (text) => text.replace(/\{@link ([^}]+)\}/g, '`$1`');

function tagLine({ name, text }) {
  const [, parameter, meaning] = /^(\S+)\s+(?:- )?([^]*)/.exec(text) ?? [];
  const label = name === 'param' ? `\`${parameter}\`` : name[0].toUpperCase() + name.slice(1);
  return `- ${label}: ${inline(name === 'param' ? meaning : text).replace(/\s*\n\s*/g, ' ')}`;
}

function itemText({ name, declaration, summary, tags, examples }) {
  const notes = tags.filter((tag) => tag.name !== 'example').map(tagLine);
  const parts = [`### ${name}`, code(declaration), inline(summary), notes.join('\n'), ...examples.map(code)];
  return parts.filter(Boolean).join('\n\n');
}

export async function apiPage(items) {
  const sections = sectionsOf(items);
  // A repeated heading's anchor gets a number.
  const seen = new Map();
  const link = ({ name }) => {
    const anchor = name.toLowerCase();
    const repeats = seen.get(anchor) ?? 0;
    seen.set(anchor, repeats + 1);
    return `[${name}](#${anchor}${repeats > 0 ? `-${repeats}` : ''})`;
  };
  const contents = sections.map(({ title, members }) => `- ${title}: ${members.map(link).join(', ')}`).join('\n');
  const body = sections.flatMap(({ title, members }) => [`## ${title}`, ...members.map(itemText)]);
  return format([INTRODUCTION, contents, ...body].join('\n\n'), {
    ...(await resolveConfig(API_PAGE)),
    parser: 'markdown',
  });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(API_PAGE, await apiPage(readPublicApi()));
