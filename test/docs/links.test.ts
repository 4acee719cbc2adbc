import { existsSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { files } from '../../package.json';
import { pages, parse, ROOT } from './pages';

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

function linksOf({ file, tokens }) {
  return tokens
    .flatMap(({ children }) => children ?? [])
    .map((token) => token.attrGet('href') ?? token.attrGet('src'))
    .filter((link) => link && !/^[a-z]+:/.test(link))
    .map((link) => decodeURIComponent(link).split('#'))
    .map(([path, anchor]) => ({ target: path ? join(dirname(file), path) : file, anchor }));
}

const resolves = ({ target, anchor }) =>
  existsSync(target) && (!anchor || !target.endsWith('.md') || anchorsOf(target).includes(anchor));

/** npm packs the first two whatever `files` says. */
const isPacked = (file: string) => ['README.md', 'LICENSE', ...files].includes(relative(ROOT, file).split(sep)[0]);

it.each(pages)('every relative link and anchor in $name resolves', (page) => {
  expect(linksOf(page).filter((link) => !resolves(link))).toEqual([]);
});

it.each(pages.filter(({ file }) => isPacked(file)))('$name links only to files that the tarball has', (page) => {
  expect(linksOf(page).filter(({ target }) => !isPacked(target))).toEqual([]);
});

it('links to every page of the manual from the README', () => {
  const linked = linksOf(pages.find(({ name }) => name === 'README.md')).map(({ target }) => target);
  const manual = pages.filter(({ name }) => name.startsWith(`docs${sep}`));
  expect(manual.filter(({ file }) => !linked.includes(file)).map(({ name }) => name)).toEqual([]);
});
