import { execFile } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { describeRedis, startRedis } from '../support';
import { describePostgres, startPostgres } from '../support/postgres';
import { parse, programsOf, ROOT } from './pages';

const tokens = parse('docs/guides/tutorial.md');
const sessions = tokens.filter(({ info }) => info === 'console').map(({ content }) => content);
const TSX = pathToFileURL(require.resolve('tsx')).href;

/** A session that has one of these addresses runs on a server of the test's own. */
const SERVERS = [
  { address: 'redis://127.0.0.1:6390', describeWith: describeRedis, start: startRedis },
  { address: 'postgres://localhost/tutorial', describeWith: describePostgres, start: startPostgres },
];

let folder: string;

beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'hotspring-tutorial-'));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  for (const { file, code } of programsOf(tokens)) writeFileSync(join(folder, file!), code);
  buildSync({
    entryPoints: ['index.ts', 'sql/index.ts', 'testing/index.ts'].map((entry) => join(ROOT, 'src', entry)),
    outdir: join(folder, 'node_modules/hotspring'),
    bundle: true,
    splitting: true,
    platform: 'node',
    format: 'esm',
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
  });
  const manifest = { type: 'module', exports: { '.': './index.js', './*': './*/index.js' } };
  writeFileSync(join(folder, 'node_modules/hotspring/package.json'), JSON.stringify(manifest));
  symlinkSync(join(ROOT, 'node_modules/pg'), join(folder, 'node_modules/pg'));
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const withoutNoise = (text: string) => text.replace(/\d+ ms$/gm, '… ms').replace(/^HOTSPRING \d+/gm, 'HOTSPRING');

/** Runs each command of a session, and expects the lines below it, with stderr among them as in a terminal. */
async function expectSession(session: string) {
  for (const step of session.split(/^\$ /m).slice(1)) {
    const [command, ...output] = step.split('\n');
    const line = command.replace('npx tsx', '"$NODE" --import "$TSX"');
    const { stdout } = await promisify(execFile)('/bin/sh', ['-c', `${line} 2>&1`], {
      cwd: folder,
      env: { NODE: process.execPath, TSX },
      timeout: 25_000,
    });
    expect(withoutNoise(stdout)).toBe(withoutNoise(output.join('\n')));
  }
}

for (const session of sessions) {
  const server = SERVERS.find(({ address }) => session.includes(address));

  (server?.describeWith ?? describe)(`the tutorial's ${/\w+\.ts/.exec(session)![0]}`, () => {
    it('prints what the page shows', async () =>
      expectSession(server ? session.replaceAll(server.address, (await server.start()).url) : session));
  });
}

it.each(['README.md', 'docs/guides/tutorial.md'])('%s installs the tarball of this version', (page) => {
  const { name, version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  expect(readFileSync(join(ROOT, page), 'utf8')).toContain(`npm install ./${name}-${version}.tgz`);
});
