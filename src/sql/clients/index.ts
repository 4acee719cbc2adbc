import { describe, mistake } from '../../config/options';
import { share } from '../../integrations/transactions/binding';
import { warnOnce } from '../../observe/warnings';
import type { Client } from './client';
import { dataLoader } from './data-loader';
import { mikroOrm } from './mikro-orm';
import { prisma } from './prisma';

const CLIENTS = [prisma, dataLoader, mikroOrm];

export interface Listed {
  readonly client: Client;
  readonly target: object;
}

/** The map counts the open watches that list each kind of client. */
const listings = new Map<Client, number>();

export function checkClients(value: unknown, place: string): Listed[] {
  if (!Array.isArray(value)) throw mistake(place, `must be a list, not ${describe(value)}.`);
  return value.map((given: unknown) => {
    for (const client of given ? CLIENTS : []) {
      const target = client.targetOf(given as object);
      if (target) return { client, target };
    }
    const kinds = CLIENTS.map(({ name }) => name).join(', ');
    throw mistake(
      place,
      `has ${describe(given)} that is none of these: ${kinds}. Other clients do not need to be listed.`,
    );
  });
}

/** The returned function undoes the hooks. */
export function hookClient({ client, target }: Listed): () => void {
  const unhook = share(target, client.bind);
  listings.set(client, (listings.get(client) ?? 0) + 1);
  return () => {
    listings.set(client, listings.get(client)! - 1);
    unhook();
  };
}

/** Only CommonJS modules can be listed, but MikroORM also shows itself by a global. */
export function warnOfUnlisted(owner: object): void {
  const files = Object.keys(require.cache ?? {});
  const isLoaded = (client: Client) =>
    files.some((file) => client.file.test(file)) || (client === mikroOrm && 'mikro-orm-metadata' in globalThis);
  for (const client of CLIENTS) {
    // MikroORM loads DataLoader for itself.
    if (listings.get(client) || !isLoaded(client) || (client === dataLoader && isLoaded(mikroOrm))) continue;
    const problem = `can return rows that the calling method did not query itself, so entries under trackQueries may stay stale after a write`;
    const message = `watchDatabase clients lacks ${client.name}, whose library is loaded. That library ${problem}. Add it to clients.`;
    warnOnce(owner, 'unlisted-client', message, client.name);
  }
}
