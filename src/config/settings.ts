import { types } from 'node:util';
import { partitionOf, type Partition } from '../keys';
import { JsonSerializer, type Serializer } from '../serialization';
import { duration, finiteDuration, fixedTtl, toMilliseconds, type Duration } from './duration';
import {
  callback,
  checkOptions,
  count,
  describe,
  expecting,
  flag,
  hasMethods,
  isRecord,
  mistake,
  text,
  type Check,
} from './options';
import { pathPatterns, type PathPattern } from './paths';

/** A TTL function gives each entry its own TTL. If it returns zero or less, the value is not stored. */
export type TtlFunction = {
  // A method's parameter may be narrowed, so that users can type it as `{ key: string; result: Session }`.
  ttl(entry: { key: string; result: unknown }): Duration;
}['ttl'];

/** These settings configure the in-process tier in front of Redis. */
export interface LocalSettings {
  /** The tier holds at most this many entries. The default is 10,000. */
  maxEntries?: number;
  /** The entries' serialized sizes add up to at most this many bytes. By default there is no limit. */
  maxBytes?: number;
  /** An entry stays at most this long, and never outlives its TTL in Redis. The default is `'5m'`. */
  ttl?: Duration;
  /** The tier keeps serving while invalidations cannot arrive, at the risk of stale values. The default is `false`. */
  keepOnOutage?: boolean;
}

/** These options say when a value past its TTL stands in for a load that failed. */
export interface StaleIfError {
  /** A value may be served for this long past its TTL. */
  duration: Duration;
  /** This says whether an error of the method may be hidden. By default any error may. */
  when?(error: unknown): boolean;
}

/** These options say how many hits are compared with their method's answer, and in what. */
export interface VerifyOptions {
  /** This fraction of hits, from 0 to 1, is compared. */
  rate: number;
  /**
   * These parts of a result may differ from run to run, such as `'token'` or `'items.*.seenAt'`. `*` stands for any one
   * step, and `**` for any number of steps.
   */
  ignore?: readonly string[];
}

/** These settings apply to one cache, or to all as their defaults. */
export interface CacheSettings {
  /** An entry lives this long. The default is `'never'`. */
  ttl?: Duration | TtlFunction;
  /** Each TTL is shortened at random by up to this fraction, from 0 to below 1. The default is 0. */
  ttlJitter?: number;
  /** A hit renews the TTL. The default is `false`. */
  timeToIdle?: boolean;
  /** With `false`, `null` and `undefined` are not stored. The default is `true`. */
  cacheNullValues?: boolean;
  /** `null` and `undefined` are kept this long. By default `ttl` applies to them. */
  nullTtl?: Duration;
  /** A value is served for this long past its TTL while one caller reloads it. It is off by default. */
  staleWhileRevalidate?: Duration | false;
  /** A value is served for this long past its TTL when the method throws. It is off by default. */
  staleIfError?: Duration | StaleIfError | false;
  /** After this long, a caller takes a value that `staleIfError` allows, and the load goes on. It is off by default. */
  softTimeout?: Duration | false;
  /**
   * After this long, the load is given up, and a caller takes a value that `staleIfError` allows or gets a
   * `CacheTimeoutError`. It is off by default.
   */
  hardTimeout?: Duration | false;
  /** A caller waits at most this long for someone else's load. The default is `'10s'`. */
  maxWait?: Duration;
  /**
   * At most this many loads run at once in this process, and the rest queue for up to `maxWait`. By default there is no
   * limit.
   */
  maxConcurrentLoads?: number;
  /** The serializer turns values into what is stored, and back. The default is a `JsonSerializer`. */
  serializer?: Serializer;
  /** A value of more bytes than this is compressed on its way to Redis. Compression is off by default. */
  compressAbove?: number | false;
  /** A value of more bytes than this is returned and reported, but not stored. The default is 16 MiB. */
  maxValueSize?: number;
  /** Entries written under another version are misses. By default there is no version. */
  version?: string | number;
  /**
   * This function is asked at each call, and calls for which it gives different values, such as tenants' ids, share no
   * entry. Without a value, a read runs uncached and a write clears the cache. `false` undoes the default's partition.
   */
  partition?: (() => string | number | bigint | null | undefined) | false;
  /** This prefix goes before the cache's keys in Redis, in place of the manager's `keyPrefix`. */
  keyPrefix?: string;
  /** This puts an in-process tier in front of Redis, with default settings for `true`. It is off by default. */
  local?: LocalSettings | boolean;
  /** A `MemoryCacheManager` keeps at most this many entries in the cache. The default is 10,000. */
  maxEntries?: number;
  /** In-process hits return one deeply frozen value instead of a copy each. The default is `false`. */
  shareValues?: boolean;
  /** No read gives a value older than a committed write, at the price of slower writes. The default is `false`. */
  strict?: boolean;
  /** An entry depends on the cached calls that its method made. The default is `false`. */
  trackNested?: boolean;
  /**
   * An entry depends on what its method's SQL statements read, and is evicted by the statements that write it. This
   * needs `watchDatabase` from `hotspring/sql`. The default is `false`.
   */
  trackQueries?: boolean;
  /** This fraction of hits, from 0 to 1, also run the method in the background and compare. The default is 0. */
  verify?: number | VerifyOptions;
}

export interface TierSettings {
  readonly maxEntries: number;
  readonly maxBytes: number | undefined;
  readonly ttl: number;
  readonly keepOnOutage: boolean;
}

