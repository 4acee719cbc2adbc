import { compile, createProject } from './projects';

let dir: string;

beforeAll(async () => {
  dir = await createProject({ typescript5: 'npm:typescript@5' });
});

it.each([
  ['typescript', { module: 'nodenext' }],
  ['typescript', { module: 'preserve', experimentalDecorators: false, exactOptionalPropertyTypes: true }],
  ['typescript5', { module: 'commonjs', moduleResolution: 'node10', target: 'ES2020' }],
])('the types compile without skipLibCheck, and hide internals, under %s with %j', async (compiler, options) => {
  const all = { ...options, skipLibCheck: false, noEmit: true };
  expect(await compile(dir, ['main.ts', 'types.ts'], all, compiler)).toMatchObject({ stdout: '' });
});
