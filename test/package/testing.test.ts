import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile, createProject, run, versionsOf } from './projects';
import { binaryOf } from './runtimes';

let dir: string;

beforeAll(async () => {
  dir = await createProject({ ...versionsOf('jest', 'ts-jest'), vitest: '5', '@types/node': '24' });
  await compile(dir, ['testing-node.ts'], { skipLibCheck: false });
  writeFileSync(join(dir, 'vitest.config.mjs'), "export default { test: { include: ['testing-vitest.ts'] } };");
});

it.each([
  ['jest', ['node_modules/jest/bin/jest.js', '--testMatch', '**/testing-jest.ts'], /2 failed, 1 passed, 3 total/],
  ['vitest', ['node_modules/vitest/vitest.mjs', 'run', '--no-color'], /2 failed \| 1 passed \(3\)/],
  ['node:test', ['--test', '--test-reporter=tap', 'out/testing-node.js'], /# pass 1\n# fail 2/],
])('hotspring/testing fails the stale tests, and only those, under %s', async (_, args, summary) => {
  const report = await run(dir, binaryOf('node-24'), args, { timeout: 90_000 }).catch((error) => error.message);
  expect(report).toMatch(summary);
  expect(report).toMatch(/Prices\.of now gives another value .* they differ at result\.price/);
});
