import { inspect } from 'node:util';
import { Cacheable, enableCaching, type ManagedCacheManager } from 'hotspring';
import { watchDatabase } from 'hotspring/sql';
import type { Statement } from './draft';
import type { Connection, Driver } from './drivers';
import type { Method, Scenario } from './scenario';

export const CACHE = 'reads';

export class Counts {
  scenarios = 0;
  writes = 0;
  failedWrites = 0;
  calls = 0;
  failedCalls = 0;
  /** Each is a hit that was compared with the database after a write. */
  pairs = 0;
  /** In these calls the database's answer had changed, so a hit would have been stale. */
  changes = 0;
}

class Reads {
  @Cacheable({ cacheNames: CACHE, key: '#key' })
  async get(key: string, load: () => Promise<string>) {
    return load();
  }
}

const show = (value: unknown) => inspect(value, { depth: 9, breakLength: Infinity, compact: true });
const print = ({ sql, values, rowsAsArrays }: Statement) =>
  `${sql};${values ? ` -- ${show(values)}` : ''}${rowsAsArrays ? ' -- rows as arrays' : ''}`;
const readsOf = (method?: Method): Statement[] => (method ? [...method.reads, ...readsOf(method.inner)] : []);
const failure = (error: Error) => `fails: ${error.message}`;

/** Runs a method's body, and gives its rows as text. */
async function answer(method: Method, connection: Connection, call: (inner: Method) => Promise<string>) {
  const parts: string[] = [];
  for (const read of method.reads) {
    const { rows } = await connection.run(read);
    const lines = rows.map((row) =>
      JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? `${value}` : value)),
    );
    parts.push(`[${(read.ordered ? lines : lines.sort()).join(', ')}]`);
  }
  if (method.inner) parts.push(await call(method.inner));
  return parts.join(' ');
}

/** Generated conditions often match no row, and few writes change such a result. So most of those are left out. */
async function worthCalling(methods: Method[], connection: Connection): Promise<Method[]> {
  const kept: Method[] = [];
  for (const [at, method] of methods.entries()) {
    const result = await connection.run(method.reads[0]!).catch(() => undefined);
    if (result && (result.count > 0 || at % 4 === 0)) kept.push(method);
  }
  return kept;
}

/** Calls every method after each write, and describes the first hit that differs from the database, if any does. */
export async function play(scenario: Scenario, driver: Driver, cacheManager: ManagedCacheManager, counts: Counts) {
  const { seed, schema, rows, steps, readsOther } = scenario;
  const url = await driver.reset();
  const [writer, reader] = [await driver.connect('writer'), await driver.connect('reader', readsOther)];
  for (const sql of schema) await writer.run({ sql });
  for (const sql of rows) await writer.run({ sql }).catch(() => {});
  const methods = await worthCalling(scenario.methods, reader);
  const watch = await watchDatabase({ driver: driver.module, connection: url, cacheManager });
  const caching = enableCaching({ cacheManager });
  const cache = cacheManager.getCache(CACHE)!;
  const log: string[] = [];
  const latest = new Map<Method, { value: string; loadedAt: number }>();

  const keyOf = (method: Method) => `${seed}-${scenario.methods.indexOf(method)}`;
  const uncached = (method: Method): Promise<string> => answer(method, reader, uncached);
  async function cached(method: Method, connection: Connection, onLoad = () => {}): Promise<string> {
    const load = () => (onLoad(), answer(method, connection, (inner) => cached(inner, connection)));
    return scenario.methods.indexOf(method) % 2
      ? new Reads().get(keyOf(method), load)
      : cache.getOrLoad(keyOf(method), load);
  }

  async function check(): Promise<string | undefined> {
    for (const method of methods) {
      let isHit = true;
      const value = await cached(method, reader, () => (isHit = false)).catch(failure);
      const before = latest.get(method);
      if (before) counts.calls++;
      if (before && value !== before.value) counts.changes++;
      if (value.startsWith('fails')) counts.failedCalls++;
      latest.set(method, { value, loadedAt: isHit && before ? before.loadedAt : log.length });
      if (!isHit) continue;
      counts.pairs++;
      const actual = await uncached(method).catch(failure);
      if (value !== actual) return report(method, value, actual);
    }
  }

  async function loadAsWriter() {
    for (const method of methods.filter(({ inner }) => !inner).slice(0, 10)) {
      await cache.evict(keyOf(method));
      await cached(method, writer).catch(() => {});
    }
  }

  async function report(method: Method, value: string, actual: string) {
    const { loadedAt } = latest.get(method)!;
    const earlierChanges = log.slice(0, loadedAt).filter((line) => /^(CREATE|ALTER|SET sql_mode)/.test(line));
    return Object.entries({
      [`Seed ${seed} gave a stale hit. The schema`]: [...schema.map((sql) => `${sql};`), ...earlierChanges],
      [`The read${readsOther ? ', with search_path = other, public' : ''}`]: readsOf(method).map(print),
      'The writes since it was stored': log.slice(loadedAt),
      'The cache gave': [value],
      'The database gives': [actual],
      'The entry depends on': [show((await cache.inspect(keyOf(method)))?.tags)],
    })
      .map(([title, lines]) => [`${title}:`, ...lines].join('\n  '))
      .join('\n');
  }

  try {
    await check();
    for (const step of steps) {
      for (const statement of step) {
        const result = await writer.run(statement).catch((error: Error) => error);
        const failed = !('count' in result);
        log.push(`${print(statement)} -- ${failed ? failure(result).split('\n')[0] : `${result.count} rows`}`);
        counts[failed ? 'failedWrites' : 'writes']++;
        // Hits after a write that changed nothing would be too easy a way to reach the number of pairs.
        const isSingle = step.length === 1 && /^(INSERT|UPDATE|DELETE)[^;]*$/.test(statement.sql);
        if (isSingle && (failed || result.count === 0)) continue;
        // What the writer loads inside its transaction must not reach the reader.
        if (step[0]!.sql === 'START TRANSACTION' && statement !== step.at(-1)) await loadAsWriter();
        const stale = await check();
        if (stale) return stale;
      }
    }
  } finally {
    counts.scenarios++;
    await Promise.all([writer.end(), reader.end(), watch.close()]);
    await caching.close();
  }
}
