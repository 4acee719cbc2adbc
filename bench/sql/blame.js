/** This finds the write that voided an entry: the first since its load to have evicted one of its tags. */
export class Blame {
  /** The kind of write that is running. */
  writing;
  #cacheManager;
  #evictions = [];
  #entries = new Map();

  constructor(cacheManager) {
    this.#cacheManager = cacheManager;
    // Every eviction by tag passes through these two methods on its way to Redis.
    const { tags } = cacheManager.backend.parts;
    for (const name of ['evict', 'evictEverything']) {
      const evict = tags[name].bind(tags);
      tags[name] = (evicted) => {
        this.#evictions.push({ write: this.writing, evicted });
        return evict(evicted);
      };
    }
  }

  async loaded(cache, key) {
    const entry = await this.#cacheManager.getCache(cache).inspect(key);
    this.#entries.set(`${cache} ${key}`, entry && { tags: new Set(entry.tags), since: this.#evictions.length });
  }

  causeOfMiss(cache, key) {
    const entry = this.#entries.get(`${cache} ${key}`);
    if (!entry) return 'none: it was not stored';
    const voids = ({ evicted }) => evicted?.some((tag) => entry.tags.has(tag)) ?? true;
    return this.#evictions.slice(entry.since).find(voids)?.write ?? 'unknown';
  }
}
