import { newId } from '../cache/ids';
import { TIMED_OUT, within } from '../cache/timers';
import { toError } from '../observe/faults';
import { RedisBloomFilter } from '../stores/redis';
import { policyThatFills } from '../stores/redis/limits';
import { Subscription } from '../stores/redis/local/subscription';
import { messageOf, type Session } from './session';

interface Finding {
  readonly check: string;
  /** A `problem` means that caching would not work, and a `warning` that a part of it would not. */
  readonly status: 'ok' | 'warning' | 'problem';
  readonly detail: string;
}

/** A check returns what it found, or throws an error that says what is wrong and how to mend it. */
type Check = (session: Session) => string | Promise<string>;

const CACHE = 'hotspring-doctor';
const ENTRY = { ttl: '1m' };
const PINGS = 9;
/** A round trip is slow if it takes more than a fifth of a manager's default timeout. */
const SLOW = 100;
const PATIENCE = 3000;

const CHECKS: readonly (readonly [name: string, onFailure: Finding['status'], Check])[] = [
  ['topology', 'problem', topology],
  ['latency', 'warning', latency],
  ['store and read', 'problem', storing],
  ['permissions', 'problem', evicting],
  ['listing', 'warning', listing],
  ['local tier', 'warning', subscribing],
  ['Bloom filter', 'warning', filtering],
  ['failover', 'warning', failover],
  ['memory policy', 'warning', memory],
];

export async function doctor(session: Session): Promise<number> {
  const { invocation, output } = session;
  const findings: Finding[] = [];
  for (const [check, onFailure, run] of CHECKS) {
    try {
      findings.push({ check, status: 'ok', detail: await session.strictly(async () => run(session)) });
    } catch (error) {
      findings.push({ check, status: onFailure, detail: toError(error).message });
      if (session.parts.commands.link.health().status === 'down') break;
    }
  }
  const ok = findings.every(({ status }) => status !== 'problem');
  if (invocation.json) await output.json({ ok, findings });
  else {
    await output.table(findings.map(({ check, status, detail }) => [status, check, detail]));
    await output.line(ok ? 'Caching works.' : 'Caching would not work.');
  }
  return ok ? 0 : 1;
}

async function topology(session: Session): Promise<string> {
  const { link } = session.parts.commands;
  await session.connect().catch(() => {});
  const { fault } = link.health();
  if (fault?.kind === 'certificate') throw new Error(messageOf(fault));
  if (fault) {
    const fix =
      fault.kind === 'login'
        ? 'Check the user name, password and database in the URL.'
        : fault.kind === 'read-only'
          ? 'Give the address of a primary that takes writes.'
          : 'Check the host and port, that this machine may reach them, and whether it must be rediss:// for TLS.';
    throw new Error(`${messageOf(fault)} ${fix}`);
  }
  const servers = link.servers();
  const { info } = servers[0]!.traits!;
  const [valkey, redis] = [info.get('valkey_version'), info.get('redis_version')];
  const version = valkey ? `, Valkey ${valkey}` : redis ? `, Redis ${redis}` : '';
  const kinds = { none: 'One server', slots: 'One endpoint that keeps slots apart', proxy: 'A proxy' };
  const { tls } = session.manager.client.options;
  const trust = typeof tls === 'object' && tls.rejectUnauthorized === false ? ' Its certificate is not verified.' : '';
  return `${servers.length > 1 ? `A Cluster of ${servers.length} masters` : kinds[link.spread]}${version}.${trust}`;
}

async function latency({ parts }: Session): Promise<string> {
  let slowest = 0;
  for (const server of parts.commands.link.servers()) {
    const times: number[] = [];
    while (times.length < PINGS) {
      const began = performance.now();
      await server.send({ name: 'ping', args: [] });
      times.push(performance.now() - began);
    }
    slowest = Math.max(slowest, times.sort((a, b) => a - b)[PINGS >> 1]!);
  }
  const found = `A round trip takes ${slowest.toFixed(1)} ms from here.`;
  if (slowest > SLOW)
    throw new Error(`${found} If the application is as far from Redis, raise its timeout and use "local".`);
  return found;
}

async function storing({ manager }: Session): Promise<string> {
  const { writeProbe } = manager.backend;
  await writeProbe.check();
  if (writeProbe.fault) throw writeProbe.fault;
  return 'A value was stored and read back.';
}

async function evicting(session: Session): Promise<string> {
  const { manager } = session;
  const cache = manager.getCache(CACHE)!;
  const [key, tag] = [newId(), `${CACHE}-${newId()}`];
  const evictions = [() => cache.evict(key), () => manager.evictTags(tag), () => cache.clear()];
  for (const evict of evictions) {
    const [before, after] = await session.strictly(async () => {
      await cache.getOrLoad(key, () => 1, { ...ENTRY, tags: [tag] });
      await cache.put(key, 2, { ...ENTRY, tags: [tag] });
      const stored = await cache.inspect(key);
      await evict();
      return [stored, await cache.get(key)];
    });
    if (!before || after) throw new Error('A read did not see a write. Check that no proxy sends reads to a replica.');
  }
  await cache.evict(key);
  const { commands, names } = session.parts;
  await commands.unlink([names.stamp(CACHE), names.writeLog(CACHE)]);
  return 'Loads, puts, evictions, tags and clears work.';
}

async function listing({ parts: { commands, names } }: Session): Promise<string> {
  await commands.send('smembers', names.taggedCaches);
  await commands.scan(names.probe).next();
  return 'Keys can be scanned, for patterns and to free memory.';
}

async function subscribing({ parts: { commands, names } }: Session): Promise<string> {
  let subscription: Subscription | undefined;
  const first = new Promise<Error | undefined>((onGap) => {
    subscription = new Subscription(commands.link, names.channel, PATIENCE, { onMessage() {}, onGap });
    subscription.start();
  });
  const fault = await within(PATIENCE, first);
  subscription?.close();
  if (fault === TIMED_OUT) throw new Error('Pub/Sub messages do not arrive. Remove the setting "local".');
  if (fault) throw fault;
  return 'Invalidations arrive.';
}

async function filtering({ manager, parts: { commands, names } }: Session): Promise<string> {
  const name = `${CACHE}-${newId()}`;
  const filter = new RedisBloomFilter({ cacheManager: manager, name, capacity: 10 });
  await filter.load([1]);
  await filter.mightContain(1);
  await commands.unlink([names.bloomFilter(name), names.bloomFilterEpochs(name)]);
  return 'Bits can be set and read.';
}

function failover({ manager }: Session): string {
  const limit = manager.backend.limits.aboutEpochs();
  if (limit) throw new Error(limit);
  return 'A restart or failover is noticed, and invalidates the caches.';
}

function memory({ parts }: Session): string {
  const all = parts.commands.link.servers().flatMap(({ traits }) => traits ?? []);
  const filling = all.map(policyThatFills).find((policy) => policy !== undefined);
  const fix = 'Give every cache a ttl, or set';
  if (filling) throw new Error(`Under ${filling}, entries with no TTL fill Redis up. ${fix} the policy allkeys-lru.`);
  if (all.some(({ info }) => info.get('maxmemory') === '0')) {
    throw new Error(`There is no maxmemory, so entries with no TTL pile up. ${fix} maxmemory and allkeys-lru.`);
  }
  const policy = all[0]?.info.get('maxmemory_policy');
  if (!policy) throw new Error(`The maxmemory-policy cannot be read. ${fix} the policy allkeys-lru.`);
  return `${policy}.`;
}
