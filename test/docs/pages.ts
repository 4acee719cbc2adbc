import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import MarkdownIt from 'markdown-it';

export const ROOT = join(__dirname, '../..');

const markdown = new MarkdownIt({ html: true });

/** A relative path starts at the project's root. */
export const parse = (file: string) => markdown.parse(readFileSync(resolve(ROOT, file), 'utf8'), {});

function markdownIn(folder: string, deep: boolean): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return deep && entry.name !== 'node_modules' ? markdownIn(path, deep) : [];
    return path.endsWith('.md') ? [path] : [];
  });
}

export const pages = [
  ...markdownIn(ROOT, false),
  ...['docs', 'examples', 'bench'].flatMap((folder) => markdownIn(join(ROOT, folder), true)),
].map((file) => ({ file, name: relative(ROOT, file), tokens: parse(file) }));

/** A page's TypeScript blocks, each with the line of its opening fence, and the file that its first line names. */
export function programsOf(tokens: ReturnType<typeof parse>) {
  return tokens
    .filter(({ type, info }) => type === 'fence' && /^(ts|typescript)\b/.test(info))
    .map(({ content, map }) => ({ code: content, line: map![0] + 1, file: /^\/\/ (\w+\.ts)\n/.exec(content)?.[1] }));
}
