import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { ID_LENGTH, newId } from '../../cache/ids';
import { checkOptions, count, describe, expecting, mistake } from '../../config/options';
import { KeyError, printKey } from '../../keys';
import { CacheFault } from '../../observe/faults';
import { Backlog } from './backlog';
import { chunks } from './commands/commands';
import type { RedisFault } from './link/redis-fault';
import { RedisCacheManager } from './redis-cache-manager';
import { EpochGuard } from './epochs/epoch-guard';
import type { SharedParts } from './store/parts';

/** These are the options of {@link RedisBloomFilter}. Every process must give the same ones for a name. */
export interface RedisBloomFilterOptions {
  /** The filter uses this manager's Redis, key prefix and timeout. */
  cacheManager: RedisCacheManager<unknown>;
  name: string;
  /** The filter is sized for this many ids. Past that, the error rate rises. */
  capacity: number;
  /** The filter says "maybe" of this share of the ids that were never added. The default is 0.01. */
  errorRate?: number;
}

type Ids = Iterable<unknown> | AsyncIterable<unknown>;

const PLACE = 'RedisBloomFilter';
/** Redis allocates a bitmap in one step, which must not hold it for long. */
const MOST_BYTES = 64 * 1024 * 1024;
const BITS_PER_STEP = 200;
const IDS_AT_ONCE = 1000;

const CHECKS = {
  cacheManager: expecting<RedisCacheManager>('a RedisCacheManager', (value) => value instanceof RedisCacheManager),
  name: expecting<string>(
    'text of 1 to 200 characters',
    (name) => typeof name === 'string' && /^.{1,200}$/s.test(name),
  ),
  capacity: count,
  errorRate: expecting<number>(
    'a fraction from 1e-9 to below 1',
    (rate) => typeof rate === 'number' && rate >= 1e-9 && rate < 1,
  ),
};

/**
 * A Bloom filter tells ids that surely do not exist from those that may, for `@Cacheable`'s `exists`. It is one Redis
 * bitmap for all processes, and says "maybe" whenever that is missing, not fully loaded or out of reach. Ids match by
 * their printed text.
 */
export class RedisBloomFilter {
  private readonly parts: SharedParts;
  private readonly name: string;
  private readonly key: string;
  private readonly bits: number;
  private readonly hashes: number;
  /** The bitmap starts with this, an id that changes whenever it starts again, and `1` once it is complete. */
  private readonly shape: string;
  private readonly unsent: Backlog;
  private readonly epochGuard: EpochGuard;

  constructor(options: RedisBloomFilterOptions) {
    const { cacheManager, name, capacity, errorRate = 0.01 } = checkOptions(options, CHECKS, PLACE);
    if (!cacheManager || !name || !capacity) throw mistake(PLACE, 'needs a cacheManager, a name and a capacity.');
    this.bits = Math.ceil((-capacity * Math.log(errorRate)) / Math.LN2 ** 2);
    if (this.bits > MOST_BYTES * 8) {
      throw mistake(PLACE, `would take over 64 MiB. Lower its capacity, raise its errorRate, or split the ids.`);
    }
    this.hashes = Math.max(1, Math.round((this.bits / capacity) * Math.LN2));
    this.shape = `hs1 ${this.bits} ${this.hashes} `;
    this.parts = cacheManager.backend.parts;
    this.name = name;
    this.key = this.parts.names.bloomFilter(name);
    this.epochGuard = new EpochGuard(this.key, this.parts.names.bloomFilterEpochs(name), this.parts.commands);
    this.unsent = new Backlog(this.parts.retries, () => this.remove());
  }

  /** The answer is `false` only if the id was surely never added. */
  async mightContain(id: unknown): Promise<boolean> {
    const text = this.print(id);
    return this.unsent.has(text) || (await this.test(this.offsetsOf(text))) !== 0;
  }

  /** This method tells whether the filter has been loaded, and not lost since. Until then every id is a "maybe". */
  async isLoaded(): Promise<boolean> {
    return (await this.test([])) === 1;
  }

