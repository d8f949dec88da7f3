import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const prose = (page) => readFileSync(page, 'utf8').replace(/^ *```[^]*?^ *```/gm, '');

const anchors = (page) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)]
    .map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\d_ -]/gu, '')
        .replaceAll(' ', '-'),
    )
    .map((anchor, i, all) => {
      const repeats = all.slice(0, i).filter((earlier) => earlier === anchor).length;
      return repeats > 0 ? `${anchor}-${repeats}` : anchor;
    });

/** The links of these pages to a file or a heading that does not exist. */
export const brokenLinks = (pages: string[]): string[] =>
  pages.flatMap((page) =>
    [
      ...prose(page)
        .replace(/`[^`\n]*`/g, '')
        .matchAll(/\]\((?!\w+:)([^)#\s]*)(?:#([^)]*))?\)/g),
    ]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(target) || (anchor && target.endsWith('.md') && !anchors(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link.slice(1)}`),
  );
