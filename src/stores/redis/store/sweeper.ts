import { escapeGlob } from '../../../config/glob';
import type { Commands } from '../commands/commands';
import type { Names } from '../names';
import { parse, type Details } from './format';
import { Stamps } from './stamps';

/** All processes together pause for this long between two pages. */
const PAGE_PAUSE = 5;
/** A sweep visits every key of the database, so it is followed by a rest this many times as long. */
const REST_FACTOR = 10;
const LONGEST_REST = 600_000;
/** Tags are evicted often, and one sweep may as well serve many. */
const TAG_DELAY = 1000;

/**
 * This class frees the memory of entries that a clear or a tag eviction has voided. Nothing depends on it but memory.
 */
export class Sweeper {
  private readonly cleared = new Set<string>();
  private tagsEvicted = false;
  private running: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private dueAt = Infinity;
  private restUntil = 0;
  private onPage: (() => void) | undefined;
  private state: 'open' | 'finishing' | 'stopped' = 'open';

  constructor(
    private readonly names: Names,
    private readonly commands: Commands,
    private readonly tagsStand: (details: Details) => Promise<boolean>,
    private readonly onFault: (fault: unknown) => void,
  ) {}

  afterClear(cache: string): void {
    this.cleared.add(cache);
    this.schedule();
  }

  afterTagEviction(): void {
    this.tagsEvicted = true;
    this.schedule();
  }

  /** This method does what is left at the usual pace, for a process that has nothing else to do. */
  async sweepNow(onPage: () => void): Promise<void> {
    this.onPage = onPage;
    clearTimeout(this.timer);
    await (this.running ?? this.start());
  }

  /** This method does what is left without resting. */
  async finish(): Promise<void> {
    this.state = 'finishing';
    clearTimeout(this.timer);
    await this.running;
    if (this.state === 'finishing') await this.start();
  }

  stop(): void {
    this.state = 'stopped';
    clearTimeout(this.timer);
  }

  private schedule(): void {
    if (this.running || this.state !== 'open' || (this.cleared.size === 0 && !this.tagsEvicted)) return;
    const now = performance.now();
    const dueAt = Math.max(this.restUntil, now + (this.cleared.size > 0 ? PAGE_PAUSE : TAG_DELAY));
    if (dueAt >= this.dueAt) return;
    this.dueAt = dueAt;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.start(), dueAt - now).unref();
  }

  private start(): Promise<void> {
    const began = performance.now();
    const { tagsEvicted } = this;
    const cleared = [...this.cleared];
    let rest = 0;
    this.cleared.clear();
    this.tagsEvicted = false;
    this.dueAt = Infinity;
    return (this.running = this.sweep(cleared, tagsEvicted)
      .catch((fault: { outage?: boolean }) => {
        if (!fault.outage) return this.onFault(fault);
        for (const cache of cleared) this.cleared.add(cache);
        this.tagsEvicted ||= tagsEvicted;
        rest = TAG_DELAY;
      })
      .finally(() => {
        const now = performance.now();
        this.running = undefined;
        this.restUntil = now + (rest || Math.min((now - began) * REST_FACTOR, LONGEST_REST));
        this.schedule();
      }));
  }

  private async sweep(cleared: string[], tagsEvicted: boolean): Promise<void> {
    const { commands, names } = this;
    const tagged = tagsEvicted ? ((await commands.send('smembers', names.taggedCaches)) as string[]) : [];
    const byPrefix = new Map<string, Map<string, Stamps>>();
    for (const cache of [...cleared, ...tagged]) {
      const prefix = names.prefixOf(cache);
      const caches = byPrefix.get(prefix) ?? new Map<string, Stamps>();
      byPrefix.set(prefix, caches.set(cache, new Stamps(names.stamp(cache), commands)));
    }
    for (const [prefix, caches] of byPrefix) if (this.state !== 'stopped') await this.sweepUnder(prefix, caches);
  }

  private async sweepUnder(prefix: string, caches: Map<string, Stamps>): Promise<void> {
    const [first] = caches.keys();
    const pattern = caches.size === 1 ? `${escapeGlob(this.names.entries(first!))}*` : `${escapeGlob(prefix)}*::*`;
    for await (const keys of this.commands.scan(pattern)) {
      this.onPage?.();
      await Promise.all(
        keys.map(async (key) => {
          const stamps = caches.get(key.slice(prefix.length, key.indexOf('::', prefix.length)));
          if (stamps) await this.freeIfVoid(key, stamps);
        }),
      );
      if (!(await this.takeTurn())) return;
    }
  }

  /** The stamps are read after the entry, so that a newer entry is never taken for a void one. */
  private async freeIfVoid(key: string, stamps: Stamps): Promise<void> {
    const { script } = this.commands;
    const stored = parse(Buffer.from(await script.run('head', key)));
    if (!stored?.details) return;
    const current = stored.generation === (await stamps.read()).generation;
    if (current && (!stored.details.tags || (await this.tagsStand(stored.details)))) return;
    await script.run('swap', key, stored.id, '', '');
  }

  private async takeTurn(): Promise<boolean> {
    while (this.state === 'open') {
      // A full server refuses the key, and has all the more need of the sweep.
      const turn = await this.commands.send('set', this.names.sweepPace, '', 'NX', 'PX', PAGE_PAUSE).catch(() => true);
      await new Promise((resolve) => setTimeout(resolve, PAGE_PAUSE).unref());
      if (turn) break;
    }
    return this.state !== 'stopped';
  }
}
