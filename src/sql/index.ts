import { isOurManager, type BaseCacheManager } from '../cache/base-manager';
import { trackers } from '../cache/tracking/trackers';
import { checkOptions, describe, expecting, isRecord, mistake } from '../config/options';
import type { CacheManager } from '../contracts';
import { currentDefaults } from '../interceptor/method/defaults';
import { warnOnce } from '../observe/warnings';
import { checkClients, hookClient, warnOfUnlisted } from './clients';
import { adapterFor, attach } from './drivers';
import type { Connection } from './drivers/driver';
import { Watch } from './watch';

/** `watchDatabase` takes these options. */
export interface WatchDatabaseOptions {
  /** This is the module `pg`, `mysql2` or `mariadb`, in the copy that the application's queries go through. */
  driver: object;
  /** The catalog is read over this connection, which is a URL or the driver's own options. `undefined` is a mistake. */
  connection: string | object | undefined;
  /** The database's writes evict this manager's entries. The default is the manager that `enableCaching` has set. */
  cacheManager?: CacheManager;
  /** These hand out rows with no statement of the caller's own: a Prisma client, `DataLoader`, a MikroORM instance. */
  clients?: readonly object[];
}

/** `watchDatabase` gives this handle. */
export interface DatabaseWatch {
  /** `evictTables` evicts all that has read these tables, as is needed after a write from outside. */
  evictTables(...names: string[]): Promise<void>;
  /** `close` ends the watch. With no watch left, a cache with `trackQueries` neither serves nor stores. */
  close(): Promise<void>;
}

const PLACE = 'watchDatabase';

const CHECKS = {
  driver: adapterFor,
  connection: expecting<string | object>(
    "a URL or the driver's options",
    (value) =>
      (typeof value === 'string' && value.trim() !== '') ||
      (isRecord(value) && !('query' in value && typeof value.query === 'function')),
  ),
  cacheManager: expecting<BaseCacheManager<boolean>>(
    "one of hotspring's own managers",
    (value) => typeof value === 'object' && isOurManager(value ?? undefined),
  ),
  clients: checkClients,
};

/**
 * `watchDatabase` follows every statement that this process sends to a database through the driver. Entries under
 * `trackQueries` then depend on what their methods read, and writes evict them. Await it before the first query.
 */
export async function watchDatabase(options: WatchDatabaseOptions): Promise<DatabaseWatch> {
  const { driver: found, connection, cacheManager, clients = [] } = checkOptions(options, CHECKS, PLACE);
  if (!found) throw mistake(PLACE, 'needs a driver, such as the module pg.');
  if (connection === undefined) throw mistake(PLACE, "needs a connection, which is a URL or the driver's options.");
  if (!isOurManager(cacheManager ?? currentDefaults().cacheManager))
    throw mistake(PLACE, "needs one of hotspring's managers. Give it as cacheManager, or call enableCaching first.");

  const { driver, adapter } = found;
  async function connected<T>(use: (connection: Connection) => Promise<T>): Promise<T> {
    const own = await adapter
      .connect(driver, typeof connection === 'string' ? connection.trim() : connection!)
      .catch(withoutUrl);
    try {
      return await use(own);
    } finally {
      await own.close().catch(() => {});
    }
  }
  const readCatalog = () => connected(({ query }) => adapter.readCatalog(query));
  const [watch, detach] = await connected(async (own) => {
    const made = new Watch(
      cacheManager,
      own.address,
      readCatalog,
      await adapter.readCatalog(own.query),
      warnOfUnlisted,
    );
    return [made, attach(made, adapter, own)] as const;
  });
  const unhooks = clients.map(hookClient);
  trackers.push(watch);
  warnOfUnlisted(watch);
  if (watch.catalog.surroundings.mayHideTriggers) {
    const problem = `connects as a user who may not see the triggers of ${describe(watch.catalog.database)}, so writes by those triggers would evict nothing`;
    warnOnce(
      watch,
      'hidden-triggers',
      `${PLACE} ${problem}. Grant that user the TRIGGER privilege, or connect as another user.`,
    );
  }
  await watch.keeper.reload().ended;

  async function close(): Promise<void> {
    trackers.splice(trackers.indexOf(watch), 1);
    for (const unhook of unhooks) unhook();
    await Promise.all([watch.keeper.close(), detach()]);
  }
  let closing: Promise<void> | undefined;
  return {
    evictTables: async (...names) => watch.evictTables(names.flat().map((name) => tableName(name, 'evictTables'))),
    close: () => (closing ??= close()),
  };
}

const tableName = expecting<string>(
  'called with table names',
  (name) => typeof name === 'string' && name.trim() !== '',
);

/** A driver that cannot read a URL puts it into its error, with the password. */
function withoutUrl(error: { code?: string; message?: string }): never {
  if (error.code !== 'ERR_INVALID_URL' && !error.message?.includes('parsing connection string')) throw error as Error;
  throw mistake(
    `${PLACE} connection`,
    'is not a URL that the driver can read. Percent-encode any # / ? @ in its password.',
  );
}