/** These are a cache's settings with every default filled in, and with durations in milliseconds. */
export interface Settings {
  readonly ttl: number | ((entry: { key: string; result: unknown }) => number);
  readonly ttlJitter: number;
  readonly timeToIdle: boolean;
  readonly cacheNullValues: boolean;
  readonly nullTtl: number | undefined;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: { readonly duration: number; readonly when?: (error: unknown) => unknown };
  readonly softTimeout: number;
  readonly hardTimeout: number;
  readonly maxWait: number;
  readonly maxConcurrentLoads: number;
  readonly serializer: Serializer;
  readonly compressAbove: number;
  readonly maxValueSize: number;
  readonly version: string | undefined;
  readonly partition: (() => Partition | undefined) | undefined;
  readonly keyPrefix: string | undefined;
  readonly local: TierSettings | undefined;
  readonly maxEntries: number;
  readonly shareValues: boolean;
  readonly strict: boolean;
  readonly trackNested: boolean;
  readonly trackQueries: boolean;
  readonly verify: { readonly rate: number; readonly ignore: readonly PathPattern[] };
}

export const DEFAULT_SETTINGS: Settings = {
  ttl: Infinity,
  ttlJitter: 0,
  timeToIdle: false,
  cacheNullValues: true,
  nullTtl: undefined,
  staleWhileRevalidate: 0,
  staleIfError: { duration: 0 },
  softTimeout: Infinity,
  hardTimeout: Infinity,
  maxWait: 10_000,
  maxConcurrentLoads: Infinity,
  serializer: new JsonSerializer(),
  compressAbove: Infinity,
  maxValueSize: 16 * 1024 * 1024,
  version: undefined,
  partition: undefined,
  keyPrefix: undefined,
  local: undefined,
  maxEntries: 10_000,
  shareValues: false,
  strict: false,
  trackNested: false,
  trackQueries: false,
  verify: { rate: 0, ignore: [] },
};

const DEFAULT_TIER: TierSettings = { maxEntries: 10_000, maxBytes: undefined, ttl: 300_000, keepOnOutage: false };

function orOff<T>(check: Check<T>, off: T): Check<T> {
  return (value, place) => (value === false ? off : check(value, place));
}

const version = expecting<string | number>(
  'a string of at most 100 characters, or a number',
  (value) => (typeof value === 'string' && value.length <= 100) || Number.isFinite(value),
);

const fraction = expecting<number>(
  'a fraction from 0 to 1',
  (value) => typeof value === 'number' && value >= 0 && value <= 1,
);

const partition: Check<Settings['partition']> = (value, place) => {
  const ask = expecting<() => unknown>(
    'a synchronous function, such as () => tenant.getStore()',
    (given) => typeof given === 'function' && !types.isAsyncFunction(given),
  )(value, place);
  return () => {
    const id = ask();
    if (id === undefined || id === null || Number.isNaN(id)) return undefined;
    if (typeof id === 'string' || typeof id === 'number' || typeof id === 'bigint') return partitionOf(id);
    throw mistake(place, `must return a string or a number, such as a tenant's id, not ${describe(id)}.`);
  };
};

const CHECKS: { [Name in keyof Settings]: Check<Settings[Name]> } = {
  ttl: (value, place) => {
    if (typeof value !== 'function') return fixedTtl(value, place);
    return (entry) => toMilliseconds((value as TtlFunction)(entry), `${place} function`);
  },
  ttlJitter: expecting('a fraction from 0 to below 1', (value) => typeof value === 'number' && value >= 0 && value < 1),
  timeToIdle: flag,
  cacheNullValues: flag,
  nullTtl: fixedTtl,
  staleWhileRevalidate: orOff(finiteDuration, 0),
  staleIfError: orOff((value, place) => {
    if (!isRecord(value)) return { duration: finiteDuration(value, place) };
    const checks = { duration: finiteDuration, when: callback<(error: unknown) => unknown>() };
    const { duration, when } = checkOptions(value, checks, place);
    if (types.isAsyncFunction(when)) throw mistake(`${place} when`, 'must be a synchronous function.');
    if (duration === undefined) throw mistake(place, "needs a duration, such as { duration: '1h', when }.");
    return { duration, when };
  }, DEFAULT_SETTINGS.staleIfError),
  softTimeout: orOff(duration, Infinity),
  hardTimeout: orOff(duration, Infinity),
  maxWait: duration,
  maxConcurrentLoads: count,
  serializer: expecting('an object with serialize and deserialize methods', (value) =>
    hasMethods(value, 'serialize', 'deserialize'),
  ),
  compressAbove: orOff(
    expecting('a number of bytes', (value) => Number.isSafeInteger(value) && (value as number) >= 0),
    Infinity,
  ),
  maxValueSize: count,
  version: (value, place) => String(version(value, place)),
  partition: orOff(partition, undefined),
  keyPrefix: text,
  local: orOff<TierSettings | undefined>((value, place) => {
    const checks = { maxEntries: count, maxBytes: count, ttl: fixedTtl, keepOnOutage: flag };
    return { ...DEFAULT_TIER, ...checkOptions(value === true ? {} : value, checks, place) };
  }, undefined),
  maxEntries: count,
  shareValues: flag,
  strict: flag,
  trackNested: flag,
  trackQueries: flag,
  verify: (value, place) => {
    if (!isRecord(value)) return { rate: fraction(value, place), ignore: [] };
    const { rate, ignore = [] } = checkOptions(value, { rate: fraction, ignore: pathPatterns }, place);
    if (rate === undefined) throw mistake(place, "needs a rate, such as { rate: 0.01, ignore: ['token'] }.");
    return { rate, ignore };
  },
};

/** A TTL alone may stand for the settings. */
export const checkSettings: Check<Partial<Settings>> = (value, place) =>
  checkOptions(isRecord(value) ? value : { ttl: value ?? null }, CHECKS, place);

/** Writes are announced so that `strict` can hide their entries, and so that `verify` can explain a difference. */
export const announces = ({ strict, verify }: Settings) => strict || verify.rate > 0;
