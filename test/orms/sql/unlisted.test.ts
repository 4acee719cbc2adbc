import { join } from 'node:path';
import { forkWorker } from '../../support';
import { startDatabase } from './databases';

let url: string;
beforeAll(async () => void ({ url } = await startDatabase('postgres')));

// The warning depends on which modules are loaded, so each library gets a process of its own.
async function warningsOf(library: string) {
  const worker = await forkWorker(join(__dirname, 'unlisted.worker.ts'));
  return worker.call('warningsOf', library, url).finally(worker.stop);
}

it.each(['Prisma', 'MikroORM', 'DataLoader'])('warns of %s only if it is not listed in clients', async (library) => {
  expect(await warningsOf(library)).toEqual({
    listed: [],
    unlisted: [expect.stringMatching(new RegExp(String.raw`${library}.*\[unlisted-client\]$`))],
  });
});

it('does not warn of an ORM that runs a statement for every read', async () => {
  expect(await warningsOf('TypeORM')).toEqual({ listed: [], unlisted: [] });
});