  /** Call it for each new row. What cannot reach Redis now is delivered later, as evictions are. */
  async add(...ids: unknown[]): Promise<void> {
    if (ids.some((id) => Array.isArray(id) || types.isSet(id))) {
      throw mistake(
        `${PLACE}: add`,
        `takes ids, not a list. Write add(...ids), or for one id of several parts, add(parts.join()).`,
      );
    }
    const texts = ids.map((id) => this.print(id));
    try {
      await this.parts.retries.track(this.set(texts));
    } catch (fault) {
      for (const text of texts) this.unsent.add(text, fault as RedisFault, () => this.set([text]));
      // A server that refuses the bits, as a full one does, would go on telling other processes that the ids do not exist.
      if (!(fault as RedisFault).outage) await this.remove().catch(() => {});
      this.report(fault, 'put');
    }
  }

  /**
   * This method adds every id there is, and from then on answers `false` for others. It resolves to whether that
   * worked. Give a function where rows are being added meanwhile: it is called once the bitmap is there to take their
   * ids.
   */
  async load(ids: Ids | (() => Ids | Promise<Ids>)): Promise<boolean> {
    const header = await this.set([]).catch((fault: unknown) => this.report(fault, 'put'));
    if (header === undefined) return false;
    const source = typeof ids === 'function' ? await ids() : ids;
    if (typeof source !== 'object' || !source || !(Symbol.iterator in source || Symbol.asyncIterator in source)) {
      throw mistake(`${PLACE}: load`, `takes a list or stream of ids, not ${describe(source)}.`);
    }
    const succeeds = (name: Promise<unknown>) => name.then(Boolean, (fault: unknown) => this.report(fault, 'put'));
    const texts: string[] = [];
    for await (const id of source) {
      if (texts.push(this.print(id)) === IDS_AT_ONCE && !(await succeeds(this.set(texts.splice(0))))) return false;
    }
    if (!(await succeeds(this.set(texts)))) return false;
    const sealed = await succeeds(this.parts.commands.script.run('seal', this.key, header));
    if (sealed !== false) return sealed === true;
    const message = `Bloom filter ${describe(this.name)} was lost or cleared while it loaded. Load it again.`;
    this.report(new CacheFault('bloom lost', message), 'put');
    return false;
  }

  /** This method forgets every id. It answers "maybe" until it is loaded again. */
  async clear(): Promise<void> {
    await this.parts.retries.track(this.remove()).catch((fault: RedisFault) => {
      this.unsent.addEverything(fault);
      this.report(fault, 'clear');
    });
  }

  private remove(): Promise<unknown> {
    return this.parts.commands.send('unlink', this.key);
  }

  private async set(texts: readonly string[]): Promise<string> {
    const offsets = texts.flatMap((text) => this.offsetsOf(text));
    const lists = offsets.length > 0 ? chunks(offsets, BITS_PER_STEP) : [[]];
    const { script } = this.parts.commands;
    if (!this.epochGuard.isChecked) await this.epochGuard.check();
    return (
      await Promise.all(lists.map((list) => script.run('setBits', this.key, this.shape, newId(), list.join())))
    )[0]!;
  }

  private async test(offsets: number[]): Promise<number | undefined> {
    const { key, shape, epochGuard } = this;
    try {
      // It asks twice, as the first answer may be the first from a server that has lost ids.
      for (let tries = 0; tries < 2; tries++) {
        if (!epochGuard.isChecked) await epochGuard.check();
        const answer = await this.parts.commands.script.run(
          'hasBits',
          key,
          shape,
          shape.length + ID_LENGTH,
          offsets.join(),
        );
        if (epochGuard.isChecked) return answer;
      }
    } catch (fault) {
      this.report(fault, 'get');
    }
    return undefined;
  }

  /** The offsets come from enhanced double hashing of a SHA-256. */
  private offsetsOf(text: string): number[] {
    const digest = createHash('sha256').update(text).digest();
    const start = (this.shape.length + ID_LENGTH + 1) * 8;
    let at = digest.readUIntBE(0, 6) % this.bits;
    let stride = digest.readUIntBE(6, 6) % this.bits;
    return Array.from({ length: this.hashes }, (_, index) => {
      const offset = start + at;
      at = (at + stride) % this.bits;
      stride = (stride + index + 1) % this.bits;
      return offset;
    });
  }

  private print(id: unknown): string {
    try {
      return printKey(id);
    } catch (error) {
      throw error instanceof KeyError ? mistake(PLACE, `cannot convert an id to a string: ${error.message}`) : error;
    }
  }

  private report(fault: unknown, operation: 'get' | 'put' | 'clear'): undefined {
    this.parts.faults.report(fault, { operation, key: this.key });
  }
}
