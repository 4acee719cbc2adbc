import { mistake } from '../../config/options';
import { read, share } from '../../integrations/transactions/binding';
import type { Watch } from '../watch';
import { Sessions, type Adapter, type Connection } from './driver';
import { mariadb } from './mariadb';
import { mysql2 } from './mysql2';
import { pg } from './pg';

const sessionsOfDriver = new WeakMap<object, Sessions>();

/** `import * as driver` gives an object around the module. */
export function adapterFor(given: unknown, place: string): { driver: object; adapter: Adapter } {
  for (const driver of [given, read(given, 'default')] as object[]) {
    const adapter = [pg, mysql2, mariadb].find((each) => each.accepts(driver));
    if (adapter) return { driver, adapter };
  }
  const expected = "the module pg, mysql2 or mariadb itself, as import pg from 'pg' gives it";
  throw mistake(
    place,
    `must be ${expected}. A pool, a client, an ORM, mariadb/callback or another driver cannot be watched.`,
  );
}

/** From now on the watch hears of the driver's statements. The returned function ends that. */
export function attach(watch: Watch, { dialect }: Adapter, connection: Connection): () => Promise<void> {
  const { prototype } = connection;
  const sessions = sessionsOfDriver.get(prototype) ?? new Sessions(dialect);
  sessionsOfDriver.set(prototype, sessions);
  const unhook = share(sessions, (_, binding) => connection.hook(binding, sessions));
  sessions.watches.push(watch);
  return async () => {
    sessions.watches.splice(sessions.watches.indexOf(watch), 1);
    unhook();
    if (sessions.watches.length > 0) return;
    // A session that misses statements no longer knows its transaction.
    sessionsOfDriver.delete(prototype);
    await sessions.close();
  };
}
