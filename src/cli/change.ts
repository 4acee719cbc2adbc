import { describe } from '../config/options';
import { boundKey } from '../keys';
import { tableTag, tagsToEvictTables } from '../sql/tags';
import type { Session } from './session';

const anyOf = (names: readonly string[]) => names.map(describe).join(' or ');

export async function evict(session: Session): Promise<number> {
  const { cache, key, tags, tables } = session.invocation;
  if (tags.length > 0) return evictTags(session);
  if (tables.length > 0) return evictTables(session);
  const doubt = await doubtOf(session);
  await session.strictly(() => session.cache.evict(key));
  return done(
    session,
    { evicted: { cache, key }, doubt },
    doubt ?? `Evicted ${describe(key)} from cache ${describe(cache)}.`,
  );
}

async function evictTags(session: Session): Promise<number> {
  const { tags } = session.invocation;
  const entries = `entries tagged ${anyOf(tags)}`;
  const doubt = (await isAnyInUse(session, tags))
    ? undefined
    : `Found no ${entries}. If there are some, check --prefix.`;
  await session.strictly(() => session.manager.evictTags(tags));
  return done(session, { evicted: { tags }, doubt }, doubt ?? `Evicted the ${entries}.`);
}

/** With no catalog to check the names against, a mistyped one shows only in that no entry has read it. */
async function evictTables(session: Session): Promise<number> {
  const { tables } = session.invocation;
  const inUse = await Promise.all(tables.map((name) => isAnyInUse(session, [tableTag(name)])));
  const [read, unread] = [tables.filter((_, at) => inUse[at]), tables.filter((_, at) => !inUse[at])];
  const doubt =
    unread.length > 0
      ? `Found no entries that read ${anyOf(unread)}. If there are some, check the name and --prefix.`
      : undefined;
  await session.strictly(() => session.manager.evictTags(tagsToEvictTables(tables)));
  const sentences = [read.length > 0 && `Evicted the entries that read ${anyOf(read)}.`, doubt];
  return done(session, { evicted: { tables }, doubt }, sentences.filter(Boolean).join(' '));
}

export async function clear(session: Session): Promise<number> {
  const { cache } = session;
  const doubt = await doubtOf(session);
  await session.strictly(() => cache.clear());
  // A clear makes a stamp, which lasts for days. A mistyped name should not leave one behind.
  if (doubt) await session.parts.commands.unlink([session.parts.names.stamp(cache.name)]);
  return done(session, { cleared: { cache: cache.name }, doubt }, doubt ?? `Cleared cache ${describe(cache.name)}.`);
}

/** A cache with no stamp has no live entry, so its name or its prefix may be wrong. */
async function doubtOf({ cache: { name }, parts: { commands, names } }: Session): Promise<string | undefined> {
  if ((await commands.reads.get(names.stamp(name))) !== null) return undefined;
  return `Found no cache ${describe(name)} with entries. If it has some, check --prefix and --cache-prefix.`;
}

async function isAnyInUse({ parts: { commands, names } }: Session, tags: readonly string[]): Promise<boolean> {
  const stamps = await Promise.all(tags.map((tag) => commands.reads.get(names.tag(boundKey(tag)))));
  return stamps.some((stamp) => stamp !== null);
}

/** This also frees the memory, as no application may be running to do that in the background. */
async function done({ invocation, output, parts }: Session, result: object, words: string): Promise<number> {
  await (invocation.json ? output.json(result) : output.line(words));
  await parts.sweeper.sweepNow(output.progress('Freeing memory (safe to stop with Ctrl-C)'));
  return 0;
}
