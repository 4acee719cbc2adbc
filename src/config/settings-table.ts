import type { Duration } from './duration';
import { globMatcher } from './glob';
import { describe, flag, mistake, record, warnIfUnset, warnOfOption, type Check, type Checked } from './options';
import { checkSettings, DEFAULT_SETTINGS, type CacheSettings, type Settings, type TtlFunction } from './settings';

/** Every manager takes these options. */
export interface CacheManagerOptions {
  /** These settings apply to every cache. */
  defaults?: CacheSettings;
  /**
   * This gives settings, or just a TTL, to caches by name (`users`), group (`'a,b'`) or pattern (`'product*'`). The
   * most specific key wins.
   */
  caches?: Readonly<Record<string, CacheSettings | Duration | TtlFunction>>;
  /** With `false`, a cache name that `caches` does not cover is a mistake. The default is `true`. */
  allowUnknownCaches?: boolean;
}

export const MANAGER_CHECKS = { defaults: checkSettings, caches: record, allowUnknownCaches: flag };

const LONGEST_NAME = 200;

export const cacheName: Check<string> = (name, place) => {
  if (typeof name !== 'string' || name.trim() === '' || name.length > LONGEST_NAME) {
    throw mistake(place, `needs a cache name of 1 to ${LONGEST_NAME} characters, not ${describe(name)}.`);
  }
  if (name.includes('::') || name.endsWith(':')) {
    throw mistake(
      place,
      `has the cache name ${describe(name)}. "::" ends the name in a key, so a name cannot hold "::" or end in ":".`,
    );
  }
  return name;
};

/** The ways to name a cache in `caches` are ordered from the least specific to the most. */
const FORMS = ['list', 'group', 'alone'] as const;
type Form = (typeof FORMS)[number];

/** A key of `caches` is `a`, `a,b`, or a list as Spring's configuration and JSON write it, such as `[a, b]`. */
function namesIn(key: string, where: string): Map<string, Form> {
  const listed = /^\s*(?:\[\s*([^[\]\s][^[\]]*)\]|\{([^{}]*,[^{}]*)\})\s*$/.exec(key);
  const parts = (listed?.[1] ?? listed?.[2] ?? key).split(',').map((part) => part.trim());
  const names = new Map<string, Form>();
  for (const part of parts) {
    if (listed) names.set(cacheName(part.replace(/^(['"])(.+)\1$/, '$2'), where), 'list');
    else names.set(cacheName(part, where), parts.length > 1 ? 'group' : 'alone');
  }
  // With no comma, the brackets may as well be part of the name.
  if (listed && parts.length === 1) names.set(key.trim(), 'alone');
  if (!listed && /\[[^\]]*,|\{[^}]*,/.test(key)) {
    const problem = `is split at every comma, so it names ${parts.map(describe).join(' and ')}. Write each name in full, as in 'a,b'.`;
    warnOfOption('cache-group', where, problem);
  }
  return names;
}

interface Row {
  readonly name: string;
  readonly matches: (name: string) => boolean;
  /** A higher rank wins. A name beats a name in a group, which beats the patterns, ranked by their plain characters. */
  readonly rank: number;
  readonly settings: Settings;
}

/** The table finds a cache's settings by its name. */
export class SettingsTable {
  /** These names were given in full, not as patterns. */
  readonly names: readonly string[];
  private readonly rows: Row[] = [];
  private readonly fallback: Settings | undefined;

  constructor(options: Checked<typeof MANAGER_CHECKS>, place: string) {
    const defaults = { ...DEFAULT_SETTINGS, ...options.defaults };
    this.fallback = options.allowUnknownCaches === false ? undefined : defaults;
    for (const [group, given] of Object.entries(options.caches ?? {})) {
      const where = `${place} caches[${describe(group)}]`;
      const settings = given === undefined ? defaults : { ...defaults, ...checkSettings(given, where) };
      if (given === undefined) warnIfUnset('ttl', where);
      for (const [name, form] of namesIn(group, where)) this.add(name, form, settings, where);
    }
    this.names = [...new Set(this.rows.map((row) => row.name).filter((name) => !name.includes('*')))];
    this.rows.sort((a, b) => b.rank - a.rank);
  }

  find(name: string): Settings | undefined {
    return this.rows.find((row) => row.matches(name))?.settings ?? this.fallback;
  }

  some(test: (settings: Settings) => boolean): boolean {
    return this.rows.some((row) => test(row.settings)) || (this.fallback !== undefined && test(this.fallback));
  }

  private add(name: string, form: Form, settings: Settings, where: string): void {
    const isPattern = name.includes('*');
    const rank = FORMS.length * (isPattern ? name.replaceAll('*', '').length : LONGEST_NAME) + FORMS.indexOf(form);
    if (this.rows.some((row) => row.name === name && row.rank === rank)) {
      throw mistake(where, `names ${describe(name)} a second time. Keep one of the two.`);
    }
    const matches = isPattern ? globMatcher(name.replace(/[?[\\]/g, '\\$&')) : (other: string) => other === name;
    this.rows.push({ name, matches, rank, settings });
  }
}
