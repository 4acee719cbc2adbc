import { describe } from '../config/options';
import { DEFAULT_SETTINGS } from '../config/settings';
import { boundKey, reachedKeys, reachOfKey } from '../keys';
import { takeCensus } from '../stores/redis/contents/census';
import { Inspector } from '../stores/redis/contents/inspector';
import { parse } from '../stores/redis/store/format';
import { unpack } from '../stores/redis/store/payload';
import { Stamps } from '../stores/redis/store/stamps';
import type { Session } from './session';

const PREFIX_HINT = 'If the manager has a keyPrefix, give it as --prefix.';
const noLiveEntries = (cache: string) => `Cache ${describe(cache)} has no live entries. ${PREFIX_HINT}`;
/** The application's own `maxValueSize` is not known here, so the limit is about the most that a string can hold. */
const SETTINGS = { ...DEFAULT_SETTINGS, maxValueSize: 500 * 1024 * 1024 };

export async function caches({ invocation, output, parts }: Session): Promise<number> {
  const counts = await takeCensus(parts, invocation.cachePrefix ?? parts.names.prefix, output.progress('Counting'));
  if (invocation.json) await output.json(counts);
  else {
    const rows = counts.map((row) => [row.name, row.entries, row.bytes, row.voidEntries, row.voidBytes]);
    await output.table([['CACHE', 'ENTRIES', 'BYTES', 'INVALIDATED', 'INVALIDATED BYTES'], ...rows]);
    const empty = counts.filter(({ entries }) => entries === 0);
    if (empty.length === counts.length) output.note(`There are no live entries. ${PREFIX_HINT}`);
    else if (empty.length > 0) output.note(noLiveEntries(empty[0]!.name));
  }
  return 0;
}

export async function keys({ cache, invocation, output, parts }: Session): Promise<number> {
  let count = 0;
  for await (const key of new Inspector(cache.name, parts).keys('', output.progress('Listing'))) {
    await output.line(invocation.json ? `${count === 0 ? '[' : ','}${JSON.stringify(key)}` : key);
    count++;
  }
  if (invocation.json) await output.line(count === 0 ? '[]' : ']');
  else if (count === 0) output.note(noLiveEntries(cache.name));
  return 0;
}

export async function get(session: Session): Promise<number> {
  const { invocation, output } = session;
  const entry = await fetchEntry(session);
  if ('reason' in entry) {
    await (invocation.json ? output.json({ live: false, ...entry }) : output.line(`Not served: ${entry.reason}.`));
    const hint = await hintAtOtherEntries(session);
    if (hint) output.note(hint);
    return 1;
  }
  const { ttl, size, tags, stale, uses, payload } = entry;
  const isText = typeof payload === 'string';
  if (invocation.json) {
    const content = isText ? { value: parsed(payload) } : { base64: payload.toString('base64') };
    await output.json({ live: true, ttl: ttl === Infinity ? null : ttl, size, tags, uses, stale, ...content });
    return 0;
  }
  await output.line(`ttl    ${ttl === Infinity ? 'never' : stale ? 'past, served stale' : `${ttl / 1000} s`}`);
  await output.line(`size   ${size} bytes`);
  await output.line(`tags   ${tags.join(', ') || 'none'}`);
  for (const { cache, key } of uses ?? []) await output.line(`uses   ${cache} ${key}`);
  await output.line(`value  ${isText ? payload : `base64 ${payload.toString('base64')}`}`);
  return 0;
}

async function fetchEntry({ cache, invocation, parts }: Session) {
  const key = boundKey(invocation.key);
  const [[found], bytes] = await Promise.all([
    new Inspector(cache.name, parts).examine([key]),
    parts.commands.reads.get(parts.names.entries(cache.name) + key),
  ]);
  if (!found) return { reason: bytes ? 'the key holds something that hotspring did not write' : 'there is no entry' };
  if (found.whyVoid) return { reason: `it is not served, because ${found.whyVoid}` };
  const stored = bytes && parse(bytes);
  if (!bytes || stored?.id !== found.id) return { reason: 'it changed while it was being read' };
  const uses = stored.details?.uses?.map(([cache, , key]) => ({ cache, key }));
  return {
    ...found,
    uses: uses?.length ? uses : undefined,
    payload: await unpack(stored.kind, bytes.subarray(stored.payloadAt, -1), SETTINGS),
  };
}

/** The user may have meant a cache under a prefix, or the default keys that `evict` reaches with this key. */
async function hintAtOtherEntries({ cache: { name }, invocation, parts }: Session): Promise<string | undefined> {
  const stamps = new Stamps(parts.names.stamp(name), parts.commands);
  const { generation, readers } = stamps.parse(await parts.commands.reads.get(stamps.key));
  if (generation === '') return noLiveEntries(name);
  const reached = [...readers].flatMap((template) => reachedKeys(template, reachOfKey(invocation.key)));
  const found = await new Inspector(name, parts).examine(reached);
  const live = reached.filter((_, at) => found[at] && !found[at].whyVoid);
  return live.length > 0 ? `These default keys have live entries for that key: ${live.join('  ')}` : undefined;
}

/** A serializer of the user's own may write text that is not JSON. */
function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
