import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pages, parse } from './pages';

/** As GitHub makes them: a repeated heading gets -1, -2 and so on. */
function anchorsOf(file: string) {
  const slugs = parse(file)
    .filter((_, index, tokens) => tokens[index - 1]?.type === 'heading_open')
    .map(({ children }) => children!.map(({ content }) => content).join(''))
    .map((title) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
    );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier ? `${slug}-${earlier}` : slug;
  });
}

function resolves(link: string, page: string) {
  const [path, anchor] = decodeURIComponent(link).split('#');
  const target = path ? join(dirname(page), path) : page;
  return existsSync(target) && (!anchor || !target.endsWith('.md') || anchorsOf(target).includes(anchor));
}

it.each(pages)('every relative link and anchor in $name resolves', ({ file, tokens }) => {
  const links = tokens
    .flatMap(({ children }) => children ?? [])
    .map((token) => token.attrGet('href') ?? token.attrGet('src'))
    .filter((link) => link && !/^[a-z]+:/.test(link));
  expect(links.filter((link) => !resolves(link, file))).toEqual([]);
});
