import { connectIoredis, keyOf, TTL_SECONDS, withMissesLoaded } from './shared.js';

/** Cache-aside as people write it by hand. */
export async function open({ variant, address, load }) {
  const redis = await connectIoredis(variant, address);
  async function get(id) {
    const key = keyOf(id);
    const text = await redis.get(key);
    if (text !== null) return JSON.parse(text);
    const row = await load(id);
    await redis.set(key, JSON.stringify(row), 'EX', TTL_SECONDS);
    return row;
  }
  async function getMany(ids) {
    const texts = await redis.mget(ids.map(keyOf));
    const found = texts.map((text) => (text === null ? undefined : JSON.parse(text)));
    return withMissesLoaded(found, ids, get);
  }
  return { get, getMany, evict: (id) => redis.del(keyOf(id)) };
}
