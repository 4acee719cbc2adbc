import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../build.js';
import { drawChart } from './chart.js';
import { comparison } from './readme.js';
import { sections } from './tables.js';

/** Rewrites the figures of docs/reference/performance.md and the README, and draws the chart. */
export async function writePages(results, root = ROOT) {
  await rewrite(join(root, 'docs/reference/performance.md'), sections(results, { withTargets: false }));
  await rewrite(join(root, 'README.md'), { comparison: comparison(results) });
  writeFileSync(join(root, 'docs/reference/performance.svg'), drawChart(results));
}

/** Replaces what stands between each `<!-- bench:NAME -->` and the next `<!-- /bench -->`. */
async function rewrite(file, texts) {
  let page = readFileSync(file, 'utf8');
  for (const [name, text] of Object.entries(texts)) {
    const marked = new RegExp(`(<!-- bench:${name} -->)[^]*?(<!-- /bench -->)`);
    if (!marked.test(page)) throw new Error(`${file} has no <!-- bench:${name} --> … <!-- /bench --> markers.`);
    page = page.replace(marked, (_, start, end) => `${start}\n\n${text}\n\n${end}`);
  }
  const prettier = await import('prettier');
  writeFileSync(file, await prettier.format(page, { ...(await prettier.resolveConfig(file)), filepath: file }));
}
