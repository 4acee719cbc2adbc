import { escapeGlob } from '../../../config/glob';
import { append, union } from '../../../lists';
import { chunks, type Commands } from '../commands/commands';
import type { Names } from '../names';
import { parse, type Details } from '../store/format';
import { Stamps } from '../store/stamps';
import type { TagIndex } from './tag-index';

/**
 * A scan has to pay for itself. It starts with some credit, spends it on pages and on entries that still count, and
 * earns more with each entry that it frees.
 */
const CREDIT = { start: 300, page: -10, live: -3, freed: 30 };
const INDEXED_PER_TURN = 250;
const TAGS_AT_ONCE = 100;

/** This says what has been voided. */
export class Voided {
  /** Each cleared cache maps to whether some of its entries may never expire. */
  readonly caches = new Map<string, boolean>();
  readonly tags = new Set<string>();
  allTags = false;

  get isEmpty(): boolean {
    return this.caches.size === 0 && this.tags.size === 0 && !this.allTags;
  }

  addCache(name: string, hasEndless: boolean): void {
    this.caches.set(name, hasEndless || this.caches.get(name) === true);
  }
}

/** A pace is `slow` once a scan is out of credit. */
export type Pace = 'usual' | 'slow';

export interface SweepParts {
  readonly names: Names;
  readonly commands: Commands;
  readonly index: TagIndex;
  readonly tagsStand: (details: Details) => Promise<boolean>;
}

/** A sweep removes the entries that one set of clears and tag evictions has voided. */
export class Sweep {
  private credit = CREDIT.start;

  /**
   * `takeTurn` waits between two pages, and gives whether to go on. A `thorough` sweep never runs out of credit.
   */
  constructor(
    private readonly parts: SweepParts,
    private readonly voided: Voided,
    private readonly takeTurn: (pace: Pace) => Promise<boolean>,
    thorough: boolean,
  ) {
    if (thorough) this.credit = Infinity;
  }

  async run(): Promise<void> {
    const { index, names } = this.parts;
    const { voided } = this;
    if (voided.tags.size > 0 && !(await index.isEmpty()) && !(await this.sweepIndexed())) return;
    if (voided.allTags) for (const cache of await index.caches()) voided.addCache(cache, true);
    const byPrefix = new Map<string, string[]>();
    for (const cache of voided.caches.keys()) append(byPrefix, names.prefixOf(cache), cache);
    for (const [prefix, caches] of byPrefix) if (!(await this.scan(prefix, caches))) return;
  }

  private async sweepIndexed(): Promise<boolean> {
    for (const tags of chunks([...this.voided.tags], TAGS_AT_ONCE)) {
      const taken = await Promise.all(tags.map((tag) => this.parts.index.take(tag)));
      this.voided.allTags ||= taken.some(({ isComplete }) => !isComplete);
      const pages = chunks(union(...taken.map(({ keys }) => [...keys])), INDEXED_PER_TURN);
      for (const keys of pages) {
        await Promise.all(keys.map((key) => this.freeIfVoid(key, undefined)));
        if (!(await this.takeTurn('usual'))) return false;
      }
    }
    return true;
  }

  private async scan(prefix: string, caches: readonly string[]): Promise<boolean> {
    const { commands, names } = this.parts;
    const hasEndless = caches.some((cache) => this.voided.caches.get(cache));
    const stamps = new Map(caches.map((cache) => [cache, new Stamps(names.stamp(cache), commands)]));
    const pattern = caches.length === 1 ? `${escapeGlob(names.entries(caches[0]!))}*` : `${escapeGlob(prefix)}*::*`;
    for await (const keys of commands.scan(pattern)) {
      const stampsOf = (key: string) => stamps.get(key.slice(prefix.length, key.indexOf('::', prefix.length)));
      await Promise.all(keys.filter(stampsOf).map((key) => this.freeIfVoid(key, stampsOf(key))));
      this.credit = Math.max(this.credit + CREDIT.page, 0);
      // The entries that are left will expire.
      if (this.credit === 0 && !hasEndless) break;
      if (!(await this.takeTurn(this.credit > 0 ? 'usual' : 'slow'))) return false;
    }
    return true;
  }

  /** The stamps are read after the entry, so that a newer entry is never taken for a void one. */
  private async freeIfVoid(key: string, stamps: Stamps | undefined): Promise<void> {
    const { commands, index, tagsStand } = this.parts;
    const stored = parse(Buffer.from(await commands.script.run('head', key)));
    if (!stored?.details) return;
    const { tags } = stored.details;
    const isCurrent = !stamps || stored.generation === (await stamps.read()).generation;
    const counts = isCurrent && (!tags || (await tagsStand(stored.details)));
    this.credit += counts ? CREDIT.live : CREDIT.freed;
    if (!counts) await commands.script.run('swap', key, stored.id, '', '');
    // The entry was stored after the eviction, and the index that had it has been taken.
    else if (tags)
      await index.keep(
        key,
        tags.filter((tag) => this.voided.tags.has(tag)),
      );
  }
}
